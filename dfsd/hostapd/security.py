"""Whether each station of one BSS could join another with what it has. No I/O."""

from typing import NamedTuple

from dfsd.hostapd.files import Keys

# A station that has one variant of a method, such as FT-SAE, has its plain form too.
_METHODS = ("SUITE-B", "PSK", "SAE", "EAP")
_USUAL_CIPHER = "CCMP"
_PMF_REQUIRED = 2


class Security(NamedTuple):
    methods: frozenset[str] = frozenset()  # none, on an open network
    ciphers: frozenset[str] = frozenset()  # of WPA2 and WPA3
    keys: Keys | None = None  # None if hostapd's config cannot be read


def parse_security(reply: str, keys: Keys | None) -> Security | None:
    """From GET_CONFIG."""
    fields = {key: value for key, _, value in (each.partition("=") for each in reply.split("\n"))}
    if "bssid" not in fields:
        return None
    variants = fields.get("key_mgmt", "").split()
    methods = (next((name for name in _METHODS if name in each), each) for each in variants)
    ciphers = fields.get("rsn_pairwise_cipher", "").split()
    return Security(frozenset(methods), frozenset(ciphers), keys)


def _keys_differ(ours: Keys, theirs: Keys) -> bool:
    """A passphrase is not compared with a key that was derived from one."""
    pairs = (ours.passphrases, theirs.passphrases), (ours.derived, theirs.derived)
    return bool(ours.listed - theirs.listed) or any(other and own - other for own, other in pairs)


def why_unlike(ours: Security, theirs: Security) -> str | None:
    """What the other BSS has that would keep a station out, or protect it less."""
    if ours.methods - theirs.methods or bool(ours.methods) != bool(theirs.methods):
        own, other = (" and ".join(sorted(each.methods)) or "none" for each in (ours, theirs))
        return f"other security ({other} in place of {own})"
    if ({_USUAL_CIPHER} & ours.ciphers or ours.ciphers) - theirs.ciphers:
        return "other ciphers"
    if not (ours.methods and ours.keys and theirs.keys):
        return None
    own_pmf, other_pmf = ours.keys.pmf, theirs.keys.pmf
    if own_pmf < other_pmf == _PMF_REQUIRED or (own_pmf == _PMF_REQUIRED and not other_pmf):
        return "another setting of 802.11w"
    return "another key" if _keys_differ(ours.keys, theirs.keys) else None
