"""An asyncio client for hostapd's control socket."""

import asyncio
import contextlib
import os
import re
import socket
import struct
from collections import deque
from collections.abc import Callable
from pathlib import Path

from dfsd.core.radio import RadioError
from dfsd.hostapd.protocol import RADAR_PROBE, Status, has_command, is_link_in_5_ghz, parse_status

_ANSWER_S = 3.0
_SLOW_ANSWER_S = 15.0  # these start and stop the driver and its firmware, or derive keys
_SLOW = ("ENABLE", "DISABLE", "UPDATE_BEACON", "RELOAD")
_STILL_THERE_S = 0.05
_LARGEST_REPLY = 65536
_MOST_AT_ONCE = 64
_NOBODY = (FileNotFoundError, ConnectionRefusedError)
_CREDENTIALS = struct.Struct("iII")
_OF_A_LINK = re.compile(r"(.+)_link([0-9]|1[0-4])")


class NobodyThereError(RadioError):
    """There is no socket, or only one that a killed hostapd has left behind."""


def instance_at(path: Path) -> str:
    """Each hostapd process makes its socket anew. Raises OSError."""
    stat = path.stat()
    return f"{stat.st_ino}:{stat.st_mtime_ns}"


def held_by_supplicant(path: Path) -> bool:
    """Its sockets lie in a folder beside hostapd's."""
    return os.access(path.parent.parent / "wpa_supplicant" / path.name, os.F_OK)


def describe(error: OSError, path: Path) -> str:
    if isinstance(error, _NOBODY) and held_by_supplicant(path):
        return (
            f"wpa_supplicant has {path.name}, and hostapd is not running there. dfsd cannot steer"
            " an AP of wpa_supplicant's, such as NetworkManager's hotspot. It only silences one"
            " that breaks the rules"
        )
    if isinstance(error, _NOBODY):
        return f"hostapd is not running (nobody answers at {path})"
    if isinstance(error, BlockingIOError):
        return "hostapd is not answering"
    return f"cannot reach hostapd at {path}: {error.strerror or error}"


class HostapdSocket:
    """Replies carry no tag but come in order, so several requests can be under way at once.

    After a time-out that order is lost. The socket then closes, and the owner opens a new one.
    """

    def __init__(self, path: Path, on_event: Callable[[str], None]) -> None:
        self.closed = False
        self.pid = 0  # hostapd's, once it has answered; 0 if it is hidden from this process
        self._path = path
        self._on_event = on_event
        self._loop = asyncio.get_running_loop()
        self._waiting: deque[tuple[str, asyncio.Future[str | RadioError]]] = deque()
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        try:
            self._socket.setblocking(False)
            # An abstract address: hostapd could not reach a file in a sandbox's private /tmp.
            self._socket.bind("")
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_PASSCRED, 1)
            self.instance = instance_at(path)
            self._socket.connect(str(path))
        except OSError as error:
            self._socket.close()
            kind = NobodyThereError if isinstance(error, _NOBODY) else RadioError
            raise kind(describe(error, path)) from None
        self._loop.add_reader(self._socket, self.catch_up)

    @property
    def replaced(self) -> bool:
        """The hostapd that it leads to has removed its socket, or another has made it anew."""
        try:
            return self.instance != instance_at(self._path)
        except OSError:
            return True

    def catch_up(self) -> None:
        for _ in range(_MOST_AT_ONCE):
            if self.closed:
                return
            try:
                data, extras, _, _ = self._socket.recvmsg(
                    _LARGEST_REPLY, socket.CMSG_SPACE(_CREDENTIALS.size)
                )
            except BlockingIOError:
                return
            except OSError as error:
                self.close(describe(error, self._path))
                return
            for _, _, credentials in extras:
                self.pid = _CREDENTIALS.unpack(credentials)[0]
            self._on_text(data.decode(errors="replace"))

    def _on_text(self, text: str) -> None:
        if text.startswith("<"):
            self._on_event(text.partition(">")[2])
        elif self._waiting:
            _, reply = self._waiting.popleft()
            if not reply.done():
                reply.set_result(text)

    async def ask(self, command: str) -> str:
        if self.closed:
            raise RadioError("hostapd is not answering")
        try:
            self._socket.send(command.encode())
        except OSError as error:
            self.close(describe(error, self._path))
            raise RadioError(describe(error, self._path)) from None
        reply: asyncio.Future[str | RadioError] = self._loop.create_future()
        self._waiting.append((command, reply))
        slow = any(waiting in _SLOW for waiting, _ in self._waiting)
        timer = self._loop.call_later(_SLOW_ANSWER_S if slow else _ANSWER_S, self.close)
        try:
            # A hostapd that is closing leaves requests unread, and the next may be up in no time.
            while not (await asyncio.wait([reply], timeout=_STILL_THERE_S))[0]:
                if self.replaced:
                    self.catch_up()
                    self.close(f"hostapd is not running (it has closed {self._path})")
        finally:
            timer.cancel()
        answer = reply.result()
        if isinstance(answer, RadioError):
            raise answer
        return answer

    async def order(self, command: str) -> None:
        answer = (await self.ask(command)).strip()
        if answer != "OK":
            raise RadioError(f"hostapd answered {answer[:40]!r} to {command}")

    def close(self, problem: str = "hostapd is not answering") -> None:
        if self.closed:
            return
        self.closed = True
        self._loop.remove_reader(self._socket)
        self._socket.close()
        for _, reply in self._waiting:
            if not reply.done():
                reply.set_result(RadioError(problem))
        self._waiting.clear()


async def ask_once(path: Path, command: str) -> str:
    with contextlib.closing(HostapdSocket(path, lambda _: None)) as connection:
        return await connection.ask(command)


async def ask_if_there(path: Path, command: str) -> str:
    """Empty if nobody answers."""
    with contextlib.suppress(RadioError):
        return await ask_once(path, command)
    return ""


async def bss_socket(first: Path, radio: str, bss: str) -> Path:
    """Where the socket of any BSS would be. `first` is that of the radio's first."""
    return await find_socket(first if bss == radio else first.with_name(bss), bss)


async def ask_status(path: Path) -> Status:
    return parse_status(await ask_once(path, "STATUS"), "", is_of_link(path))


def link_of(path: Path) -> int | None:
    """A multi-link AP has a socket for each link, beside that of the interface."""
    name = _OF_A_LINK.fullmatch(path.name)
    return int(name[2]) if name else None


def is_of_link(path: Path) -> bool:
    return link_of(path) is not None


def takes_radar_command(path: Path, reply_to_probe: str) -> bool:
    """hostapd hands each such command to link 0, at whichever socket it came."""
    return has_command(reply_to_probe) and not link_of(path)


async def try_radar_command(path: Path) -> bool:
    """Only sending it tells whether hostapd has it, so an observer must not ask."""
    return takes_radar_command(path, await ask_once(path, RADAR_PROBE))


def link_sockets(usual: Path) -> list[Path]:
    try:
        named = (_OF_A_LINK.fullmatch(path.name) for path in usual.parent.iterdir())
        return [usual.with_name(name[0]) for name in named if name and name[1] == usual.name]
    except OSError:
        return []


async def find_socket(usual: Path, interface: str) -> Path:
    """The one that steers this interface in 5 GHz."""
    if is_of_link(usual):
        return usual
    if links := link_sockets(usual):
        replies = await asyncio.gather(*(ask_if_there(path, "STATUS") for path in links))
        found = [path for path, r in zip(links, replies, strict=True) if is_link_in_5_ghz(r)]
        return found[0] if len(found) == 1 else usual
    return await _renamed(usual, interface)


async def _renamed(usual: Path, interface: str) -> Path:
    """When OpenWrt renames a BSS, its socket keeps the old name. The address tells whose it is."""
    try:
        address = Path(f"/sys/class/net/{interface}/address").read_text().strip()
        others = [path for path in usual.parent.iterdir() if path.is_socket() and path != usual]
    except OSError:
        return usual
    others, line = [path for path in others if path.name != "global"], f"bssid={address}\n"
    if not others or (await ask_if_there(usual, "GET_CONFIG")).startswith(line):
        return usual
    replies = await asyncio.gather(*(ask_if_there(path, "GET_CONFIG") for path in others))
    return next((p for p, r in zip(others, replies, strict=True) if r.startswith(line)), usual)
