"""dfsd rules COUNTRY"""

import argparse
import json
import re
import textwrap
from collections.abc import Iterator

from dfsd.cli.layout import table
from dfsd.cli.options import number_between
from dfsd.inputs.durations import format_duration
from dfsd.rules.channels import WIDTHS_MHZ, format_channels, mask_of
from dfsd.rules.countries import REGIONS, usual_region
from dfsd.rules.power import Transmitter
from dfsd.rules.tdwr import Location
from dfsd.setup.rule_sheet import Json, rule_sheet

_ROUNDING_DB = 0.1  # between a limit in mW and the same in dBm
_USUAL_WIDTH_MHZ = 80


def _location(text: str) -> Location:
    if text.count(",") != 1:
        raise argparse.ArgumentTypeError("write it in degrees north and east, like 40.64,-73.78")
    latitude, longitude = text.split(",")
    return Location(number_between(-90, 90)(latitude), number_between(-180, 180)(longitude))


def configure(parser: argparse.ArgumentParser) -> None:
    # Before Python 3.14, argparse takes "-33.9,151.2" for an option, and has no public remedy.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add = parser.add_argument
    either = parser.add_mutually_exclusive_group(required=True).add_argument
    either("country", nargs="?", metavar="COUNTRY", help="two letters, such as DE")
    either("--country", dest="named_country", metavar="CC", help="the same")
    add("--edition", help="an earlier edition of the rules, such as 2010")
    add("--region", type=str.lower, choices=REGIONS, help="take this DFS region's times")
    add("--outdoor", action="store_true", help="leave out what is for indoor use only")
    add("--location", type=_location, metavar="LAT,LON", help="list US weather radars nearby")
    add("--json", action="store_true", help="print the rules as JSON")
    add = parser.add_argument_group("the transmitter, for power limits and thresholds").add_argument
    add(
        "--eirp-dbm",
        "--eirp",
        type=number_between(0, 60),
        metavar="DBM",
        help="default: each band's limit",
    )
    add(
        "--antenna-gain-dbi",
        "--antenna-gain",
        type=number_between(-10, 45),
        default=0.0,
        metavar="DBI",
        help="default: 0",
    )
    add("--tpc", action="store_true", help="it has transmit power control")
    add("--width", type=int, choices=WIDTHS_MHZ, default=20, help="in MHz (default: 20)")


def _channels(channels: list[int]) -> str:
    return format_channels(mask_of(channels))


def _band_row(band: Json, tpc: bool) -> list[str]:
    notes = ["indoors only"] * band["indoor_only"]
    notes += ["low power: used only when 'allowed' names it"] * band["only_if_named"]
    by_rules_dbm = band["eirp_with_tpc_dbm" if tpc else "eirp_without_tpc_dbm"]
    if band["eirp_limit_dbm"] == band["kernel_eirp_dbm"] < by_rules_dbm - _ROUNDING_DB:
        notes.append(f"the kernel's limit; the rules allow {by_rules_dbm:g} dBm")
    if band["widest_mhz"] < _USUAL_WIDTH_MHZ:
        notes.append(f"at most {band['widest_mhz']} MHz wide")
    return [
        f"{band['low_mhz']}-{band['high_mhz']}",
        _channels(band["channels"]),
        "yes" if band["dfs"] else "no",
        f"{round(band['eirp_limit_dbm'], 1):g} dBm",
        f"{band['threshold_dbm']:g} dBm" if band["dfs"] else "",
        "; ".join(notes),
    ]


def _closing(closing: Json) -> str:
    wording = {
        "total_s": "{} of airtime in total",
        "traffic_s": "traffic for {}",
        "control_s": "{} of control frames in total",
    }
    budgets = (w.format(f"{closing[k] * 1000:g} ms") for k, w in wording.items() if closing[k])
    return ", then ".join(budgets)


def _times(sheet: Json) -> Iterator[tuple[str, str]]:
    yield "CAC", f"{sheet['cac_s']:g} s"
    if sheet["weather_cac_s"] != sheet["cac_s"] and sheet["weather_channels"]:
        channels = _channels(sheet["weather_channels"])
        yield "Weather CAC", f"{sheet['weather_cac_s']:g} s in 5600-5650 MHz (channels {channels})"
    lasts = {
        "until-radar": "until radar or power-off",
        "while-monitored": "while the channel is monitored: it must come just before use",
    }
    yield "A CAC lasts", lasts.get(sheet["cac_lasts"]) or format_duration(sheet["cac_lasts_s"])
    for label, key in ("Off-channel CAC", "off_channel"), ("  weather band", "weather_off_channel"):
        if looks := sheet[key]:
            listen, within = map(format_duration, (looks["listen_s"], looks["within_s"]))
            yield label, f"{listen} of listening within {within}"
    yield "Move", f"{sheet['move_s']:g} s"
    yield "Closing", _closing(sheet["closing"])
    if sheet["weather_closing"]:
        yield "  weather band", _closing(sheet["weather_closing"])
    yield "Non-occupancy", f"{format_duration(sheet['nop_s'])}, then a new CAC"
    share = sheet["spreading"]
    yield (
        "Spreading",
        f"uniform, over at least {share:.0%} of each sub-band" if share else "not required",
    )
    for low_mhz, high_mhz in sheet["barred_mhz"]:
        yield "Barred", f"{low_mhz}-{high_mhz} MHz"


def _tdwr(tdwr: Json) -> Iterator[str]:
    yield (
        f"Within {tdwr['range_km']:g} km of one, dfsd keeps {tdwr['separation_mhz']} MHz from its"
        " frequency."
    )
    if tdwr["sites"] is None:
        yield "Give --location LAT,LON to see those nearby."
    elif not tdwr["sites"]:
        yield "None on the list is that close."
    for site in tdwr["sites"] or ():
        yield (
            f"{site['site']}: {site['frequency_mhz']} MHz, {site['distance_km']:g} km away;"
            f" keep off {_channels(site['channels'])}."
        )
    yield tdwr["list"]


def _section(title: str, items: list[str]) -> Iterator[str]:
    yield f"\n{title}"
    for item in items:
        yield textwrap.fill(item, 96, initial_indent="  - ", subsequent_indent="    ")


def _describe(sheet: Json) -> Iterator[str]:
    yield f"{sheet['country']}: {sheet['name']}"
    if sheet["region"] is None:
        yield f"The kernel has no DFS region for {sheet['country']}, and refuses every CAC."
    elif not sheet["own_profile"]:
        yield (
            f"dfsd has no profile for {sheet['country']} and takes that of its DFS region,"
            f" {sheet['region'].upper()}, for DFS times and signals only."
        )
    elif sheet["region"] != usual_region(sheet["country"]):
        yield (
            f"These are the DFS times and signals of {sheet['region'].upper()}. The daemon keeps to"
            f" its profile for {sheet['country']}, whatever the kernel's DFS region."
        )
    if sheet["edition"] != "current":
        yield "This is an earlier edition. On a real radio today's rules apply as well."
    yield ""
    radio = sheet["transmitter"]
    heads = ["MHz", "Channels", "DFS", "EIRP limit", "Threshold", ""]
    yield from table([heads, *(_band_row(band, radio["tpc"]) for band in sheet["bands"])], "  ")
    yield (
        f"\n  For {'outdoor' if sheet['outdoor'] else 'indoor'} use,"
        f" {'with' if radio['tpc'] else 'without'} TPC, {radio['width_mhz']} MHz wide, with an"
        f" antenna gain of {radio['antenna_gain_dbi']:g} dBi.\n"
    )
    if sheet["region"]:
        yield from table(list(_times(sheet)), "  ")
    if sheet["tdwr"]:
        yield from _section("Terminal weather radars (TDWR)", list(_tdwr(sheet["tdwr"])))
    yield from _section("Left to the radio", sheet["radio_duties"])
    if sheet["installer_duties"]:
        yield from _section("Left to the installer", sheet["installer_duties"])
    yield from _section("Left to client devices", sheet["client_duties"])
    yield from _section("Sources", sheet["sources"])


def run(args: argparse.Namespace) -> int:
    args.country = args.country or args.named_country
    sheet = rule_sheet(
        args.country,
        args.edition,
        args.region,
        outdoor=args.outdoor,
        transmitter=Transmitter(args.eirp_dbm, args.antenna_gain_dbi, args.tpc),
        width_mhz=args.width,
        location=args.location,
    )
    print(json.dumps(sheet, allow_nan=False) if args.json else "\n".join(_describe(sheet)))
    return 0
