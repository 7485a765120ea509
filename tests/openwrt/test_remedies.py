"""On OpenWrt no remedy sends the owner to a file that is generated, or to a key that is refused."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import dfsd
from dfsd.core.remedies import Remedies
from dfsd.core.settings import RadioSettings
from dfsd.hostapd.conf import conf_of, setting
from dfsd.openwrt.remedies import OpenWrtRemedies, UciRemedies
from dfsd.rules.channels import parse_block
from dfsd.rules.rulebook import RuleBook
from dfsd.setup.check_site import Facts, check_site

NAMES = [name for name in vars(Remedies) if not name.startswith("_")]
OF_HOSTAPD = r"\.conf\b|\w=|mld_ap|restart hostapd|iw reg|GENERATED"
OF_A_FILE = r"hostapd\.conf|iw reg|mld_ap|ap_scan|beacon_int="
OF_DFSD = r"'(allowed|width|hostapd_socket)"


def words(remedies, name):
    said = getattr(remedies, name)
    if not callable(said):
        return said
    wanted = inspect.signature(getattr(Remedies(), name)).parameters
    return said(*("GENERATED" if each == "conf" else "x" for each in wanted))


@pytest.mark.parametrize("name", NAMES)
def test_each_remedy_has_words_for_uci(name):
    assert not re.search(f"{OF_HOSTAPD}|{OF_DFSD}", words(UciRemedies(), name))


def test_whoever_judges_a_set_up_leaves_those_words_to_the_remedies():
    judges = "core/site daemon/advice hostapd/partners setup/check setup/check_site"
    for name in judges.split():
        tree = ast.parse((Path(dfsd.__file__).parent / f"{name}.py").read_text())
        texts = [str(node.value) for node in ast.walk(tree) if isinstance(node, ast.Constant)]
        assert not [text for text in texts if re.search(OF_A_FILE, text)]


def test_an_objection_of_the_core_is_worded_by_the_system():
    settings = RadioSettings("wlan0", RuleBook("DE"), cac_ahead=(parse_block("100/80"),))
    conf = conf_of(Path("generated"), [setting("ieee80211n=1", "generated", 1)])

    def remedy(say):
        findings = check_site(settings, Facts(conf=conf), say)
        return next(each.remedy for each in findings if "set up for 40 MHz" in each.message)

    assert remedy(Remedies()) == "set ieee80211n=1 and ieee80211ac=1 in hostapd.conf"
    assert remedy(OpenWrtRemedies()).startswith("pick the mode AC or AX in LuCI")


@pytest.mark.parametrize(
    ("installed", "full"),
    [
        ("wpad-basic-openssl", "wpad-openssl"),
        ("wpad-mini", "wpad"),
        ("hostapd-basic-wolfssl", "hostapd-wolfssl"),
    ],
)
def test_the_package_that_adds_802_11v_keeps_the_tls_library(
    tmp_path, monkeypatch, installed, full
):
    monkeypatch.setattr("dfsd.paths.OPENWRT_PACKAGE_LISTS", (tmp_path / "absent", tmp_path))
    (tmp_path / "hostapd-common.list").touch()
    assert "wpad-basic-mbedtls by wpad-mbedtls," in UciRemedies().add_transition()
    (tmp_path / f"{installed}.list").touch()
    assert f"{installed} by {full}," in UciRemedies().add_transition()
