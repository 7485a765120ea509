"""A note of any kind with any fields, as programs could once make it."""

from typing import Any

from dfsd.core import notes

_TO_HOOK = ("radar", "move", "switch", "restart")
_TO_HISTORY = (*_TO_HOOK, "state", "started", "stopped", "damaged_state")


class Note(notes.Note):
    def __init__(
        self, level: notes.Level, kind: str, radio: str, message: str, fields: dict[str, Any]
    ) -> None:
        super().__init__(level, kind, radio, message)
        vars(self).update(_fields=fields, to_hook=kind in _TO_HOOK, to_history=kind in _TO_HISTORY)

    @property
    def fields(self) -> dict[str, Any]:
        return dict(vars(self)["_fields"])
