import re
from pathlib import Path

import pytest

from dfsd.daemon.config import RADIO_KEYS, RULE_KEYS, SITE_KEYS, load_config, parse_config
from dfsd.errors import InputError
from dfsd.inputs.document import parse_document
from dfsd.radar.tolerances import Tolerances
from dfsd.rules.channels import format_channels

MANUAL = (Path(__file__).parents[2] / "docs/configuration.md").read_text


def config(radio="", top="", country="DE"):
    text = f"country: {country}\nradios:\n  - interface: wlan0\n    {radio}\n{top}\n"
    return parse_config(parse_document(text, "/site/dfsd.yaml"))


def test_a_country_and_an_interface_are_enough():
    least = config()
    assert least.state_dir == Path("/var/lib/dfsd")
    assert least.radios[0].hostapd_socket.name == "wlan0"
    assert not least.radios[0].simulated


@pytest.mark.parametrize("typed", ["NO", "no", "'No'", "\uff2e\uff2f"])
def test_no_is_norway(typed):
    assert config(country=typed).rulebook.country == "NO"


def test_values_as_people_type_them(tmp_path):
    text = (
        "# Büro\r\ncountry: de\r\nenvironment: OUTDOOR\r\nrules: {nop: 45 min}\r\nradios:\r\n"
        "\xa0\xa0- interface: wlan0\r\n    preferred: 064, 100 / 80MHz\r\n    width: 40 MHz\r\n"
        "    allowed: 36 40 52\N{EN DASH}64\r\n    tpc: Yes\r\n    return_window: 23:30-1:00\r\n"
    )
    (tmp_path / "typed").write_bytes(text.encode("cp1252"))
    [settings] = load_config(tmp_path / "typed").settings
    assert list(map(str, settings.preferred)) == ["64/20", "100/80"]
    assert format_channels(settings.allowed) == "36-40, 52-64"
    assert (settings.outdoor, settings.width_mhz, settings.transmitter.tpc) == (True, 40, True)
    assert (settings.return_window.start_s, settings.return_window.end_s) == (84600, 3600)
    assert settings.rulebook.in_force().nop_s == 2700


def test_a_pulse_feed_is_a_path_with_or_without_tolerances():
    plain, named = config("pulse_feed: p"), config("pulse_feed: {path: p, jitter_us: 16}")
    assert plain.radios[0].pulse_feed == named.radios[0].pulse_feed == Path("/site/p")
    assert plain.radios[0].pulse_tolerances == Tolerances(8, 3, 0.5)
    assert named.radios[0].pulse_tolerances == Tolerances(16, 3, 0.5)
    assert plain.wiring != named.wiring


def test_a_relative_path_starts_at_the_file():
    assert config(top="state_dir: state").state_dir == Path("/site/state")


@pytest.mark.parametrize(
    ("radio", "top", "message"),
    [
        ("prefered: [100/80]", "", ":4: prefered: unknown key; did you mean 'preferred'"),
        ("preferred: [101/80]", "", ":4: preferred: 101 is not .* did you mean 100"),
        ("preferred: [5500/80]", "", ":4: .*did you mean 100"),
        ("preferred: [132/160]", "", ":4: .*did you mean 132/80"),
        ("allowed: [64-36]", "", ":4: allowed: .*did you mean 36-64"),
        ("allowed: []", "", ":4: allowed: names no channel"),
        ("eirp_dbm: 20,5", "", ":4: eirp_dbm: expected a number"),
        ("eirp_dbm: .nan", "", ":4: eirp_dbm: expected a number"),
        ("pulse_feed: {jitter_us: 16}", "", ":4: pulse_feed: 'path' is missing"),
        ("pulse_feed: {path: p, jitter: 16}", "", ":4: .*did you mean 'jitter_us'"),
        ("pulse_feed: {path: p, chirp_share: 50}", "", ":4: chirp_share: .*from 0.1 to 1"),
        ("scout: wlan0", "", ":4: scout: .*must be spare"),
        ("scout: ../wlan1", "", ":4: scout: .*not an interface name"),
        ("off_channel_cac: yes", "", ":4: .*needs a 'scout'"),
        ("", "  - interface: wlan0", ":5: .*listed twice"),
        ("", "  - {interface: wlan1, backend: simulated}", ":5: .*cannot share a daemon"),
        ("", "country: FR", ":5: country: duplicate key"),
        ("", "environment: outdoors", ":5: .*did you mean 'outdoor'"),
        ("", "edition: 1999", ":5: edition: DE has no edition"),
        ("", "state_dir: ~/dfsd", ":5: state_dir: '~' is not expanded"),
        ("", f"control_socket: /{'x' * 200}", ":5: .*107 bytes"),
        ("", "location: {latitude: 91, longitude: 0}", ":5: latitude: .*-90 to 90"),
    ],
)
def test_a_mistake_gets_its_file_its_line_and_a_way_out(radio, top, message):
    with pytest.raises(InputError, match=f"^/site/dfsd.yaml{message}"):
        config(radio, top)


@pytest.mark.parametrize(
    "rule", ["cac: 59s", "weather_cac: 60s", "nop: 29m", "move: 11s", "closing: 2s"]
)
def test_only_a_simulated_radio_may_loosen_a_rule(rule):
    with pytest.raises(InputError, match="can only tighten"):
        config(top=f"rules: {{{rule}}}")
    loosened = config("backend: simulated", f"rules: {{{rule}}}")
    assert loosened.rulebook.in_force() != config().rulebook.in_force()


@pytest.mark.parametrize("key", [*SITE_KEYS, *RULE_KEYS, *RADIO_KEYS])
def test_every_key_is_documented(key):
    assert f"\n| `{key}` |" in MANUAL()


def test_the_manuals_examples_are_valid():
    examples = re.findall(r"```yaml\n(.*?)```", MANUAL(), re.DOTALL)
    assert examples
    for example in examples:
        assert parse_config(parse_document(example, "/etc/dfsd/dfsd.yaml")).radios


@pytest.mark.parametrize(
    ("typed", "policy"), [("Auto", "AUTO"), ("yes", "ALWAYS"), ("off", "NEVER")]
)
def test_bss_transition_is_auto_or_a_flag(typed, policy):
    assert config(f"bss_transition: {typed}").settings[0].bss_transition.name == policy
    with pytest.raises(InputError, match=r"dfsd.yaml:4.*expected auto, true or false"):
        config("bss_transition: maybe")


@pytest.mark.parametrize(
    ("radio", "top", "afresh", "restart"),
    [
        ("preferred: 52/80, antenna_gain_dbi: 3", "hook: /bin/true", False, None),
        ("scout: wlan1", "", True, None),
        ("hostapd_socket: /run/other", "", True, None),
        ("tpc: no", "state_dir: /srv/dfsd", False, "state_dir"),
        ("backend: simulated", "", False, "backend"),
    ],
)
def test_what_it_takes_to_change_a_key(radio, top, afresh, restart):
    texts = [
        f"country: DE\n{t}\nradios: [{{interface: wlan0, {r}}}]"
        for r, t in (("", ""), (radio, top))
    ]
    before, after = (parse_config(parse_document(text, "config")) for text in texts)
    assert (after.wiring != before.wiring, after.needs_restart_since(before)) == (afresh, restart)
