"""A first config, from what hostapd.conf already says."""

import json
import re
from collections.abc import Iterator, Sequence

from dfsd.daemon.config import parse_config, parse_interface
from dfsd.daemon.paths import HOSTAPD_DIR
from dfsd.errors import InputError
from dfsd.inputs.document import parse_document
from dfsd.rules.channels import BIT, SPANS, Mask, format_channels, parse_channels
from dfsd.rules.countries import parse_country
from dfsd.setup.hostapd_conf import HostapdConf

_OUTDOOR_COUNTRY3 = "0x4f"


def _scalar(text: str) -> str:
    return text if re.fullmatch(r"[\w/][\w./-]*", text) else json.dumps(text)


def _country(confs: Sequence[HostapdConf], given: str | None) -> str:
    if given:
        try:
            return parse_country(given)
        except ValueError as error:
            raise InputError(f"--country: {error}") from None
    named = [conf.fields["country_code"] for conf in confs if "country_code" in conf.fields]
    countries = {node.parsed(parse_country) for node in named}
    if len(countries) != 1:
        problem = "they name different countries" if countries else "there is no country_code"
        paths = ", ".join(str(conf.path) for conf in confs)
        raise InputError(f"{paths}: {problem}; say where the site is, as in --country DE")
    return countries.pop()


def _allowed(conf: HostapdConf) -> Mask:
    """hostapd's chanlist names where a block may start; `allowed` binds all of it."""
    listed = 0
    for word in conf.fields["chanlist"].words():
        listed |= word.parsed(parse_channels)
    mask = listed | (conf.block.mask if conf.block else 0)
    for span in SPANS:
        if span.width_mhz == conf.width_mhz and BIT[span.channel] & listed:
            mask |= span.mask
    return mask


def _radio(conf: HostapdConf) -> Iterator[str]:
    interface = parse_interface(conf.fields["interface"])
    if not conf.in_5_ghz:
        raise InputError(
            f"{conf.path}: {interface} is not set up for 5 GHz (see hw_mode, channel and op_class),"
            " so it needs no DFS"
        )
    yield f"  - interface: {_scalar(interface)}"
    if conf.socket and conf.socket.parent != HOSTAPD_DIR:
        if not conf.socket.is_absolute():
            raise conf.fields["ctrl_interface"].error("dfsd needs a full path, as /run/hostapd")
        yield f"    hostapd_socket: {_scalar(str(conf.socket))}"
    if conf.block:
        yield f"    preferred: [{conf.block}]  # primary channel / width, best first"
    else:
        yield f"    width: {conf.width_mhz}  # with no preferred block, dfsd picks one at random"
    if "chanlist" in conf.fields:
        yield f"    allowed: [{format_channels(_allowed(conf))}]  # from chanlist"


def first_config(confs: Sequence[HostapdConf], country: str | None, outdoor: bool) -> str:
    radios = [line for conf in confs for line in _radio(conf)]
    outdoor |= any(conf.text("country3").lower() == _OUTDOOR_COUNTRY3 for conf in confs)
    lines = [
        "# Written by dfsd init from hostapd's settings. After a change, run dfsd check.",
        f"country: {_country(confs, country)}",
        f"environment: {'outdoor' if outdoor else 'indoor'}  # indoor or outdoor",
        "radios:",
        *radios,
    ]
    text = "".join(f"{line}\n" for line in lines)
    parse_config(parse_document(text, "the new config"))
    return text
