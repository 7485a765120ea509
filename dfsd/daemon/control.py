"""The control socket: one line of JSON in, one out. It never keeps a radar waiting for long."""

import asyncio
import contextlib
import json
import os
import socket
from collections.abc import Awaitable, Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from dfsd.core.events import RadarDetected, Source, Tick
from dfsd.daemon import report
from dfsd.daemon.daemon import Daemon
from dfsd.daemon.report import Json
from dfsd.errors import DfsdError, InputError, parse_input
from dfsd.rules.channels import Block, channels_in, parse_block

MAX_REQUEST_BYTES = 4096
MAX_CLIENTS = 16
CLIENT_S = 2.0
_ENTRIES_AT_A_TIME = 20


def bind(path: Path) -> socket.socket:
    """Take the path, before anything else is done, or fail because another daemon has it."""
    listener = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_socket():
            with socket.socket(socket.AF_UNIX, socket.SOCK_STREAM) as probe:
                probe.setblocking(False)
                with contextlib.suppress(ConnectionRefusedError):
                    probe.connect(str(path))
                    raise DfsdError(f"{path}: another dfsd is already running there")
            path.unlink()
        elif path.exists():
            raise DfsdError(f"{path}: exists and is no socket; move it, or change control_socket")
        # The file takes its mode from the socket, so it is never open to others, even briefly.
        os.fchmod(listener.fileno(), 0o600)
        listener.bind(str(path))
        path.chmod(0o600)
        listener.listen(64)
    except BaseException as error:
        listener.close()
        if isinstance(error, OSError):
            raise DfsdError(f"{path}: cannot make the control socket: {error.strerror}") from None
        raise
    return listener


def _radio(daemon: Daemon, request: Json, needed: bool) -> str:
    names, name = list(daemon.master.aps), request.get("radio")
    if name is None and not needed:
        return daemon.config.receivers[0].interface
    if not names:
        raise DfsdError("this machine has no access point")
    if name is None and len(names) == 1:
        return names[0]
    if name not in names:
        problem = "" if name is None else f"there is no radio {name}; "
        raise InputError(f"{problem}name a radio with --radio: {', '.join(names)}")
    return str(name)


def _block(request: Json) -> Block:
    return parse_input(parse_block, str(request.get("block")))


def _reading(make: Callable[[Daemon], Json]) -> Callable[[Daemon, Json], Json]:
    def read(daemon: Daemon, request: Json) -> Json:
        daemon.emit(Tick())  # reasons name the time left
        result = make(daemon)
        radio = request.get("radio") is not None and _radio(daemon, request, needed=True)
        if radio and "radios" in result:
            result["radios"] = [each for each in result["radios"] if each["interface"] == radio]
        if radio and "entries" in result:
            result["entries"] = [each for each in result["entries"] if each["radio"] in (radio, "")]
        return result

    return read


def _switch(daemon: Daemon, request: Json) -> Json:
    block, radio = _block(request), _radio(daemon, request, needed=True)
    if refusal := daemon.switch(radio, block):
        raise DfsdError(f"{radio} will not go to {block}: {refusal}")
    return report.status(daemon) | {"radio": radio, "accepted": str(block)}


def _radar(daemon: Daemon, request: Json) -> Json:
    block, radio = _block(request), _radio(daemon, request, needed=False)
    if not (mask := block.mask & daemon.master.dfs):
        raise DfsdError(f"{block} has no DFS channel, so there is nothing to bar")
    daemon.emit(RadarDetected(radio, mask, Source.OPERATOR))
    return report.status(daemon) | {"barred": channels_in(mask), "nop_s": daemon.master.nop_s}


def _drill(daemon: Daemon, request: Json) -> Json:
    from dfsd.daemon.drilling import answer

    return answer(daemon, _radio(daemon, request, needed=True), request)


class Command(NamedTuple):
    """Each function raises DfsdError."""

    answer: Callable[[Daemon, Json], Json]
    while_idle: Callable[[str], Json] | None = None  # it is told why no radio is steered
    reloads: bool = False  # the config is read again first


COMMANDS = {
    "status": Command(_reading(report.status), report.idle_status),
    "channels": Command(_reading(report.channels)),
    "history": Command(_reading(report.history)),
    "radars": Command(_reading(report.radars)),
    "peers": Command(_reading(report.peers)),
    "trace": Command(_reading(report.trace)),
    "drill": Command(_drill),
    "reload": Command(lambda d, _: _reading(report.status)(d, {}), report.idle_status, True),
    "switch": Command(_switch),
    "radar": Command(_radar),
}


def parse(request: object) -> tuple[Command, Json]:
    if isinstance(request, dict) and (command := COMMANDS.get(str(request.get("command")))):
        return command, request
    *most, last = COMMANDS
    raise InputError(f'send {{"command": ...}}: {", ".join(most)} or {last}')


def answer(daemon: Daemon, request: object) -> Json:
    command, arguments = parse(request)
    return command.answer(daemon, arguments)


def _encode(reply: Json) -> Iterator[str]:
    """In pieces, between which the event loop can attend to the radios."""
    entries = reply.pop("entries", None)
    if entries is None:
        yield json.dumps(reply)
        return
    yield json.dumps(reply)[:-1] + ', "entries": ['
    for first in range(0, len(entries), _ENTRIES_AT_A_TIME):
        yield ", " * bool(first) + json.dumps(entries[first : first + _ENTRIES_AT_A_TIME])[1:-1]
    yield "]}"


class ControlServer:
    def __init__(self, respond: Callable[[object], Awaitable[Json]]) -> None:
        self._respond = respond
        self._clients: dict[asyncio.StreamWriter, None] = {}  # oldest first
        self._server: asyncio.Server | None = None

    async def start(self, listener: socket.socket) -> None:
        self._server = await asyncio.start_unix_server(
            self._serve, sock=listener, limit=MAX_REQUEST_BYTES
        )

    def close(self) -> None:
        if self._server:
            self._server.close()
        for writer in self._clients:
            writer.transport.abort()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._clients) >= MAX_CLIENTS:
            # The oldest is the slowest, so idle clients cannot lock the operator out.
            oldest = next(iter(self._clients))
            del self._clients[oldest]
            oldest.transport.abort()
        self._clients[writer] = None
        try:
            reply = await self._reply(reader)
            async with asyncio.timeout(CLIENT_S):
                for piece in _encode(reply):
                    writer.write(piece.encode())
                    await writer.drain()
                    await asyncio.sleep(0)
                writer.write(b"\n")
                writer.close()
                await writer.wait_closed()
        except (OSError, asyncio.CancelledError):  # TimeoutError is an OSError
            writer.transport.abort()
        finally:
            self._clients.pop(writer, None)

    async def _reply(self, reader: asyncio.StreamReader) -> Json:
        try:
            async with asyncio.timeout(CLIENT_S):
                request = json.loads(await reader.readline())
        except (ValueError, RecursionError):
            problem = f"a request is one line of JSON, of {MAX_REQUEST_BYTES} bytes at most"
            return {"error": problem, "exit_status": InputError.exit_status}
        try:
            return await self._respond(request)
        except DfsdError as error:
            return {"error": str(error), "exit_status": error.exit_status}
