"""What must hold beside the state machine: the armed escape, the power, the kernel's DFS states."""

import math

from dfsd.core import together
from dfsd.core.choice import Chooser, Merit, Option
from dfsd.core.commands import Arm, Command, NotifyRadar, Reread, Turn
from dfsd.core.notes import Note, OnBlock
from dfsd.core.returning import Way
from dfsd.core.site import Site
from dfsd.core.states import InServiceMonitoring, Stage, State
from dfsd.core.view import RadioView
from dfsd.rules.channels import Block, Mask, format_channels, union

_RETRY_S = 5.0
_REREAD_S = 30.0
_NO_RIVAL = Merit(0, False, 0, False, False, 0)
_BY_SWITCH = (Way.SCOUT, Way.SWITCH)


class Safeguards:
    def __init__(self, view: RadioView, chooser: Chooser) -> None:
        self._view, self._chooser, self._radio = view, chooser, view.name
        self.escape: Option | None = None
        self._armed: tuple[str, Arm] | None = None
        self._arm_again_s = -math.inf
        self._unaccepted_s = math.inf
        self._reread_s = math.inf
        self._told_s = -math.inf
        self._echoes: list[tuple[NotifyRadar, float, float]] = []  # from when to when each may come

    def review(self, stage: Stage, for_stations: bool, idle: bool, turn: Turn) -> None:
        view, site = self._view, self._view.site
        if site is None:
            return
        # In a move hostapd may not have read of the radar yet, so its escape must stay as it is.
        moving = stage.name is State.MOVING
        channels = None if moving else self._choose_escape(site, stage, for_stations, turn)
        # Before the air is known, a cap could lift a lower one that the block in use needs.
        if view.air_known and not view.cap.busy:
            self.cap_power(site, self._reach(site, stage), turn)
        if channels is not None and (not self.escape or view.capped_in_time(self.escape.block)):
            self._arm(channels, stage.block, turn)
        if not moving:
            self._mend_kernel(site, idle, turn)

    def _reach(self, site: Site, stage: Stage) -> Mask:
        """Where the radio may be sending before dfsd can cap it again."""
        view, moving, quick = self._view, stage.name is State.MOVING, self._view.caps_quickly
        coming = view.announcement.block if view.announcement else None
        if coming is None and self.escape and (moving or not quick):
            coming = self.escape.block
        # A switch to what a scout has cleared cannot wait for a slow driver either.
        plan = stage.plan if isinstance(stage, InServiceMonitoring) and not quick else None
        planned = plan.goal if plan and plan.way in _BY_SWITCH else None
        known = union(b.mask for b in (view.on_air, coming, stage.switching_to, planned) if b)
        # hostapd would escape to where dfsd does not know.
        unarmed = site.why_unsteered or not view.hostapd_tried
        if view.on_air and not (unarmed and (moving or not quick)):
            return known
        # Where a teardown costs too much, hostapd is let start on a block that nobody named.
        own = view.hostapd.block if view.hostapd and not view.hostapd_disabled else None
        strong = site.rules.permitted & ~site.rules.only_if_named
        return known | strong | site.usable | (own.mask if own else 0)

    def forget(self) -> None:
        """The radio is gone, and will come back without what was set."""
        self._armed = self.escape = None
        self._arm_again_s = -math.inf
        self._view.cap.forget()

    def doubt_power(self) -> None:
        """Whoever applies new settings may have reset the power, as OpenWrt does each time."""
        self._view.cap.doubt()

    def on_failure(self, command: Command, now_s: float) -> None:
        if isinstance(command, Arm):
            self._armed, self._arm_again_s = None, now_s + _RETRY_S

    def _choose_escape(
        self, site: Site, stage: Stage, for_stations: bool, turn: Turn
    ) -> tuple[int, ...] | None:
        """The channels to arm hostapd with, unless it is to be left as it is."""
        block, hostapd = stage.block, self._view.hostapd
        movable = hostapd or self._view.node
        if site.why_unsteered and not together.keeps_together(site):
            self.escape = None
        elif block and movable and stage.name not in (State.CAC_AHEAD, State.STOPPING):
            if block.mask & site.dfs:
                self._set_escape(self.best_escape(site, block, for_stations), turn)
                channels: tuple[int, ...] = (self.escape.block.channel,) if self.escape else ()
            else:
                # No radar comes here, but hostapd must not choose for itself if it is moved.
                self.escape, channels = None, block.channels[:1]
            return channels if hostapd else None
        return None

    def best_escape(self, site: Site, block: Block, for_stations: bool) -> Option | None:
        if not (site.leader and site.leader.block):
            return self._chooser.escape(block, for_stations)
        joint = together.joint_escape(self._view, block)
        return Option(joint, _NO_RIVAL, ready=True, plain=True) if joint else None

    def _arm(self, channels: tuple[int, ...], block: Block | None, turn: Turn) -> None:
        hostapd, site = self._view.hostapd, self._view.site
        assert hostapd is not None and site is not None
        hidden = site.to_hide([self.escape.block], block) if self.escape and block else 0
        armed = hostapd.instance, Arm(self._radio, channels, hidden)
        if armed != self._armed and turn.due(self._arm_again_s):
            self._armed = armed
            turn.commands.append(armed[1])

    def _set_escape(self, escape: Option | None, turn: Turn) -> None:
        if escape and escape.block != (self.escape and self.escape.block):
            cost = "" if escape.ready else ", after a CAC"
            message = f"if radar comes, the escape is {escape.block}{cost}"
            turn.tell(OnBlock("info", "escape", self._radio, message, str(escape.block)))
        elif self.escape and not escape:
            turn.tell(Note("warning", "escape", self._radio, "if radar comes, there is no escape"))
        self.escape = escape

    def cap_power(self, site: Site, mask: Mask, turn: Turn) -> None:
        """`mask` includes where the radio is going, so the cap is there before it arrives."""
        self._view.cap.send(site, self._view.on_air, mask, turn)

    def tell_kernel(self, mask: Mask, idle: bool, turn: Turn) -> None:
        """This starts a whole new NOP there, so it is kept for when the kernel would let an AP
        start without any CAC."""
        order, now_s = NotifyRadar(self._radio, mask, idle), turn.now_s
        self._echoes = [each for each in self._echoes if each[2] > now_s and each[0] != order]
        self._echoes.append((order, now_s - self._view.platform.echo_s, math.inf))
        self._told_s = now_s
        turn.commands += order, Reread(self._radio)

    def on_told(self, done: NotifyRadar, now_s: float) -> None:
        """An order may wait for seconds behind another, and its echo with it."""
        platform = self._view.platform
        self._echoes = [
            (order, from_s, max(from_s + 2 * platform.echo_s, now_s + platform.relays_s))
            if order is done
            else (order, from_s, until_s)
            for order, from_s, until_s in self._echoes
        ]

    def is_echo(self, mask: Mask, at_s: float) -> bool:
        """Whether a radar report only repeats what dfsd has just told the kernel."""
        return any(not mask & ~order.mask and a < at_s < b for order, a, b in self._echoes)

    def _mend_kernel(self, site: Site, idle: bool, turn: Turn) -> None:
        view, ledger = self._view, self._view.ledger
        # Outside ETSI an unaccepted CAC either expires or is kept up by somebody's monitoring.
        lasting = site.usable if site.hardware.region == "etsi" and not site.why_unsteered else 0
        stuck = 0 if site.hardware.offloaded else view.unaccepted & (ledger.barred | lasting)
        self._unaccepted_s = min(self._unaccepted_s, turn.now_s) if stuck else math.inf
        # A peer's radar may be old, and outside ETSI the kernel drops the CAC by itself.
        urgent = stuck and stuck & ledger.barred & (lasting | ~ledger.from_peers)
        wait_s = site.platform.relays_s if urgent else site.platform.expires_s
        if stuck and turn.due(max(self._unaccepted_s + wait_s, self._told_s + _REREAD_S)):
            message = f"voiding the kernel's CAC on {format_channels(stuck)}, which does not count"
            turn.tell(Note("warning", "kernel", self._radio, message))
            self.tell_kernel(stuck, idle, turn)
            turn.due(turn.now_s + _REREAD_S)
        # The event that ends the kernel's NOP, or expires its CAC, may never come.
        if not (view.unavailable & ~ledger.barred or view.unaccepted & site.usable):
            self._reread_s = math.inf
        elif self._reread_s == math.inf or turn.due(self._reread_s):
            if self._reread_s < math.inf:
                turn.commands.append(Reread(self._radio))
            self._reread_s = turn.now_s + _REREAD_S
            turn.due(self._reread_s)
