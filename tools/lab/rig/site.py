"""One experiment: fresh radios, the programs on them, and the capture."""

import random
import shutil
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, Self

from tools.lab.paths import GUEST_OUT
from tools.lab.rig import judge, load, radios
from tools.lab.rig.air import Air
from tools.lab.rig.block import Block
from tools.lab.rig.daemon import Daemon
from tools.lab.rig.frames import Frame, Kind
from tools.lab.rig.hostapd import SSID, Hostapd, config_text, config_text_2_ghz
from tools.lab.rig.judge import Radar, Violation
from tools.lab.rig.station import Station
from tools.lab.rig.system import run, sleep_until, wait_for
from tools.lab.rig.uplink import Uplink

AP, STATION, SPARE = 0, 1, 2
# A CAC, the kernel's late timers, and the start of the access point.
START_S = 80.0
_SAME_RULES = {"US": "PR", "DE": "FR"}
_DAY_S = 86400
_BEACON_INTERVAL_S = 0.1024


class Site:
    """Leaving the context ends every program, saves the artefacts and unloads the radios."""

    def __init__(self, name: str) -> None:
        # In memory until the end, because the clock skips while the host writes.
        self.directory = Path("/run/lab") / name
        self.directory.mkdir(parents=True)
        self.cleanup = ExitStack()
        self.radars: list[Radar] = []

    def __enter__(self) -> Self:
        # Noon is as far as can be from a nightly window, whatever ran before.
        time.clock_settime(time.CLOCK_REALTIME, (time.time() // _DAY_S + 1.5) * _DAY_S)
        self.cleanup.callback(self._save_artefacts)
        return self

    def __exit__(self, *_: object) -> None:
        self.cleanup.close()

    def power_on(
        self,
        country: str,
        radio_count: int = 2,
        remote_stations: bool = True,
        hwsim: str = "",
        independent: bool = False,
    ) -> None:
        """`hwsim`: further options for that module. `independent`: each radio is a machine."""
        self.country = country
        radios.load(radio_count, country, remote_stations, *hwsim.split(), independent=independent)
        self.cleanup.callback(radios.unload)
        self.air = Air(self.directory / "frames.pcap")
        self.cleanup.callback(self.air.close)
        self.cleanup.callback(self._write_timeline)

    def hostapd(self, block: str, radio: int = AP, start: bool = True, **options: Any) -> Hostapd:
        config = config_text(radio, self.country, Block.parse(block), **options)
        hostapd = Hostapd(radio, config, self.directory)
        self.cleanup.callback(hostapd.kill)
        if start:
            hostapd.start()
        return hostapd

    def dfsd(
        self, *radio_settings: dict[str, Any], start: bool = True, name: str = "dfsd", **top: Any
    ) -> Daemon:
        entries = [{"interface": f"wlan{AP}", **settings} for settings in radio_settings]
        daemon = Daemon({"country": self.country, "radios": entries, **top}, self.directory, name)
        self.cleanup.callback(daemon.kill)
        if start:
            daemon.start()
        return daemon

    def serve(
        self,
        country: str,
        block: str,
        settings: dict[str, Any] | None = None,
        **hostapd_options: Any,
    ) -> tuple[Hostapd, Daemon]:
        """The usual start: hostapd and dfsd both want `block`, and the AP is on air there."""
        self.power_on(country)
        hostapd = self.hostapd(block, **hostapd_options)
        daemon = self.dfsd({"preferred": [block], **(settings or {})})
        self.first_beacon(block)
        daemon.wait_for_state("serving")
        return hostapd, daemon

    def dual_band(self, block: str, **options: Any) -> Hostapd:
        """The same network in 5 GHz and, on the spare radio, in 2.4 GHz. Returns the former."""
        run("ip", "link", "add", "br0", "up", "type", "bridge", "forward_delay", "0")
        self.cleanup.callback(run, "ip", "link", "delete", "br0")
        options = {"bridge": "br0", "bss_transition": 1, **options}
        self.hostapd_in_2_ghz(f"wlan{SPARE}", f"{SSID}{AP}.0", **options)
        return self.hostapd(block, **options)

    def join(
        self, radio: int = STATION, ap_radio: int = AP, ap_bss: int = 0, **lines: str
    ) -> Station:
        station = Station(radio, ap_radio, ap_bss, self.directory, **lines)
        station.start(radios.phy(radio))
        self.cleanup.callback(station.remove)
        station.wait_until_connected()
        return station

    def add_interface(self, name: str, up: bool = False) -> None:
        """A second AP interface on the AP's radio. Its frames count as those of BSS 0x77."""
        run("iw", "phy", radios.phy(AP), "interface", "add", name, "type", "__ap")
        run("ip", "link", "set", name, "address", "02:00:00:00:00:77", "up" if up else "down")

    def hostapd_in_2_ghz(self, interface: str, ssid: str = "low", **options: Any) -> Hostapd:
        config = config_text_2_ghz(interface, self.country, ssid, **options)
        hostapd = Hostapd(AP, config, self.directory, interface)
        self.cleanup.callback(hostapd.kill)
        hostapd.start()
        return hostapd

    def uplink(self, upstream_radio: int = SPARE) -> Uplink:
        uplink = Uplink(AP, upstream_radio, self.directory)
        self.cleanup.callback(uplink.kill)
        uplink.start()
        return uplink

    def on_air(self, block: str | None = None, within_s: float = START_S, radio: int = AP) -> Frame:
        """The next beacon, on `block` if given."""
        return self.air.wait_for_beacon(radio, block, time.time(), within_s)

    def first_beacon(self, block: str | None = None, within_s: float = START_S) -> Frame:
        beacon = self.air.wait_for_beacon(AP, block, 0, within_s)
        # A minute after hostapd sets the country, and so as its CAC ends, the kernel stops any AP
        # on a barred channel. A radar just then would spoil the switch, with dfsd or without.
        if beacon.at - self.air.opened_at > judge.CAC_S:
            sleep_until(beacon.at + 5)
        return beacon

    def radar(self, radio: int = AP) -> Radar:
        block = radios.tuned_block(radio)
        assert block, f"radio {radio} is not tuned to any channel"
        self.radars.append(Radar(radios.radar(radio), radio, block))
        return self.radars[-1]

    def forget(self) -> None:
        """A regulatory update. The kernel ignores a request for the country that it has."""
        for country in _SAME_RULES[self.country], self.country:
            radios.set_country(country)

    def radar_in_traffic(
        self,
        station: Station,
        traffic_s: float = 1.5,
        busy: int = 0,
        fire: Callable[[], Radar] | None = None,
    ) -> tuple[Radar, float]:
        """Fire radar into flowing traffic; return it and the outage, at most `traffic_s`.

        `busy` processes want the processor meanwhile.
        """
        with station.traffic():
            for radio in (station.ap_radio, station.radio):
                wait_for(partial(self._sends_data, radio), "traffic", 10)
            # Radar does not keep time with the beacons.
            with load.busy(busy):
                time.sleep(random.uniform(0, _BEACON_INTERVAL_S) + (0.3 if busy else 0.0))
                radar = fire() if fire else self.radar(station.ap_radio)
                sleep_until(radar.at + traffic_s)
        until = radar.at + traffic_s
        return radar, judge.outage_s(self.air, station.ap_radio, station.radio, radar.at, until)

    def _sends_data(self, radio: int) -> bool:
        return bool(self.air.frames(radio, Kind.DATA, time.time() - 0.2))

    def check_seamless_move(
        self, station: Station, max_outage_s: float = judge.MAX_OUTAGE_S, **how: Any
    ) -> Radar:
        """Radar is obeyed in time, traffic is soon back, and the station stays associated."""
        drops = station.drops
        radar, outage_s = self.radar_in_traffic(station, **how)
        time.sleep(judge.MOVE_S + 2)
        self.note(f"outage {outage_s:.3f} s")
        judge.check_vacated(self.air, radar)
        if station.drops > drops or self.air.frames(station.radio, Kind.JOIN, radar.at):
            raise Violation("the station was dropped")
        if outage_s > max_outage_s:
            raise Violation(f"no traffic for {outage_s:.2f} s")
        self.on_air(within_s=1, radio=station.ap_radio)
        return radar

    def check_stays_away(self, radar: Radar, closing_s: float = judge.CLOSING_S) -> None:
        """For long enough to have run two CACs, the AP keeps off the block, and ends up on air."""
        time.sleep(2 * START_S)
        judge.check_vacated(self.air, radar, closing_s)
        self.on_air(within_s=5, radio=radar.radio)

    def note(self, figure: str) -> None:
        with (self.directory / "figures.txt").open("a") as figures:
            print(figure, file=figures)

    def _write_timeline(self) -> None:
        radars = [f"{r.at:.4f} RADAR at radio {r.radio} on {r.block}\n" for r in self.radars]
        lines = sorted([*radars, *self.air.summary().splitlines(keepends=True)])
        (self.directory / "frames.txt").write_text("".join(lines))

    def _save_artefacts(self) -> None:
        (self.directory / "kernel.log").write_text(run("dmesg", "--read-clear"))
        for path in self.directory.rglob("*"):
            if path.is_file():
                saved = GUEST_OUT / path.relative_to(self.directory.parent)
                saved.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, saved)
        shutil.rmtree(self.directory)
