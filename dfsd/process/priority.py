"""Processor time for the two programs that must act within 200 ms of a radar."""

import os

# hostapd comes first: its announcement stops the data, and dfsd only has to see that it did.
HOSTAPD_NICE = -15
DFSD_NICE = -10


def favour(pid: int, nice: int) -> bool:
    """Never lowers a priority. 0 is this thread, and those that it starts from now on."""
    try:
        if os.getpriority(os.PRIO_PROCESS, pid) > nice:
            os.setpriority(os.PRIO_PROCESS, pid, nice)
    except OSError:
        return False
    return True


def stand_back() -> None:
    """This thread, and those that it starts from now on, come before no ordinary program."""
    os.setpriority(os.PRIO_PROCESS, 0, max(0, os.getpriority(os.PRIO_PROCESS, 0)))
