"""Keeps the ledger on disk, with as few writes as the rules allow."""

import asyncio
import math
from collections.abc import Callable

from dfsd.core.ledger import Record
from dfsd.core.master import Master
from dfsd.core.notes import Milestone, Note
from dfsd.core.view import UsualWidth
from dfsd.daemon import statefile
from dfsd.daemon.host import Host
from dfsd.daemon.saving import Saver
from dfsd.daemon.statefile import DamagedError, SavedState
from dfsd.inputs.durations import format_duration
from dfsd.paths import LEDGER_FILE
from dfsd.rules.channels import channels_in

FILE = LEDGER_FILE
# A NOP is saved as ending a little late, so that repeats of one radar need no further write.
_ECHO_MARGIN_S = 2.0
_FLOOD_MARGIN_S = 60.0


def _own_ends_s(records: dict[int, Record]) -> dict[int, float]:
    now_s = asyncio.get_running_loop().time()
    return {channel: r.own_until_s for channel, r in records.items() if r.own_until_s > now_s}


def _to_save(ends_s: dict[int, float], saved: dict[int, float]) -> dict[int, float]:
    """Each end with its margin, unless what is saved still covers it."""

    def with_margin(end_s: float, saved_s: float | None) -> float:
        if saved_s is None:
            return end_s + _ECHO_MARGIN_S
        return saved_s if saved_s >= end_s else end_s + _FLOOD_MARGIN_S

    return {channel: with_margin(end_s, saved.get(channel)) for channel, end_s in ends_s.items()}


class Memory:
    def __init__(
        self, host: Host, tell: Callable[[Note], None], inherited: bytes | None = None
    ) -> None:
        """`inherited` is what the Daemon before this one left `unsaved`."""
        self._host = host
        self._tell = tell
        self._inherited = bool(inherited)
        self._damage: str | None = None
        self.saved = SavedState()
        self.saver = Saver("the ledger", self._save, tell)
        self._master: Master | None = None
        self._revision = -1
        self._barred_until_s: dict[int, float] = {}
        self._own_until_s: dict[int, float] = {}
        self._long_cacs: list[float] = []
        self._widths: dict[str, UsualWidth] = {}
        try:
            if (data := inherited or host.read(FILE)) is not None:
                self.saved = statefile.decode(data, host.boot_id, asyncio.get_running_loop().time())
        except DamagedError as error:
            self._damage = str(error)
        except OSError as error:
            self._damage = str(error.strerror)

    def attach(self, master: Master, now_s: float) -> None:
        self._master = master
        master.ledger.boot = statefile.boot_name(self._host.boot_id)
        self._widths = self.saved.usual_widths
        self._barred_until_s = {
            channel: record.barred_until_s
            for channel, record in self.saved.records.items()
            if record.barred_until_s > -math.inf
        }
        self._own_until_s = _own_ends_s(self.saved.records)
        if self._damage:
            try:
                fate = f"kept as {self._host.set_aside(FILE)}"
            except OSError as error:
                fate = f"not set aside ({error.strerror})"
            master.lose_memory(now_s)
            message = (
                f"{FILE} cannot be used: {self._damage}. It is {fate}. A radar may be in it, so"
                f" the DFS channels are barred for {format_duration(master.nop_s)}"
            )
            self._tell(Milestone("error", "damaged_state", "", message))
        # After a boot, or each restart in this one would start the NOPs afresh.
        if self.saved.records and (self._inherited or not self.saved.same_boot):
            self.saver.request()

    def review(self) -> None:
        """Ask for a write if the file would no longer be strict enough, or needlessly so."""
        master = self._master
        assert master is not None
        # Only a radio without a width in its config needs hostapd's remembered.
        widths = {
            name: view.usual
            for name, ap in master.aps.items()
            if (view := ap.view).usual and not (view.settings.preferred or view.settings.width_mhz)
        }
        ledger = master.ledger
        if ledger.revision == self._revision and widths == self._widths:
            return
        barred = {channel: ledger.records[channel] for channel in channels_in(ledger.barred)}
        ends_s = {channel: record.barred_until_s for channel, record in barred.items()}
        barred_until_s = _to_save(ends_s, self._barred_until_s)
        own_until_s = _to_save(_own_ends_s(barred), self._own_until_s)
        long_cacs = [r.long_cac_s for r in ledger.records.values() if r.long_cac_s is not None]
        if (barred_until_s, own_until_s, long_cacs, widths) != (
            self._barred_until_s,
            self._own_until_s,
            self._long_cacs,
            self._widths,
        ):
            self.saver.request()
        self._revision, self._barred_until_s = ledger.revision, barred_until_s
        self._own_until_s, self._long_cacs, self._widths = own_until_s, long_cacs, widths

    def unsaved(self) -> bytes | None:
        """The ledger, if the disk does not have it."""
        return self._encode() if self.saver.problem else None

    def _encode(self) -> bytes:
        assert self._master is not None
        now_s = asyncio.get_running_loop().time()
        records = self._master.ledger.records
        return statefile.encode(
            records,
            self._barred_until_s,
            self._widths,
            self._host.boot_id,
            now_s,
            self._own_until_s,
        )

    async def _save(self) -> None:
        await self._host.write(FILE, self._encode())
