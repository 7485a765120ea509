"""Sums up the trials of each set-up and contender."""

from statistics import fmean
from typing import Any

from tools.lab.bench.setups import CONTENDERS, SETUPS

Row = dict[str, Any]


def summarise(trials: list[Row]) -> list[Row]:
    groups = (
        [trial for trial in trials if (trial["setup"], trial["contender"]) == (setup, contender)]
        for setup in SETUPS
        for contender in CONTENDERS
    )
    return [_summarise_group(group) for group in groups if group]


def _summarise_group(trials: list[Row]) -> Row:
    watched = [trial for trial in trials if "back_s" in trial]
    returned = [trial for trial in watched if trial["back_s"] is not None]
    return {
        "setup": trials[0]["setup"],
        "contender": trials[0]["contender"],
        "radars": len(trials),
        "mean_outage_s": fmean(trial["outage_s"] for trial in trials),
        "max_outage_s": max(trial["outage_s"] for trial in trials),
        "stations_dropped": sum(trial["dropped"] for trial in trials),
        "max_move_s": max(trial["move_s"] for trial in trials),
        "max_last_data_s": max(trial["last_data_s"] for trial in trials),
        "returns_watched": len(watched),
        "returns_seen": len(returned),
        "max_back_s": max((trial["back_s"] for trial in returned), default=None),
        "max_return_silence_s": max((t["return_silence_s"] for t in returned), default=None),
        "mean_return_outage_s": fmean([t["return_outage_s"] for t in returned] or [0.0]),
        "stations_dropped_by_return": sum(trial["return_dropped"] for trial in returned),
    }


def markdown_table(rows: list[Row]) -> str:
    lines = [
        "| set-up | run by | mean outage | worst outage | dropped | move | last data |",
        "|---|---|---|---|---|---|---|",
    ]
    lines += [
        f"| {SETUPS[row['setup']].title} | {row['contender']} | {row['mean_outage_s']:.2f} s "
        f"| {row['max_outage_s']:.2f} s | {row['stations_dropped']} of {row['radars']} "
        f"| {row['max_move_s']:.2f} s | {row['max_last_data_s'] * 1000:.0f} ms |"
        for row in rows
    ]
    lines += [
        "",
        "| set-up | run by | back | gap in data | pause in beacons | dropped | escape and return |",
        "|---|---|---|---|---|---|---|",
    ]
    lines += [_whole_cost(row) for row in rows if row["returns_watched"]]
    return "\n".join(lines)


def _whole_cost(row: Row) -> str:
    seen, gap_s = row["returns_seen"], row["mean_return_outage_s"]
    back, costs = f"{seen} of {row['returns_watched']}", ["", "", ""]
    if seen:
        back += f", {row['max_back_s'] / 60:.1f} min"
        dropped = f"{row['stations_dropped_by_return']} of {seen}"
        costs = [f"{gap_s:.2f} s", f"{row['max_return_silence_s']:.2f} s", dropped]
    whole = f"{row['mean_outage_s'] + gap_s:.2f} s"
    cells = SETUPS[row["setup"]].title, row["contender"], back, *costs, whole
    return f"| {' | '.join(cells)} |"
