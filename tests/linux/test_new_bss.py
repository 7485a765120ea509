"""A BSS that hostapd adds is no stranger on the radio, and a warning that ends is withdrawn."""

from types import SimpleNamespace

import pytest

from dfsd.core.events import Hardware, OtherInterface, OthersSeen
from dfsd.core.settings import RadioSettings
from dfsd.core.site import Site
from dfsd.core.stakes import Stakes
from dfsd.daemon.advice import Warnings
from dfsd.linux.nl80211 import parse_interfaces
from dfsd.rules.budget import Beacons
from dfsd.rules.channels import parse_block
from dfsd.rules.regdb import domain_of
from dfsd.rules.rulebook import RuleBook
from tests.linux.test_air import follow, interface

GUEST = OtherInterface("guest", True, parse_block("100/80"))


@pytest.mark.parametrize(("listed", "others"), [(("wlan0", "guest"), []), (("wlan0",), [(GUEST,)])])
def test_hostapd_is_heard_before_a_new_ap_counts_as_sharing_the_radio(listed, others):
    own = interface(1, "wlan0", place="100/80")
    air, heard = follow(own)
    air.see_bsss(("wlan0",))
    air.see(parse_interfaces([own, interface(2, "guest", place="100/80")]))
    air.report()
    assert not air.others()
    air.see_bsss(listed)
    assert [event.others for event in heard if isinstance(event, OthersSeen)] == others


def test_the_log_says_once_when_a_warning_has_ended():
    settings = RadioSettings("wlan0", RuleBook("DE"))
    hardware = Hardware.under(domain_of("DE"), lambda mask: 60.0)
    view = SimpleNamespace(name="wlan0", beacons=Beacons(0.1, 1, 400), stakes=Stakes())
    view.hostapd_tried, view.lost, view.others = True, ("a route",), ()
    warnings = Warnings(view)

    def news(*others):
        view.site = Site(settings, hardware, 80, 80, others=others)
        return [(note.level, note.message) for note in warnings.news()]

    [(level, text)] = news(GUEST)
    assert level == "warning" and text.endswith("guest shares the radio")
    assert news() == [("info", f"no longer so: {text}")]
    assert news() == []
    assert warnings.texts == ["a restart of the AP has lost a route"]
