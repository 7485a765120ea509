"""What hostapd's replies and events mean, and how to word its commands. No I/O."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from dfsd.core.events import TIME_UNIT_S, Hostapd, Phase
from dfsd.linux.nl80211 import spectrum
from dfsd.rules.channels import BIT, BLOCKS, Block, Mask, channel_at, frequency_mhz

_PHASES = {"DISABLED": Phase.DISABLED, "DFS": Phase.LISTENING, "ENABLED": Phase.ENABLED}
MODES = {"vht": "ieee80211ac", "he": "ieee80211ax", "eht": "ieee80211be"}
OPER_WIDTH_MHZ = {1: 80, 2: 160, 3: 80}  # 0 is 20 or 40, and 3 is 80+80
_VHT_160_BITS = 0xC
_NUMBER = re.compile(r"-?[0-9]{1,9}")
# 2.12 also writes "DFS-RADAR-DETECTED Ignoring since ...", which is no event.
_RADAR = re.compile(r"DFS-RADAR-DETECTED ((?:\w+=-?[0-9]{1,9}(?![0-9]),? *)+)")


class StatusError(Exception):
    """hostapd answered, but not as a 5 GHz AP that dfsd can steer."""


@dataclass(frozen=True)
class Status:
    hostapd: Hostapd
    ht: bool
    modes: tuple[str, ...]  # of vht, he and eht
    vht_160: bool


def widest_mhz(ht: bool, modes: Collection[str]) -> int:
    return 160 if modes else 40 if ht else 20


def parse_status(reply: str, instance: str) -> Status:
    fields = dict(line.split("=", 1) for line in reply.split("\n") if "=" in line)
    numbers = {key: int(value) for key, value in fields.items() if _NUMBER.fullmatch(value)}
    if "state" not in fields or "channel" not in numbers or numbers.get("beacon_int", 0) < 1:
        raise StatusError(f"hostapd's answer to STATUS makes no sense: {reply[:40]!r}")
    channel, mhz = numbers["channel"], numbers.get("freq", 0)
    if (channel and channel not in BIT) or (mhz and channel_at(mhz) not in BIT):
        raise StatusError(f"hostapd is on channel {channel}, which is not in the 5 GHz band")
    if numbers.get("num_links", 0) > 1:
        raise StatusError("hostapd runs a multi-link AP, which dfsd cannot steer")
    ht = bool(numbers.get("ieee80211n"))
    modes = tuple(mode for mode, key in MODES.items() if numbers.get(key))
    width_mhz = 40 if numbers.get("secondary_channel") else 20
    if modes:
        width_mhz = OPER_WIDTH_MHZ.get(numbers.get(f"{modes[-1]}_oper_chwidth", 0), width_mhz)
    caps = fields.get("vht_caps_info", "")
    hostapd = Hostapd(
        instance,
        _PHASES.get(fields["state"], Phase.PREPARING),
        BLOCKS.get((channel, width_mhz)),
        widest_mhz=widest_mhz(ht, modes),
        beacon_s=numbers["beacon_int"] * TIME_UNIT_S,
        bss_count=max(1, sum(key.startswith("bss[") for key in fields)),
        stations=sum(max(0, count) for key, count in numbers.items() if key.startswith("num_sta[")),
        cac_left_s=numbers.get("cac_time_left_seconds"),
    )
    vht_160 = bool(re.fullmatch("[0-9a-f]{1,8}", caps) and int(caps, 16) & _VHT_160_BITS)
    return Status(hostapd, ht, modes, vht_160)


def parse_radar(line: str) -> Mask | None:
    """The channels named by a radar event. Its fields come in any order, and cf1 can be 0."""
    match = _RADAR.search(line)
    if not match:
        return None
    pairs = re.findall(r"(\w+)=(-?[0-9]+)", match[1])
    freq, width, cf1, cf2 = (
        int(dict(pairs).get(k, 0)) for k in ("freq", "chan_width", "cf1", "cf2")
    )
    return spectrum(freq, width, cf1, cf2) or None


def start_commands(block: Block, status: Status) -> list[str]:
    settings: dict[str, object] = {"channel": block.channel}
    if status.ht:
        # hostapd adds these flags to the user's own, and resets only the 40 MHz side.
        settings["ht_capab"] = {1: "[HT40+]", -1: "[HT40-]", 0: "[]"}[block.secondary_offset]
    for mode in status.modes:
        settings[f"{mode}_oper_chwidth"] = {80: 1, 160: 2}.get(block.width_mhz, 0)
        settings[f"{mode}_oper_centr_freq_seg0_idx"] = channel_at(block.center_mhz)
        if mode != "eht":
            settings[f"{mode}_oper_centr_freq_seg1_idx"] = 0
    if block.width_mhz == 160 and "vht" in status.modes and not status.vht_160:
        settings["vht_capab"] = "[VHT160]"  # hostapd drops it when it narrows
    return [*(f"SET {key} {value}" for key, value in settings.items()), "ENABLE"]


def switch_command(block: Block, count: int, status: Status) -> str:
    words = [
        f"CHAN_SWITCH {count} {frequency_mhz(block.channel)}",
        f"sec_channel_offset={block.secondary_offset}",
        f"center_freq1={block.center_mhz}",
        f"bandwidth={block.width_mhz}",
        "blocktx",
        *(["ht"] if status.ht else []),
        *status.modes,
    ]
    return " ".join(words)


def arm_command(channels: tuple[int, ...]) -> str:
    # An empty list would mean every channel. Channel 1 means none, as it is not in this band.
    return "SET chanlist " + " ".join(map(str, channels or (1,)))
