"""The latest radars, moves and changes of state, kept across restarts."""

import contextlib
from collections import deque
from collections.abc import Callable
from typing import Any

from dfsd.core.commands import Note
from dfsd.daemon.host import Host
from dfsd.daemon.saving import Saver
from dfsd.daemon.statefile import DamagedError, seal, unseal

FILE = "history.json"
MAX_ENTRIES = 400
_KEPT = ("radar", "move", "switch", "state", "started", "stopped", "damaged_state")
# The rest is written with these, or when dfsd stops: a restless hostapd must not wear the flash.
_WORTH_A_WRITE = ("radar", "move")


def _is_entry(entry: object) -> bool:
    shape = {"time": int | float, "kind": str, "radio": str, "message": str}
    return isinstance(entry, dict) and all(isinstance(entry.get(k), t) for k, t in shape.items())


class History:
    def __init__(self, host: Host, tell: Callable[[Note], None]) -> None:
        self._host = host
        self.entries: deque[dict[str, Any]] = deque(maxlen=MAX_ENTRIES)
        self.saver = Saver("the history", self._save, tell, delay_s=1.0, pause_s=60.0)
        try:
            if (data := host.read(FILE)) is not None:
                entries = unseal(data)
                if not isinstance(entries, list) or not all(map(_is_entry, entries)):
                    raise DamagedError("its content makes no sense")
                self.entries.extend(entries)
        except (DamagedError, OSError) as error:
            with contextlib.suppress(OSError):
                host.set_aside(FILE)
            tell(Note("warning", "disk", "", f"{FILE} is set aside: {error}", {}))

    def add(self, note: Note) -> None:
        if note.kind in _KEPT:
            head = {"kind": note.kind, "radio": note.radio, "message": note.message}
            self.entries.append({"time": round(self._host.wall_s(), 3)} | head | note.fields)
        if note.kind in _WORTH_A_WRITE:
            self.saver.request()

    async def _save(self) -> None:
        await self._host.write(FILE, seal(list(self.entries)))
