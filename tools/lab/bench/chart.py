"""One SVG chart, as narrow as a phone: a dot for each radar's outage, on a logarithmic scale."""

import math

from tools.lab.bench.setups import SETUPS
from tools.lab.bench.summary import Row

_WIDTH, _SHOWN_WIDTH, _LEFT, _RIGHT = 360, 480, 18, 342
_TOP, _TITLE_HEIGHT, _ROW_HEIGHT, _BOTTOM = 34, 24, 38, 26
_SHORTEST_S, _LONGEST_S = 0.1, 200.0
_TICKS_S = (0.1, 1, 10, 100)
_COLOURS = {"dfsd": "#0072b2", "hostapd": "#b34e00"}
_LABELS = {"dfsd": "with dfsd", "hostapd": "without"}


def _x(outage_s: float) -> float:
    share = math.log(max(outage_s, _SHORTEST_S) / _SHORTEST_S, _LONGEST_S / _SHORTEST_S)
    return round(_LEFT + share * (_RIGHT - _LEFT), 1)


def _text(x: float, y: float, words: str, attributes: str = "") -> str:
    return f'<text x="{x}" y="{y}" {attributes}>{words}</text>'


def svg(rows: list[Row], trials: list[Row]) -> str:
    parts, top = [], _TOP
    for index, row in enumerate(rows):
        if index == 0 or rows[index - 1]["setup"] != row["setup"]:
            parts.append(_text(6, top + 18, SETUPS[row["setup"]].title, 'font-weight="bold"'))
            top += _TITLE_HEIGHT
        parts += _row(row, trials, top)
        top += _ROW_HEIGHT
    ticks = [_text(_x(s), top + 16, f"{s:g} s", 'text-anchor="middle"') for s in _TICKS_S]
    title = "Time without traffic, one dot for each radar"
    head = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {top + _BOTTOM}" '
        f'width="{_SHOWN_WIDTH}" font-family="sans-serif" font-size="12" fill="#222" role="img">',
        f"<title>{title}</title>",
        '<rect width="100%" height="100%" fill="#fff"/>',
        _text(6, 22, title, 'font-size="13" font-weight="bold"'),
    ]
    return "\n".join([*head, *parts, *ticks, "</svg>\n"])


def _row(row: Row, trials: list[Row], top: int) -> list[str]:
    fill = f'fill="{_COLOURS[row["contender"]]}"'
    own = [t for t in trials if (t["setup"], t["contender"]) == (row["setup"], row["contender"])]
    figures = f"mean {row['mean_outage_s']:.2f} s, {row['stations_dropped']} of {row['radars']}"
    return [
        _text(_LEFT, top + 12, f"{_LABELS[row['contender']]}: {figures} dropped", fill),
        f'<rect x="{_LEFT}" y="{top + 17}" width="{_RIGHT - _LEFT}" height="18" fill="#f3f5f7"/>',
        *(f'<path d="M{_x(s)} {top + 17}v18" stroke="#ccc"/>' for s in _TICKS_S),
        # Staggered, so that equal outages do not hide each other.
        *(
            f'<circle cx="{_x(trial["outage_s"])}" cy="{top + 20 + n % 5 * 3}" r="3" {fill} '
            'opacity=".6"/>'
            for n, trial in enumerate(own)
        ),
    ]
