"""Where hostapd's settings let an AP go, as dfsd's `allowed`, and what does not carry over."""

from collections.abc import Callable, Iterator

from dfsd.core.settings import RadioSettings
from dfsd.rules.channels import (
    BIT,
    CHANNELS,
    EVERY_CHANNEL,
    SPANS,
    Mask,
    format_channels,
    frequency_mhz,
    mask_of,
    union,
)
from dfsd.rules.regdb import channel_limits, domain_of
from dfsd.rules.rulebook import RuleBook
from dfsd.setup.findings import Finding, warning
from dfsd.setup.hostapd_conf import HostapdConf

# hostapd reads these only while it picks its first channel by itself.
_AUTOMATIC_ONLY = ("freqlist", "acs_exclude_dfs")


def _listed(conf: HostapdConf, key: str, unit: Callable[[int], int]) -> Mask:
    ranges = conf.ranges(key)
    listed = mask_of(c for c in CHANNELS if any(unit(c) in each for each in ranges))
    if not listed:
        raise conf.fields[key].error("names no 5 GHz channel")
    return listed


def _blocks_from(conf: HostapdConf, starts: Mask) -> Mask:
    """hostapd's lists name where a block may start; `allowed` binds all of it."""
    spans = (span for span in SPANS if span.width_mhz == conf.width_mhz)
    return starts | union(span.mask for span in spans if BIT[span.channel] & starts)


def repeats_the_channel(conf: HostapdConf) -> bool:
    """OpenWrt and many guides write such a chanlist, without meaning "silence after radar"."""
    return "chanlist" in conf.fields and _listed(conf, "chanlist", int) == BIT.get(conf.channel)


def limits(conf: HostapdConf, country: str, literal: bool = False) -> dict[str, Mask]:
    """What each key leaves. `literal`: a chanlist is the owner's own, even of one channel."""
    found, rules = {}, RuleBook(country).in_force()
    if "chanlist" in conf.fields and (literal or not repeats_the_channel(conf)):
        found["chanlist"] = _blocks_from(conf, _listed(conf, "chanlist", int))
    if not conf.channel and "freqlist" in conf.fields:
        found["freqlist"] = _blocks_from(conf, _listed(conf, "freqlist", frequency_mhz))
    if not conf.channel and conf.number("acs_exclude_dfs"):
        found["acs_exclude_dfs"] = rules.permitted & ~rules.dfs & ~rules.only_if_named
    if least_dbm := conf.number("min_tx_power"):
        listed = channel_limits(domain_of(country).rules)  # hostapd goes by the kernel's figure
        strong = mask_of(channel for channel in listed if listed[channel].eirp_dbm >= least_dbm)
        found["min_tx_power"] = strong & rules.permitted & ~rules.only_if_named
    return found


def allowed_by(conf: HostapdConf, limits: dict[str, Mask]) -> Mask:
    mask = EVERY_CHANNEL
    for each in limits.values():
        mask &= each
    mask |= conf.block.mask if conf.block else 0
    if not mask:
        raise conf.fields[next(iter(limits))].error(f"{' and '.join(limits)} leave no channel")
    return mask


def without_escape(settings: RadioSettings) -> Iterator[Finding]:
    first = settings.preferred[0] if settings.preferred else None
    confined = first and settings.allowed and not settings.allowed & ~first.mask
    if first and confined and not first.mask & ~settings.rulebook.in_force().dfs:
        message = f"only {first} is allowed, so each radar means half an hour of silence"
        yield warning(settings.interface, message, "allow more channels")


def not_carried_over(conf: HostapdConf) -> Iterator[Finding]:
    name = conf.interface
    if conf.block and repeats_the_channel(conf):
        yield warning(
            name,
            f"chanlist={conf.channel} only repeats the channel, and would keep the AP silent for"
            " half an hour after each radar, so dfsd may use other channels",
            f"if silence is what you want, add 'allowed: [{format_channels(conf.block.mask)}]'",
        )
    for key in _AUTOMATIC_ONLY:
        if conf.channel and conf.text(key) not in ("", "0"):
            message = f"hostapd ignores {key} on a fixed channel, and so does dfsd"
            yield warning(name, message, "to limit where the AP goes after radar, set 'allowed'")
    if not conf.channel and "acs_chan_bias" in conf.fields:
        message = "dfsd does not weigh channels by acs_chan_bias"
        yield warning(name, message, "list the channels that you favour under 'preferred'")
    if conf.has_two_segments or conf.number("punct_bitmap"):
        shape = "80+80 MHz" if conf.has_two_segments else "a punctured channel"
        message = f"dfsd cannot keep {shape}, and serves on a plain {conf.width_mhz} MHz block"
        yield warning(name, message, "if you need that shape, do not list this radio")
