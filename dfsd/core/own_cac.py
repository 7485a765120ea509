"""A CAC that dfsd runs without hostapd: in one piece, chained, or off-channel.

The kernel's CAC has a fixed length and cannot be repeated once it has finished. So a longer one
is a row of looks, each ended before the kernel's timer. Only the last is left to finish.

A paused hostapd would beacon as its link came back up, so there the earlier looks run aside, on an
interface of dfsd's own. The last cannot be ended.
"""

import math
from collections import deque
from collections.abc import Sequence

from dfsd.core.commands import Command, LinkDown, Listen, ReleaseChain, Turn
from dfsd.core.events import CacAborted, CacFinished, Done, Hardware, OtherInterface, RadioEvent
from dfsd.core.ledger import Ledger
from dfsd.core.notes import CacPassed, Note
from dfsd.core.site import Site
from dfsd.rules.channels import Block, Mask

LONGEST_GAP_S = 0.5


class OwnCac:
    def __init__(
        self,
        listener: str,
        block: Block,
        site: Site,
        ledger: Ledger,
        hardware: Hardware,
        background: bool = False,
        paused: bool = False,
        aside: bool = False,  # every look, since there is no AP interface
    ) -> None:
        self.listener, self.block, self.paused, self.aside = listener, block, paused, aside
        self.passed = self.refused = False
        self.failure: str | None = None
        self.resume_s: float | None = -math.inf  # None while the radio is on the channel
        self._ledger = ledger
        self._platform = site.platform
        self._background = background
        self._mask = block.mask & site.dfs
        self._lasts_s = site.rules.cac_lasts_s
        self._kernel_cac_s = hardware.cac_for(block.mask)
        unproven = site.unproven(self._mask, ledger.cleared)
        self._need_s = site.rules.cac_for(unproven) if unproven else 0.0
        self._look_s = self._kernel_cac_s * 11 / 12
        self._within_s = math.inf
        self._pause_s: float | None = None
        limits, rhythm = site.rules.off_channel_for(self._mask), site.settings.off_channel_cac
        if listener != site.settings.interface and limits and rhythm and unproven:
            self._need_s, self._within_s = max(limits.listen_s, self._need_s), limits.within_s
            self._look_s, self._pause_s = min(self._look_s, rhythm.look_s), rhythm.pause_s
        self._looks: deque[tuple[float, float]] = deque()
        self._asked: Command | None = None
        self._asked_s = -math.inf
        self._since_s: float | None = None
        self._aborted_s = math.inf
        self._expect_abort = False
        self.longest_gap_s = 0.0

    @property
    def method(self) -> str:
        if self._pause_s is not None:
            return "off-channel CAC"
        return "chained CAC" if self._need_s > self._kernel_cac_s else "CAC"

    def heard_s(self, until_s: float) -> float:
        """The ended looks that still count at that time."""
        while self._looks and self._looks[0][0] < until_s - self._within_s:
            self._looks.popleft()
        return sum(end_s - start_s for start_s, end_s in self._looks)

    def ends_s(self, now_s: float) -> float:
        """An estimate, for the countdown."""
        missing_s = max(0.0, self._need_s - self._kernel_cac_s - self.heard_s(now_s))
        looks = math.ceil(missing_s / self._look_s)
        began_s = now_s if self._since_s is None else self._since_s
        return began_s + looks * (self._look_s + (self._pause_s or 0.0)) + self._kernel_cac_s

    def _is_last_look(self, since_s: float) -> bool:
        ends_s = since_s + self._platform.cac_overdue_s(self._kernel_cac_s)
        return self.heard_s(ends_s) + self._kernel_cac_s >= self._need_s

    def listen(self, turn: Turn) -> None:
        aside = self.aside or (self.paused and not self._is_last_look(turn.now_s))
        self._asked = Listen(self.listener, self.block, self._background, self.paused, aside)
        self._asked_s, self._since_s, self.resume_s = turn.now_s, None, None
        turn.commands.append(self._asked)

    def stop(self, turn: Turn) -> None:
        if self._background or self.paused:
            turn.commands.append(ReleaseChain(self.listener))
        elif self.resume_s is None and not self.passed:
            turn.commands.append(LinkDown(self.listener))

    def hear(self, event: RadioEvent, now_s: float) -> None:
        if isinstance(event, CacFinished) and event.mask & self._mask:
            self._on_finished(event.mask, now_s)
        elif isinstance(event, CacAborted) and event.mask & self._mask:
            self._on_aborted(now_s)
        elif isinstance(event, Done) and event.command is self._asked:
            self._on_begun(event.error, now_s)

    def _on_begun(self, error: str | None, now_s: float) -> None:
        self._asked, self._since_s = None, now_s
        if error:
            self.failure, self.refused = f"the kernel refused the CAC: {error}", True
        elif self._looks and self._pause_s is None:
            gap_s = now_s - self._looks[-1][1]
            self.longest_gap_s = max(self.longest_gap_s, gap_s)
            if gap_s > LONGEST_GAP_S:
                self.failure = f"a gap of {gap_s:.2f} s is over the limit of {LONGEST_GAP_S} s"

    def _on_aborted(self, now_s: float) -> None:
        # Restarting the kernel's CAC aborts the one before, and that report may lag.
        recent = self._since_s is None or now_s < self._since_s + self._platform.abort_lags_s
        if recent and (self._expect_abort or self._asked):
            self._expect_abort = False
        else:
            self._aborted_s = min(self._aborted_s, now_s)

    def _on_finished(self, mask: Mask, now_s: float) -> None:
        if self._since_s is None or self._aborted_s < math.inf:
            return
        early = now_s < self._asked_s + self._kernel_cac_s - 0.05
        if early or not self._is_last_look(self._since_s):
            self.failure = "the kernel ended the CAC too soon"
            return
        self._ledger.clear(mask & self._mask, now_s, self._lasts_s, now_s)
        if self._need_s > self._kernel_cac_s:
            self._ledger.note_long_cac(mask & self._mask, now_s)
        self.passed = not self._mask & ~self._ledger.cleared
        if not self.passed:
            self.failure = "the result named only a part of the block"

    def review(self, turn: Turn) -> None:
        since_s = self._since_s
        if self.passed or self.failure or since_s is None:
            return
        if self._aborted_s < math.inf:
            if turn.due(self._aborted_s + self._platform.radar_follows_abort_s):
                self.failure = "the CAC was aborted"
        elif self._is_last_look(since_s):
            if turn.due(since_s + self._platform.cac_overdue_s(self._kernel_cac_s)):
                self.failure = "the CAC's result never came"
        elif turn.due(since_s + self._look_s):
            self._end_look(since_s, turn)

    def _end_look(self, since_s: float, turn: Turn) -> None:
        if turn.now_s >= self._asked_s + self._kernel_cac_s:
            self.failure = "dfsd was held up until the kernel's CAC had run out"
            return
        self._looks.append((since_s, turn.now_s))
        if self._pause_s is None:
            self._expect_abort = True
            self.listen(turn)
        else:
            self.stop(turn)
            self._since_s, self.resume_s = None, turn.now_s + self._pause_s

    def why_failed(self, site: Site, others: Sequence[OtherInterface]) -> str | None:
        if self.refused:
            return f"{self.failure}; likely cause: {site.why_cac_refused(self.block, others)}"
        return self.failure

    def report(self, turn: Turn, radio: str) -> None:
        """Say how it ended."""
        what = f"{self.method} on {self.block}"
        what += "" if self.listener == radio else f" by {self.listener}"
        if not self.passed:
            turn.tell(Note("warning", "cac_failed", radio, f"{what} failed: {self.failure}"))
            return
        listened_s = round(self.heard_s(turn.now_s) + self._kernel_cac_s, 2)
        looks = len(self._looks) + 1, round(self.longest_gap_s, 4)
        turn.tell(CacPassed("info", radio, f"{what} passed", str(self.block), listened_s, *looks))
