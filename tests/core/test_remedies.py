"""Where the owner writes hostapd's config, a remedy names the line and the file."""

import pytest

from dfsd.core.remedies import PLAIN

CONF = "/etc/hostapd/roof.conf"


@pytest.mark.parametrize(
    ("remedy", "names"),
    [
        (PLAIN.set_option("ieee80211h", 1, CONF), ["ieee80211h=1", CONF]),
        (PLAIN.set_option("beacon_int", 100), ["beacon_int=100", "hostapd.conf"]),
        (PLAIN.drop_option("country3", CONF), ["country3", CONF]),
        (PLAIN.use_5_ghz(CONF), ["hw_mode=a", CONF]),
        (PLAIN.start_lawfully(CONF), ["chanlist", CONF]),
        (PLAIN.use_socket("/run/x/wlan0", CONF), ["'hostapd_socket: /run/x/wlan0'", CONF]),
        (PLAIN.open_socket("/run/x"), ["ctrl_interface=/run/x"]),
        (PLAIN.tell_kernel("DE"), ["'iw reg set DE'"]),
        (PLAIN.transition_is_off("guest"), ["bss_transition=1", "guest"]),
        (PLAIN.add_transition(), ["CONFIG_WNM=y"]),
    ],
)
def test_a_remedy_names_what_to_change(remedy, names):
    assert [name for name in names if name not in remedy] == []
