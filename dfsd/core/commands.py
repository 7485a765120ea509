"""What the core asks for."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from dfsd.rules.channels import Block, Mask

if TYPE_CHECKING:
    from dfsd.core.notes import Note


@dataclass(frozen=True)
class _Order:
    """Done follows each."""

    radio: str


@dataclass(frozen=True)
class Arm(_Order):
    """Name the channels to which hostapd may escape by itself: the lowest of each block."""

    channels: tuple[int, ...]
    hidden: Mask = 0  # it is to take these for barred, and so escape to a narrower block


@dataclass(frozen=True)
class StartAp(_Order):
    """Enable a disabled hostapd on this block. It runs the CAC if the kernel wants one."""

    block: Block


@dataclass(frozen=True)
class Switch(_Order):
    """Announce a switch. Data is held back meanwhile, in case a radar comes.

    It is refused unless hostapd has just said that it is enabled, and still on `origin`.
    """

    block: Block
    count: int
    origin: Block | None = None
    # Later the block's CAC may have lapsed, and hostapd would answer with a teardown.
    by_s: float = field(default=math.inf, compare=False)


class Pause(_Order):
    """Send the stations off and stop the beacons, but leave hostapd and its interfaces up."""


@dataclass(frozen=True)
class Resume(_Order):
    """Start the beacons of an enabled hostapd again, on its own block, and perhaps switch at once.

    It is refused after `by_s`. A CAC that still runs is ended by a link down.
    """

    block: Block
    by_s: float = math.inf
    switch: Switch | None = None


class Disable(_Order):
    """Disable hostapd. This is a teardown: it deletes interfaces, and perhaps a bridge."""


class StopAp(_Order):
    """Stop the beacons in the kernel, without hostapd."""


class LinkDown(_Order):
    """Also the only way to end a CAC early, unless it runs on the background chain."""


@dataclass(frozen=True)
class Listen(_Order):
    """Start a CAC without hostapd, in place of any that is running."""

    block: Block
    background: bool = False
    paused: bool = False  # hostapd is enabled, so its link must stay up
    aside: bool = False  # on an interface of dfsd's own, where hostapd does not hear the result


class ReleaseChain(_Order):
    """dfsd's own interface is no longer needed. This ends its CAC, if that still runs."""


@dataclass(frozen=True)
class SendStationsAway(_Order):
    """Ask them to move to another BSS of their network. StationsMoved follows in any case."""

    may_drop: bool  # if not, nobody is asked unless everybody can be
    forced: bool = False  # whatever hostapd.conf says


class InviteStations(_Order):
    """Ask those that were sent away to come back."""


class ReadTraffic(_Order):
    """TrafficSeen follows."""


@dataclass(frozen=True)
class NotifyRadar(_Order):
    """The kernel takes this only from an interface that is up."""

    mask: Mask
    raise_link: bool = False  # safe only while hostapd is disabled; it would beacon otherwise


@dataclass(frozen=True)
class SetPower(_Order):
    """Cap the power at the antenna port."""

    conducted_dbm: float


@dataclass(frozen=True)
class PollStations(_Order):
    """Unless a station has been heard within this time, ask each for a sign of life."""

    within_s: float


class Reread(_Order):
    """Read the kernel's DFS states again."""


@dataclass(frozen=True)
class HoldDown(_Order):
    """Take another interface of the radio down, and mark it so that a later dfsd knows why."""

    interface: str
    block: Block


@dataclass(frozen=True)
class LetUp(_Order):
    """Undo a HoldDown."""

    interface: str
    afresh: bool = False  # a mesh is to join where its config says, not where it last was


@dataclass(frozen=True)
class SwitchMesh(_Order):
    """Announce a switch, which the neighbours pass on. Data is held back meanwhile."""

    interface: str
    block: Block
    count: int


@dataclass(frozen=True)
class CountNeighbours(_Order):
    """Those of a mesh that were heard within this time. NeighboursSeen follows."""

    interface: str
    within_s: float
    call: bool = False  # wpa_supplicant is then to call on those that have no link


@dataclass(frozen=True)
class Look(_Order):
    """Listen for beacons on these channels, and send nothing there. NobodyHeard may follow."""

    mask: Mask


def removes_chain(command: object) -> bool:
    """Its interface goes, and with any interface newer kernels end a switch's block on data."""
    return isinstance(command, ReleaseChain) or (isinstance(command, Listen) and command.background)


HostapdCommand = Arm | StartAp | Switch | Disable
PauseCommand = Pause | Resume
StationCommand = PollStations | SendStationsAway | InviteStations | ReadTraffic
SharingCommand = HoldDown | LetUp | SwitchMesh | CountNeighbours | Look
KernelCommand = StopAp | LinkDown | Listen | ReleaseChain | NotifyRadar | SetPower | Reread
Command = HostapdCommand | PauseCommand | StationCommand | SharingCommand | KernelCommand


@dataclass(slots=True)
class Turn:
    """One pass through the core: the time goes in; commands, notes and a deadline come out."""

    now_s: float
    events_wait: bool = False  # they may hold the very evidence that a deadline asks for
    commands: list[Command] = field(default_factory=list)
    notes: "list[Note]" = field(default_factory=list)
    deadline_s: float = math.inf

    def due(self, time_s: float) -> bool:
        """Whether the time has come. If not, the core will be woken then."""
        if self.now_s >= time_s and not self.events_wait:
            return True
        self.deadline_s = min(self.deadline_s, time_s)
        return False

    def tell(self, note: "Note") -> None:
        self.notes.append(note)
