"""Where hostapd's settings let an AP go, as dfsd's `allowed`, and what does not carry over."""

from collections.abc import Callable, Iterator

from dfsd.core.remedies import PLAIN, Remedies
from dfsd.core.settings import RadioSettings
from dfsd.core.site import RARE_IN_CLIENTS
from dfsd.hostapd.conf import HostapdConf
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

# hostapd reads these only while it picks its first channel by itself.
_AUTOMATIC_ONLY = ("freqlist", "acs_exclude_dfs")


def _listed(conf: HostapdConf, key: str, unit: Callable[[int], int]) -> Mask:
    ranges = conf.ranges(key)
    listed = mask_of(c for c in CHANNELS if any(unit(c) in each for each in ranges))
    if not listed:
        raise conf.fields[key].error("names no 5 GHz channel")
    return listed


def _blocks_from(conf: HostapdConf, starts: Mask) -> Mask:
    """hostapd's lists name where a block may start; `allowed` binds all of it.

    dfsd may serve on any channel that it names, so none is added that few clients can use.
    """
    spans = (span for span in SPANS if span.width_mhz == conf.width_mhz)
    widened = union(span.mask for span in spans if BIT[span.channel] & starts)
    return starts | widened & ~RARE_IN_CLIENTS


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
    # A filter only takes channels away, so it must not name those that dfsd uses only if named.
    usable = rules.permitted & (union(found.values()) | ~(rules.only_if_named | RARE_IN_CLIENTS))
    if not conf.channel and conf.number("acs_exclude_dfs"):
        found["acs_exclude_dfs"] = usable & ~rules.dfs
    if least_dbm := conf.number("min_tx_power"):
        listed = channel_limits(domain_of(country).rules)  # hostapd goes by the kernel's figure
        strong = mask_of(channel for channel in listed if listed[channel].eirp_dbm >= least_dbm)
        found["min_tx_power"] = strong & usable
    return found


def allowed_by(conf: HostapdConf, limits: dict[str, Mask]) -> Mask:
    mask = EVERY_CHANNEL
    for each in limits.values():
        mask &= each
    mask |= conf.block.mask if conf.block else 0
    if not mask:
        raise conf.fields[next(iter(limits))].error(f"{' and '.join(limits)} leave no channel")
    return mask


def without_escape(settings: RadioSettings, say: Remedies = PLAIN) -> Iterator[Finding]:
    first = settings.preferred[0] if settings.preferred else None
    confined = first and settings.allowed and not settings.allowed & ~first.mask
    if first and confined and not first.mask & ~settings.rulebook.in_force().dfs:
        message = f"only {first} is allowed, so each radar means half an hour of silence"
        yield warning(settings.interface, message, say.allow_more)


def not_carried_over(
    conf: HostapdConf, say: Remedies = PLAIN, literal: bool = False
) -> Iterator[Finding]:
    name = conf.interface
    if conf.block and not literal and repeats_the_channel(conf):
        yield warning(
            name,
            f"chanlist={conf.channel} only repeats the channel, and would keep the AP silent for"
            " half an hour after each radar, so dfsd may use other channels",
            f"if silence is what you want, add 'allowed: [{format_channels(conf.block.mask)}]'",
        )
    for key in _AUTOMATIC_ONLY:
        if conf.channel and conf.text(key) not in ("", "0"):
            message = f"hostapd ignores {key} on a fixed channel, and so does dfsd"
            yield warning(
                name, message, f"to limit where the AP goes after radar, set {say.allowed}"
            )
    if not conf.channel and "acs_chan_bias" in conf.fields:
        message = "dfsd does not weigh channels by acs_chan_bias"
        yield warning(
            name, message, "list the channels that you favour under 'preferred', in dfsd.yaml"
        )
    if conf.has_two_segments or conf.number("punct_bitmap") or conf.number("punct_acs_threshold"):
        shape = "80+80 MHz" if conf.has_two_segments else "a punctured channel"
        message = f"dfsd cannot keep {shape}, and serves on a plain {conf.width_mhz} MHz block"
        yield warning(name, message, f"if you need that shape, {say.leave_radio_alone}")
