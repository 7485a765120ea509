"""A device, or a whole scenario, from a file that `dfsd report` wrote."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from dfsd.core.events import TIME_UNIT_S
from dfsd.errors import InputError
from dfsd.inputs.document import MAX_DEPTH, Node
from dfsd.inputs.text import MAX_DOCUMENT_CHARS, read_text
from dfsd.rules.channels import WIDTHS_MHZ, parse_block
from dfsd.sim.drivers import DRIVERS
from dfsd.sim.habits import Device

MARK, FORMAT = "dfsd_report", 1
_OTHER_NAMES = {"mac80211_hwsim": "hwsim", "mt798": "mt7981", "rtw_": "rtw88"}
_FLAGS = ("can_announce", "background_chain", "offloaded", "self_managed")
_HOSTAPDS_FLAGS = ("radar_command", "multi_link")
_SETTLED_S = 2000  # the longest CACs have passed, an escape's too
_AFTERMATH_S = 900

Json = dict[str, Any]


def is_report(text: str) -> bool:
    return bool(re.match(r"\s*\{", text) and f'"{MARK}"' in text)


def load_report(path: Path) -> Json:
    return parse_report(read_text(path, MAX_DOCUMENT_CHARS), str(path))


def parse_report(text: str, source: str) -> Json:
    try:
        report = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}:{error.lineno}: not a whole report: {error.msg}") from None
    except (ValueError, RecursionError):
        report = None
    if not isinstance(report, dict) or MARK not in report:
        raise InputError(f"{source}: not a file that 'dfsd report' wrote")
    if report[MARK] != FORMAT:
        raise InputError(f"{source}: a newer dfsd wrote this report; upgrade to read it")
    return report


def _node(value: object, source: str, key: str = "", depth: int = 0) -> Node:
    """So that its values are checked as those of a scenario are."""
    node = Node(None, source, 0, key)
    if depth > MAX_DEPTH:
        raise node.error("nested deeper than in any report")
    if isinstance(value, dict):
        return replace(node, value={k: _node(v, source, k, depth + 1) for k, v in value.items()})
    if isinstance(value, list):
        return replace(node, value=[_node(each, source, key, depth + 1) for each in value])
    return node if value is None else replace(node, value=str(value))


def _given(node: Node | None) -> dict[str, Node]:
    entries = node.entries() if node and node.value is not None else {}
    return {key: each for key, each in entries.items() if each.value is not None}


def _guessed(driver: str) -> Device:
    """What the report does not tell stays as dfsd has read it in the driver's source."""
    names = {name: name for name in DRIVERS} | _OTHER_NAMES
    known = (DRIVERS[name] for start, name in names.items() if driver.startswith(start))
    return replace(next(known, Device()), driver=driver)


def _abilities(radio: dict[str, Node]) -> Device:
    chip, kernel, hostapd = (_given(radio.get(part)) for part in ("chip", "kernel", "hostapd"))
    device = _guessed(chip["driver"].text()) if "driver" in chip else Device()
    found: dict[str, Any] = {name: kernel[name].flag() for name in _FLAGS if name in kernel}
    widths = [str(width_mhz) for width_mhz in WIDTHS_MHZ]
    if "radar_widths" in kernel:
        listed = kernel["radar_widths"].items()
        found["radar_widths_mhz"] = frozenset(int(each.choice(widths)) for each in listed)
    if "weather_cac_s" in kernel and (cac_s := kernel["weather_cac_s"].number(0, 86400)):
        found["weather_cac_s"] = cac_s
    if "channels" in kernel:
        found["shared_144"] = "144" in (each.text() for each in kernel["channels"].items())
    if "vht_160" in chip and "he_160" in chip:
        found["vht_160"] = chip["vht_160"].flag()
        found["radio_widest_mhz"] = 160 if found["vht_160"] or chip["he_160"].flag() else 80
    if pci := _given(chip.get("ids")).get("pci"):
        found["pci_id"] = pci.parsed(lambda text: int(text.partition(":")[2], 16))
    if "widest" in hostapd:
        found["widest_mhz"] = int(hostapd["widest"].choice(widths))
    if "beacon_int" in hostapd:
        found["beacon_s"] = hostapd["beacon_int"].integer(15, 65535) * TIME_UNIT_S
    if "bss" in hostapd:
        found["bss_count"] = hostapd["bss"].integer(1, 256)
    found |= {name: hostapd[name].flag() for name in _HOSTAPDS_FLAGS if name in hostapd}
    return replace(device, **found)


def _with_times(device: Device, drill: dict[str, Node]) -> Device:
    steps = [_given(each) for each in drill["steps"].items()] if "steps" in drill else []
    timed = (step for step in steps if "step" in step and "at_s" in step)
    at_s = {step["step"].text(): step["at_s"].number(0, 3600) for step in timed}
    if "retune_s" in drill:
        device = replace(device, retune_s=drill["retune_s"].number(0, 3600))
    # A radar that dfsd reported itself has passed neither the driver nor hostapd's escape.
    trigger = drill["trigger"].text() if "trigger" in drill else None
    if trigger == "debugfs" and "report" in at_s:
        device = replace(device, reaction_s=at_s["report"])
        if "announcement" in at_s:
            device = replace(device, escape_s=max(0.0, at_s["announcement"] - at_s["report"]))
    return device


def device_in(report: Json, source: str, radio: str | None = None) -> Device:
    """Of the named radio, or else of the one that was drilled, or else of the first."""
    parts = _given(_node({key: report.get(key) for key in ("radios", "drill")}, source))
    listed = [_given(each) for each in parts["radios"].items()] if "radios" in parts else []
    radios = {each["interface"].text(): each for each in listed if "interface" in each}
    drill = _given(parts.get("drill"))
    drilled = drill["radio"].text() if "radio" in drill else None
    name = radio or (drilled if drilled in radios else next(iter(radios), None))
    if name is None or name not in radios:
        known = f" {name}, only {', '.join(radios)}" if radios else ""
        raise InputError(f"{source}: the report has no radio{known}")
    if "kernel" not in radios[name]:
        raise InputError(f"{source}: {name} could not be read when the report was made")
    return _with_times(_abilities(radios[name]), drill if name == drilled else {})


def scenario_in(report: Json, source: str) -> tuple[Node, Device]:
    """The report's drill once more, on its radio alone, or else a first one."""
    device = device_in(report, source)
    try:
        config, drill = dict(report["config"]), dict(report["drill"] or {})
        radios = config["radios"]
        radio = next((r for r in radios if r["interface"] == drill.get("radio")), radios[0])
        if origin := drill.get("origin"):
            # Among equals, dfsd and hostapd each pick their escape by chance.
            taken = [origin, *filter(None, [drill["block"]])]
            radio = radio | {"preferred": [*dict.fromkeys(taken + radio.get("preferred", []))]}
            config["observe"] = drill["observing"]
        if origin and config["observe"] and drill["block"]:
            device = replace(device, chanlist=parse_block(drill["block"]).channels[:1])
    except (KeyError, IndexError, TypeError, ValueError, AttributeError):
        raise InputError(f"{source}: the report has no config that can be simulated") from None
    events = [
        {"at": "0s", "stations": drill.get("stations", 1)},
        {"at": f"{_SETTLED_S}s", "drill": "dfsd" if drill.get("trigger") == "dfsd" else "driver"},
    ]
    scenario = {"config": config | {"radios": [radio]}, "events": events}
    return _node(scenario | {"duration": f"{_SETTLED_S + _AFTERMATH_S}s"}, source), device
