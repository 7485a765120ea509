"""One SVG chart: a dot for each radar's outage, on a logarithmic scale."""

import math

from tools.lab.bench.setups import SETUPS
from tools.lab.bench.summary import Row

_WIDTH, _PLOT_LEFT, _PLOT_RIGHT = 1000, 380, 750
_TOP, _ROW_HEIGHT, _BOTTOM = 50, 28, 36
_SHORTEST_S, _LONGEST_S = 0.1, 200.0
_TICKS_S = (0.1, 1, 10, 100)
_COLOURS = {"dfsd": "#0072b2", "hostapd": "#d55e00"}
_LABELS = {"dfsd": "with dfsd", "hostapd": "hostapd alone"}


def _x(outage_s: float) -> float:
    share = math.log(max(outage_s, _SHORTEST_S) / _SHORTEST_S, _LONGEST_S / _SHORTEST_S)
    return round(_PLOT_LEFT + share * (_PLOT_RIGHT - _PLOT_LEFT), 1)


def _text(x: float, y: float, words: str, attributes: str = "") -> str:
    return f'<text x="{x}" y="{y}" {attributes}>{words}</text>'


def svg(rows: list[Row], trials: list[Row]) -> str:
    plot_bottom = _TOP + len(rows) * _ROW_HEIGHT
    title = "Time without traffic after radar, one dot for each radar"
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {plot_bottom + _BOTTOM}" '
        'font-family="sans-serif" font-size="13" fill="#222" role="img">',
        f"<title>{title}</title>",
        '<rect width="100%" height="100%" fill="#fff"/>',
        _text(12, 26, title, 'font-size="16" font-weight="bold"'),
    ]
    for tick_s in _TICKS_S:
        parts.append(f'<path d="M{_x(tick_s)} {_TOP}V{plot_bottom}" stroke="#ddd"/>')
        parts.append(_text(_x(tick_s), plot_bottom + 18, f"{tick_s:g} s", 'text-anchor="middle"'))
    for index, row in enumerate(rows):
        top = _TOP + index * _ROW_HEIGHT
        if index == 0 or rows[index - 1]["setup"] != row["setup"]:
            parts.append(f'<path d="M12 {top}H{_WIDTH - 12}" stroke="#ddd"/>')
            parts.append(_text(12, top + 18, SETUPS[row["setup"]].title))
        parts += _row(row, trials, top)
    return "\n".join([*parts, "</svg>\n"])


def _row(row: Row, trials: list[Row], top: int) -> list[str]:
    fill = f'fill="{_COLOURS[row["contender"]]}"'
    own = [t for t in trials if (t["setup"], t["contender"]) == (row["setup"], row["contender"])]
    dropped = f"{row['stations_dropped']} of {row['radars']} dropped"
    return [
        _text(_PLOT_LEFT - 10, top + 18, _LABELS[row["contender"]], f'{fill} text-anchor="end"'),
        _text(_PLOT_RIGHT + 10, top + 18, f"mean {row['mean_outage_s']:.2f} s, {dropped}", fill),
        # Staggered, so that equal outages do not hide each other.
        *(
            f'<circle cx="{_x(trial["outage_s"])}" cy="{top + 8 + n % 5 * 3}" r="3" {fill} '
            'opacity=".6"/>'
            for n, trial in enumerate(own)
        ),
    ]
