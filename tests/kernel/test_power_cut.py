import time

from tools.lab.rig import judge, power
from tools.lab.rig.site import AP
from tools.lab.rig.system import sleep_until

RADAR_TO_CUT_S = 2


def test_nop_survives_a_power_cut(site):
    """Power fails 2 s after radar; booted in 1970, the AP keeps off the block, and then returns."""
    before = power.note_from_before()
    if before:
        time.clock_settime(time.CLOCK_REALTIME, 1000)
    site.power_on("DE")
    site.hostapd("100/80")
    site.dfsd({"preferred": ["100/80"]}, state_dir=str(power.mount_disk() / "dfsd"))
    if not before:
        site.first_beacon("100/80")
        radar = site.radar()
        time.sleep(RADAR_TO_CUT_S)
        power.cut({"barred_mhz": radar.barred_mhz})

    site.first_beacon()
    # Nothing here can tell how long the power was off, so none of that time counts.
    nop_end = site.air.opened_at + judge.NOP_S - RADAR_TO_CUT_S
    sleep_until(nop_end)
    site.on_air("100/80", within_s=judge.RETURN_S - judge.NOP_S)
    judge.check_unused(site.air, AP, tuple(before["barred_mhz"]), since=0, until=nop_end)
