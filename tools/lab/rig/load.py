"""What makes a router slow: busy processes, and a driver that takes its time."""

import ctypes
import fcntl
import mmap
import os
import socket
import struct
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_USERFAULTFD, _UFFD_API, _UFFD_REGISTER = 323, 0xC018AA3F, 0xC020AA00
_LIST_ADDRESSES = 0x8912


@contextmanager
def busy(count: int) -> Iterator[None]:
    """Each costs the emulator real time, so keep this to the moment that is measured."""
    loops = [subprocess.Popen(["sh", "-c", "while :; do :; done"]) for _ in range(count)]
    try:
        yield
    finally:
        for loop in loops:
            loop.kill()
        for loop in loops:
            loop.wait()


@contextmanager
def first_in_line() -> Iterator[None]:
    """Keeps the busy processes from coming between a time stamp and what it stamps."""
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    try:
        yield
    finally:
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))


@contextmanager
def nl80211_blocked() -> Iterator[None]:
    """Holds the lock that every nl80211 request takes, as a driver waiting for firmware does.

    The kernel lists addresses under that lock. Here it waits for a page to write them to.
    """
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    page = mmap.mmap(-1, mmap.PAGESIZE, flags=mmap.MAP_PRIVATE)
    address = ctypes.addressof(ctypes.c_char.from_buffer(page))
    faults = ctypes.CDLL(None).syscall(_USERFAULTFD, os.O_CLOEXEC)
    fcntl.ioctl(faults, _UFFD_API, struct.pack("3Q", 0xAA, 0, 0))
    fcntl.ioctl(faults, _UFFD_REGISTER, struct.pack("4Q", address, mmap.PAGESIZE, 1, 0))
    with socket.socket() as handle:
        request = struct.pack("iP", mmap.PAGESIZE, address)
        holder = threading.Thread(target=fcntl.ioctl, args=(handle, _LIST_ADDRESSES, request))
        holder.start()
        try:
            os.read(faults, 32)
            yield
        finally:
            os.close(faults)
            holder.join()
