import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from dfsd.html import svg
from dfsd.html.axis import TimeAxis
from dfsd.html.history import history_page
from dfsd.html.simulation import simulation_page
from dfsd.html.timeline import Span, Use, radar_spans, timeline, timelines
from dfsd.inputs.document import parse_document
from dfsd.rules.channels import parse_channels
from dfsd.rules.spending import spending
from dfsd.sim.departures import format_span
from dfsd.sim.scenario import parse_scenario
from dfsd.sim.world import simulate

MARKUP = "<script>\"'&</title>"
BLOCK = parse_channels("100/80")
NOW_S = 1.8e9


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts = [], set(), []
        self.html = html
        self.feed(html)
        self.text = "\n".join(self.texts)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attrs}

    def handle_data(self, data):
        self.texts.append(data)

    @property
    def pictures(self):
        """Each of them is drawn for wide screens and for narrow ones."""
        return sum(">channel<" in part for part in self.html.split('<div class="narrow">')[1:])

    def count(self, start):
        return sum(text.startswith(start) for text in self.texts)


def run(radios, events, device="{}", site="country: US"):
    text = f"config: {{{site}, radios: {radios}}}\nduration: 2h\n"
    text += f"device: {device}\nevents: {events}"
    return simulate(parse_scenario(parse_document(text, "test")))


def entry(at_s, kind, **fields):
    return {"time": at_s, "kind": kind, "radio": "wlan0", "message": kind} | fields


def state(at_s, name, block="100/80"):
    return entry(at_s, "state", state=name, block=block)


def history(*entries, now_s=NOW_S + 3600):
    return Page(history_page({"now": now_s, "entries": list(entries)}))


def test_users_text_stays_text_and_nothing_is_fetched():
    outcome = run("[{interface: <b>, preferred: [100/80]}]", "[{at: 5m, radar: operating}]")
    move = entry(NOW_S, "move", origin=MARKUP, block=MARKUP, escalation=[MARKUP], move_s=0.4)
    odd = state(NOW_S, "serving") | {"radio": MARKUP, "message": MARKUP + "\0\ud800"}
    for html in simulation_page(outcome, MARKUP), history_page({"entries": [odd, move]}):
        page = Page(html.encode().decode())
        assert MARKUP in page.text
        assert not {"script", "link", "img"} & set(page.tags)
        assert not {"src", "href"} & page.attributes
        assert page.tags.count("title") == html.count("</title>")
    assert "<b>" in Page(simulation_page(outcome, "")).texts


def test_shapes_lie_where_their_times_and_channels_are():
    spans = [Span(Use.SERVICE, BLOCK, 0, 1000), Span(Use.CAC, parse_channels("52"), 250, 500)]
    root = ElementTree.fromstring(timeline("", spans, TimeAxis(0, 1000)))
    drawn = {shape.get("fill"): shape.attrib for shape in root if len(shape)}
    service, cac = (
        {k: float(drawn[c][k]) for k in ("x", "y", "width", "height")}
        for c in (svg.BLUE, svg.AMBER)
    )
    assert cac["x"] == service["x"] + service["width"] / 4
    assert cac["width"] == service["width"] / 4
    rows_px = {shape.text: float(shape.get("y")) for shape in root if (shape.text or "").isdigit()}

    def covered(box):
        return {name for name, y in rows_px.items() if box["y"] < y < box["y"] + box["height"]}

    assert (covered(service), covered(cac)) == ({"100", "104", "108", "112"}, {"52"})


def test_each_radio_has_a_picture_and_each_move_a_close_up():
    radios = "[{interface: wlan0, preferred: [100/80]}, {interface: wlan1, preferred: [52/80]}]"
    events = "[{at: 5m, radar: 100/80}, {at: 9m, radar: 52/80}]"
    page = Page(simulation_page(run(radios, events, "{reaction: 300ms}"), "two"))
    assert (page.pictures, page.tags.count("figure")) == (2, 2)
    assert page.count("300 ms of 200 ms: OVER") == 2


def test_a_crowded_month_is_merged_and_its_busiest_hours_enlarged():
    month_s = 30 * 86400
    times_s = [*range(0, month_s, 500), *range(20 * 86400, 20 * 86400 + 7200, 70)]
    spans = [span for at_s in times_s for span in radar_spans(BLOCK, at_s, 1800)]
    html = timelines({"wlan0": spans}, TimeAxis(0, month_s))
    assert len(html) < 100_000
    assert Page(html).texts.count("20 d 1 h") == 1


def test_an_empty_history_says_so():
    assert "Nothing has been recorded" in history().text


def test_a_history_shows_states_radars_and_moves():
    page = history(
        state(NOW_S, "cac"),
        state(NOW_S + 60, "serving"),
        entry(NOW_S + 300, "radar", low_mhz=5490, high_mhz=5570, nop_s=1800),
        state(NOW_S + 300, "moving"),
        entry(NOW_S + 312, "move", origin="100/80", block="36/80", move_s=12, move_budget_s=10),
        state(NOW_S + 312, "serving", "36/80"),
    )
    hints = {text.split(" at ")[0]: text.split(", for ")[-1] for text in page.texts}
    assert hints["listening (CAC) on 100-112"] == "60 s"
    assert hints["barred (NOP) on 100-112"] == "30 min"
    assert hints["service on 36-48"] == "54 min 48 s"
    assert "12 s of 10 s: OVER" in page.texts


@pytest.mark.parametrize("first_s", [10, NOW_S + 86400], ids=["forwards", "backwards"])
def test_a_jump_of_the_clock_starts_a_new_picture(first_s):
    page = history(state(first_s, "cac"), state(first_s + 60, "serving"), entry(NOW_S, "switch"))
    assert page.pictures == 2
    assert any(t.startswith("service on 100") and t.endswith("for 1 h") for t in page.texts)


def test_the_time_before_a_power_cut_is_not_claimed_as_service():
    page = history(state(NOW_S, "serving"), entry(NOW_S + 900, "started"))
    assert (page.count("service on"), page.count("not recorded on 100-112")) == (0, 1)


def test_fields_that_make_no_sense_are_passed_over():
    page = history(
        entry(float("nan"), "radar"),
        entry(NOW_S, "radar", low_mhz="x", nop_s=None),
        state(NOW_S, "new", block=[7]),
        entry(NOW_S, "move", move_s="fast", move_budget_s=0, escalation=5),
    )
    assert (page.tags.count("tr"), page.tags.count("figure")) == (4, 1)


ON_100 = "[{interface: wlan0, preferred: [100/80]}]"


def simulated(events, radios=ON_100, **how):
    return Page(simulation_page(run(radios, events, **how), ""))


def test_a_move_that_ends_in_silence_is_a_move():
    page = simulated("[{at: 5m, radar: operating}]", site="country: DE, environment: outdoor")
    assert page.count("100/80 \N{RIGHTWARDS ARROW} silence \N{RIGHTWARDS ARROW} 132/40") == 1
    assert "No radar" not in page.text


def test_a_radar_in_the_cac_forces_no_move():
    page = simulated("[{at: 30s, radar: operating}]")
    assert "No radar was heard on a block while it was on air." in page.texts


def test_a_run_that_ends_during_a_move_does_not_claim_its_end():
    page = simulated("[{at: 7199.9, radar: operating}]")
    assert (page.count("still there after 100 ms"), page.count("gone")) == (1, 0)


def test_lawful_silence_is_not_shown_as_a_plain_success():
    radios = "[{interface: wlan0, preferred: [100/80], allowed: [100-112]}]"
    page = simulated("[{at: 110m, radar: operating}]", radios)
    assert "wlan0 gave no service from +1 h 50 min to the end." in page.texts


def test_a_move_has_one_set_of_figures_and_no_time_looks_like_a_clock():
    page = simulated("[{at: 5m, radar: operating}]", site="country: DE")
    assert len(re.findall(r"ms of (?:1 s|1000 ms)", page.text)) == 1
    assert "left 100/80 for 36/80" in page.texts
    assert not re.search(r"\d:\d\d", "".join(page.texts[2:]))


def test_the_log_and_the_page_round_airtime_alike():
    figures = {"move_s": 1.234, "move_budget_s": 10, "airtime_budget_s": 1}
    for used_ms in range(1, 1000):
        _, airtime = spending(figures | {"airtime_s": used_ms / 1000}, "took")
        assert airtime.startswith(f"airtime at most {format_span(used_ms / 1000)} ")


def test_a_history_does_not_vouch_for_what_it_could_not_measure():
    move = entry(NOW_S, "move", origin="100/80", move_s=0.4, move_budget_s=10)
    assert "The airtime of 1 is not known." in history(move).text
    assert "1 of 1 move(s) took more" in history(move | {"within_budget": False}).text
    assert history(move | {"radar": False}).count("radar") == 1 + 2  # the count, and two legends


@pytest.mark.parametrize("length_s", [120, 3600, 86400, 30 * 86400])
def test_a_narrow_picture_keeps_its_labels_inside_and_apart(length_s):
    axis = TimeAxis(NOW_S, NOW_S + length_s, wall=True)
    root = ElementTree.fromstring(timeline("", [], axis, svg.NARROW_PX))
    ticks = [shape for shape in root if shape.get("text-anchor") == "middle"]
    edges = [float(t.get("x")) + side * 3.5 * len(t.text) for t in ticks for side in (-1, 1)]
    assert len(ticks) >= 2
    assert [0, *edges, svg.NARROW_PX] == sorted([0, *edges, svg.NARROW_PX])
