"""A first config, from what hostapd.conf already says."""

import json
import re
from collections.abc import Iterator, Sequence

from dfsd.core.remedies import PLAIN, Remedies
from dfsd.daemon.config import Config, parse_config, parse_interface
from dfsd.errors import InputError, parse_input
from dfsd.hostapd.conf import HostapdConf
from dfsd.inputs.document import parse_document
from dfsd.paths import HOSTAPD_DIR
from dfsd.rules.channels import format_channels
from dfsd.rules.countries import parse_country
from dfsd.setup.channel_limits import allowed_by, limits, not_carried_over, without_escape
from dfsd.setup.findings import Finding, warning


def _scalar(text: str) -> str:
    return text if re.fullmatch(r"[\w/][\w./-]*", text) else json.dumps(text)


def _country(confs: Sequence[HostapdConf], given: str | None) -> str:
    if given:
        return parse_input(parse_country, given, "--country")
    countries = {country for conf in confs if (country := conf.country)}
    if len(countries) != 1:
        problem = "they name different countries" if countries else "there is no country_code"
        paths = ", ".join(str(conf.path) for conf in confs)
        raise InputError(f"{paths}: {problem}; say where the site is, as in --country DE")
    return countries.pop()


def _radio(conf: HostapdConf, country: str) -> Iterator[str]:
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
    if found := limits(conf, country):
        allowed = format_channels(allowed_by(conf, found))
        yield f"    allowed: [{allowed}]  # from {' and '.join(found)}"


def first_config(confs: Sequence[HostapdConf], country: str | None, outdoor: bool) -> str:
    country = _country(confs, country)
    outdoor |= any(conf.outdoor for conf in confs)
    lines = [
        "# Written by dfsd init from hostapd's settings. After a change, run dfsd check.",
        f"country: {country}",
        f"environment: {'outdoor' if outdoor else 'indoor'}  # indoor or outdoor",
        "radios:",
        *(line for conf in confs for line in _radio(conf, country)),
    ]
    text = "".join(f"{line}\n" for line in lines)
    parse_config(parse_document(text, "the new config"))
    return text


def differences(
    config: Config, confs: Sequence[HostapdConf], say: Remedies = PLAIN
) -> Iterator[Finding]:
    """Where a first config lets an AP go elsewhere than its hostapd.conf did."""
    for settings, conf in zip(config.settings, confs, strict=True):
        yield from not_carried_over(conf, say)
        yield from without_escape(settings, say)
        if conf.number("mld_ap") and settings.preferred:
            yield warning(
                conf.interface,
                "on a multi-link AP the CAC of a return drops the stations on all their links",
                "dfsd waits until they have left, or for the night; 'return: never' stays away",
            )
        if settings.outdoor and not conf.outdoor and any(other.outdoor for other in confs):
            message = "counts as outdoors, because another radio has country3=0x4f"
            yield warning(conf.interface, message, "if both are indoors, change 'environment'")
