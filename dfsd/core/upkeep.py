"""What must hold beside the state machine: the armed escape, the power, the kernel's DFS states."""

import math

from dfsd.core.budget import Beacons, budget_warning
from dfsd.core.choice import Option
from dfsd.core.commands import Arm, Command, NotifyRadar, Reread, SetPower, Turn
from dfsd.core.events import Phase
from dfsd.core.site import Site
from dfsd.core.view import RadioView
from dfsd.rules.channels import Block, Mask, format_channels
from dfsd.rules.power import conducted_limit_dbm

_RETRY_S = 5.0
_REREAD_S = 30.0
# An unused CAC leaves the kernel 2 s late at most. One that stays longer will not go by itself.
_STUCK_S = 5.0
_RELAYED_S = 0.1  # for the kernel to hand another radio's radar on
_ECHO_S = 2.0


class Upkeep:
    def __init__(self, view: RadioView) -> None:
        self._view = view
        self._radio = view.settings.interface
        self.escape: Option | None = None
        self._armed: tuple[str, tuple[int, ...]] | None = None
        self._power: tuple[Block | None, float] | None = None
        self._retry_s: dict[type, float] = {}
        self.warnings: list[str] = []
        self._warned_of: tuple[Site, Beacons] | None = None
        self._unvouched_s = math.inf
        self._reread_s = math.inf
        self._told: tuple[Mask, float] = 0, -math.inf

    @property
    def beacons(self) -> Beacons:
        view = self._view
        size_bytes = view.settings.beacon_bytes or view.beacon_bytes
        return Beacons(view.beacon_s, view.bss_count, size_bytes)

    def forget(self) -> None:
        """The radio is gone, and will come back without what was set."""
        self._armed = self._power = self.escape = None
        self._retry_s.clear()

    def on_failure(self, command: Command, now_s: float) -> None:
        self._retry_s[type(command)] = now_s + _RETRY_S
        if isinstance(command, Arm):
            self._armed = None
        elif isinstance(command, SetPower):
            self._power = None

    def arm(self, escape: Option | None, turn: Turn) -> None:
        if escape and escape.block != (self.escape and self.escape.block):
            cost = "" if escape.ready else ", after a CAC"
            message = f"on radar, the way out is {escape.block}{cost}"
            turn.note("info", "escape", self._radio, message, block=str(escape.block))
        elif self.escape and not escape:
            turn.note("warning", "escape", self._radio, "on radar, hostapd has nowhere to go")
        self.escape = escape
        self._set_chanlist((escape.block.channel,) if escape else (), turn)

    def anchor(self, block: Block, turn: Turn) -> None:
        """No radar comes here. But if somebody moves hostapd, it must not choose for itself."""
        self.escape = None
        self._set_chanlist(block.channels[:1], turn)

    def _set_chanlist(self, channels: tuple[int, ...], turn: Turn) -> None:
        assert self._view.hostapd is not None
        armed = self._view.hostapd.instance, channels
        if armed != self._armed and turn.due(self._retry_s.get(Arm, -math.inf)):
            self._armed = armed
            turn.commands.append(Arm(self._radio, channels))

    def cap_power(self, site: Site, mask: Mask, turn: Turn) -> None:
        """`mask` includes where the radio is going, so the cap is there before it arrives."""
        transmitter = site.settings.transmitter
        if transmitter is None or not mask & site.rules.permitted:
            return
        power = self._view.on_air, max(0.0, conducted_limit_dbm(site.rules, mask, transmitter))
        if power != self._power and turn.due(self._retry_s.get(SetPower, -math.inf)):
            self._power = power
            turn.commands.append(SetPower(self._radio, power[1]))

    def warn(self, site: Site, turn: Turn) -> None:
        # A hostapd that is starting may be about to set the country.
        hostapd, country = self._view.hostapd, site.country_warning()
        early = not hostapd or hostapd.phase is Phase.PREPARING
        if (early and country) or not self._view.hostapd_tried:
            return
        if self._warned_of == (site, self.beacons):
            return
        self._warned_of = site, self.beacons
        texts = [
            country and f"{country}; the limits of both apply",
            *(concern.text for concern in site.concerns()),
            budget_warning(site.rules, self.beacons),
        ]
        warnings = [text for text in texts if text]
        for warning in warnings:
            if warning not in self.warnings:
                turn.note("warning", "setup", self._radio, warning)
        self.warnings = warnings

    def tell_kernel(self, mask: Mask, idle: bool, turn: Turn) -> None:
        """This starts a whole new NOP there, so it is kept for when the kernel would let an AP
        start without any CAC."""
        self._told = mask, turn.now_s
        turn.commands += NotifyRadar(self._radio, mask, idle), Reread(self._radio)

    def is_echo(self, mask: Mask, at_s: float) -> bool:
        """Whether a radar report only repeats what dfsd has just told the kernel."""
        told, told_s = self._told
        return not mask & ~told and abs(at_s - told_s) < _ECHO_S

    def mend_kernel(self, site: Site, idle: bool, turn: Turn) -> None:
        view, ledger = self._view, self._view.ledger
        # Outside ETSI an unvouched CAC either expires or is kept up by somebody's monitoring.
        lasting = site.usable if site.hardware.region == "etsi" and not site.hands_off else 0
        stuck = 0 if site.hardware.offloaded else view.unvouched & (ledger.barred | lasting)
        self._unvouched_s = min(self._unvouched_s, turn.now_s) if stuck else math.inf
        wait_s = _RELAYED_S if stuck & ledger.barred else _STUCK_S
        if stuck and turn.due(max(self._unvouched_s + wait_s, self._told[1] + _REREAD_S)):
            message = f"voiding the kernel's CAC on {format_channels(stuck)}, which does not count"
            turn.note("warning", "kernel", self._radio, message)
            self.tell_kernel(stuck, idle, turn)
            turn.due(turn.now_s + _REREAD_S)
        # The event that ends the kernel's NOP, or expires its CAC, may never come.
        if not (view.unavailable & ~ledger.barred or view.unvouched & site.usable):
            self._reread_s = math.inf
        elif self._reread_s == math.inf or turn.due(self._reread_s):
            if self._reread_s < math.inf:
                turn.commands.append(Reread(self._radio))
            self._reread_s = turn.now_s + _REREAD_S
            turn.due(self._reread_s)
