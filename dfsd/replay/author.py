"""Which program wrote a line. Others quote hostapd's events, as in a command that greps for one."""

import re

_OF_THE_AP = re.compile(r"hostapd|wpa_supplicant|wpad|kernel|netifd")  # netifd relays the first two
_PRIORITY = r"[a-z0-9]+\.(?:emerg|alert|crit|err|error|warn|warning|notice|info|debug):?"
_TAGGED = re.compile(
    rf"\s*(?:(?!{_PRIORITY}\s)(?P<host>[\w.-]+)\s+)??(?:(?P<priority>{_PRIORITY})\s+)?"
    r"(?P<tag>[A-Za-z/][\w./@-]*)(?P<pid>\[\d+\])?:(?:\s|$)"
)
_STARTS_A_MESSAGE = re.compile(r"(?:^|:|<\d>|IFNAME=\S+)\s*$")


def _program(head: str, after_bracket: bool) -> str | None:
    """Where a log names none, the word before a colon is an interface, or in dmesg a driver."""
    if not (tagged := _TAGGED.match(head)):
        return None
    interface = re.search(r"\d", tagged["tag"]) and not head[tagged.end() :].strip()
    by_syslog = tagged["priority"] or (tagged["host"] and not after_bracket)
    return tagged["tag"] if tagged["pid"] or (by_syslog and not interface) else None


def by_another(head: str, after_bracket: bool, leads: bool) -> bool:
    """`head` runs from the time stamp to the event. One that `leads` begins hostapd's message."""
    if program := _program(head, after_bracket):
        return not _OF_THE_AP.search(program)
    return leads and not (_STARTS_A_MESSAGE.search(head) or _OF_THE_AP.search(head))
