"""Whether this process may steer a radio, and raise priorities."""

from pathlib import Path

_CAP_NET_ADMIN, _CAP_SYS_NICE = 12, 23


def _has(capability: int) -> bool:
    for line in Path("/proc/self/status").read_text().splitlines():
        if line.startswith("CapEff:"):
            return bool(int(line.split()[1], 16) >> capability & 1)
    return False


def has_net_admin() -> bool:
    return _has(_CAP_NET_ADMIN)


def has_sys_nice() -> bool:
    return _has(_CAP_SYS_NICE)
