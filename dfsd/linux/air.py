"""What the interfaces of one radio add up to: where the AP sends, and who else is there. No I/O."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from dfsd.core import events
from dfsd.core.events import OtherInterface
from dfsd.core.radio import Emit
from dfsd.linux.attributes import Attributes
from dfsd.linux.nl80211 import (
    IFTYPE_AP,
    IFTYPE_AP_VLAN,
    IFTYPE_MESH,
    Attr,
    Interface,
    Tuning,
    parse_countdown,
    parse_tuning,
)
from dfsd.rules.channels import EVERY_CHANNEL, Block, Mask, union

# Ad hoc, station, mesh, and both ends of Wi-Fi Direct: each picks a channel, or follows a peer's.
_LEADING_TYPES = (1, 2, 7, 8, 9)


class Air:
    """Readings can take seconds, so events keep the last one up to date."""

    def __init__(self, name: str, emit: Emit) -> None:
        self._name = name
        self._emit = emit
        self.radios: Sequence[Mask] = ()
        self.reach: Mask = EVERY_CHANNEL  # the channels of the AP's own radio in the wiphy
        self.unchecked: Mask = 0  # DFS channels for which the kernel holds no CAC
        self.revision = 0  # tells that a reading was overtaken by an event
        self.interfaces: dict[int, Interface] = {}
        self.link_id: int | None = None  # hostapd's, for the AP's own link in 5 GHz
        self._bsss: Sequence[str] | None = None  # hostapd's, those with stations first
        self._on_air_at_listing: set[int] | None = None  # when hostapd last named its BSSs
        self._announcing: dict[int, events.SwitchAnnounced] = {}
        self._air: events.AirSeen | None = None
        self._others: tuple[OtherInterface, ...] = ()
        self._pending = False
        self.cac: Block | None = None  # on the AP's own interface

    @property
    def own(self) -> Interface | None:
        return next((each for each in self.interfaces.values() if each.name == self._name), None)

    @property
    def multi_link(self) -> bool:
        return bool(self.own and self.own.link_count)

    def _on_this_radio(self, each: Interface) -> bool:
        if len(self.radios) < 2 or each.name == self._name:
            return True
        if each.tuned or each.other_band:
            return bool(each.tuned and each.tuned.block.mask & self.reach)
        return bool(self._permitted_to(each) & self.reach)

    def _permitted_to(self, each: Interface) -> Mask:
        return union(
            channels
            for number, channels in enumerate(self.radios)
            if not each.radio_mask or each.radio_mask >> number & 1
        )

    def _is_bss(self, each: Interface) -> bool:
        if each.kind == IFTYPE_MESH:
            return False  # the config names it, on a node without an AP
        if self._bsss is None:
            return each.name == self._name or (each.kind == IFTYPE_AP and not each.other_band)
        return each.name == self._name or each.name in self._bsss

    def bsss(self) -> list[Interface]:
        """Those with stations come first, since only they send data."""
        order = [*(self._bsss or ()), self._name]
        found = [i for i in self.interfaces.values() if self._on_this_radio(i) and self._is_bss(i)]
        return sorted(found, key=lambda i: order.index(i.name) if i.name in order else len(order))

    def senders(self) -> list[Interface]:
        """What must stop for the AP to be silent, and other APs on the very same channel."""
        own = [self._with_link_id(each) for each in self.bsss()]
        tunings = {each.beaconing for each in own} - {None}
        others = [i for i in self.interfaces.values() if i.beaconing in tunings and i not in own]
        return own + others

    def _with_link_id(self, each: Interface) -> Interface:
        """The kernel does not tell the band of a link that is idle."""
        idle = each.link_count and each.link_id is None and each.name == self._name
        return replace(each, link_id=self.link_id) if idle else each

    def carriers(self) -> list[str]:
        """The interfaces through which the stations' traffic flows."""
        vlans = (i for i in self.interfaces.values() if i.kind == IFTYPE_AP_VLAN)
        return [each.name for each in (*self.bsss(), *vlans)]

    def vlans(self) -> list[str]:
        return [i.name for i in self.interfaces.values() if i.kind == IFTYPE_AP_VLAN and not i.wds]

    def _may_be_new_bss(self, each: Interface) -> bool:
        """The kernel tells of a BSS that hostapd adds before hostapd does."""
        own, known = self.own, self._on_air_at_listing
        joined = (
            own and own.beaconing and each.kind == IFTYPE_AP and each.beaconing == own.beaconing
        )
        return bool(joined and known is not None and each.index not in known)

    def others(self) -> tuple[OtherInterface, ...]:
        return tuple(
            OtherInterface(
                i.name,
                i.kind != IFTYPE_AP or i.has_ssid,
                i.tuned.block if i.tuned else None,
                i.role,
                i.held,
                i.amiss,
                i.lot,
            )
            for i in self.interfaces.values()
            if (i.up or i.held) and i.kind in (IFTYPE_AP, *_LEADING_TYPES)
            if self._on_this_radio(i) and not (self._is_bss(i) or self._may_be_new_bss(i))
        )

    def see(self, interfaces: Iterable[Interface]) -> None:
        self.interfaces = {each.index: self._unless_checking(each) for each in interfaces}
        own = self.own
        if own and len(self.radios) > 1:
            tuned = own.tuned.block.mask if own.tuned else 0
            known = self.reach & self._permitted_to(own) or self._permitted_to(own)
            self.reach = next((mask for mask in self.radios if mask & tuned), known)

    def _unless_checking(self, each: Interface) -> Interface:
        """Links share one SSID, which any link's start sets and any link's stop takes away. So it
        does not tell a link in its CAC from one on air."""
        if not (each.link_count and each.tuned):
            return each
        before = self.interfaces.get(each.index)
        known = each.has_ssid if each.link_count == 1 else before and before.beaconing == each.tuned
        return replace(each, has_ssid=bool(known or not each.tuned.block.mask & self.unchecked))

    def on_cac(self, block: Block | None) -> None:
        """No event tells that a CAC has begun, and its end leaves the interface untuned."""
        self.revision += 1
        if (own := self.own) and not own.has_ssid:
            self.interfaces[own.index] = replace(own, tuned=Tuning(block, True) if block else None)
        self.report_cac()

    def report_cac(self) -> None:
        own = self.own
        cac = own.tuned.block if own and own.tuned and not own.has_ssid else None
        if cac != self.cac:
            self.cac = cac
            self._emit(events.CacSeen(self._name, cac))

    def see_bsss(self, names: Sequence[str]) -> None:
        on_air = {i.index for i in self.interfaces.values() if i.beaconing} if self.own else None
        if (names, on_air) != (self._bsss, self._on_air_at_listing):
            self._bsss, self._on_air_at_listing = names, on_air
            self.report(settled=False)

    def forget(self) -> None:
        self.interfaces, self._air, self._pending, self.cac = {}, None, False, None

    def expect_change(self) -> None:
        self.revision += 1
        if not self._pending:
            self._pending = True
            self._emit(events.AirPending(self._name))

    def silenced(self, index: int) -> None:
        if each := self.interfaces.get(index):
            self._update(replace(each, tuned=None, has_ssid=False))

    def _update(self, each: Interface) -> None:
        self.revision += 1
        self.interfaces[each.index] = each
        self.report()

    def beaconing(self, message: Attributes) -> Interface | None:
        """The interface, if the message is about its beacons in 5 GHz."""
        each = self.interfaces.get(message.u32(Attr.IFINDEX, 0))
        link_id = message.raw(Attr.MLO_LINK_ID)
        if each is None or each.other_band or (link_id and link_id[0] != each.link_id):
            return None
        # A BSS that has only just begun may not have been read yet.
        return each if each.beaconing or (self._pending and each in self.bsss()) else None

    def on_landing(self, each: Interface, message: Attributes) -> None:
        tuned = parse_tuning(message)
        self._update(replace(each, kind=IFTYPE_AP, tuned=tuned, has_ssid=tuned is not None))

    def on_announcement(self, each: Interface, message: Attributes) -> None:
        announced = events.SwitchAnnounced(self._name, *parse_countdown(message))
        self._announcing[each.index] = announced
        # Data has stopped only when it has on every BSS.
        indexes = [bss.index for bss in self.bsss() if bss.beaconing or self._pending]
        if each.index in indexes and all(self._announcing.get(i) == announced for i in indexes):
            self._announcing.clear()
            self._emit(announced)

    def report(self, settled: bool = True) -> None:
        """`settled`: this is the kernel's word, and so answers an AirPending."""
        if not self.interfaces:
            return
        if (others := self.others()) != self._others:
            self._others = others
            self._emit(events.OthersSeen(self._name, others))
        before = self._air.block if self._air else None
        tunings: list[Tuning] = [each.beaconing for each in self.bsss() if each.beaconing]
        # While some BSSs have switched and some have not, the radio is still on the old block.
        tuning = min(tunings, key=lambda t: t.block != before, default=None)
        block = tuning.block if tuning else None
        air = events.AirSeen(self._name, block, irregular=bool(tuning and not tuning.regular))
        if air != self._air:
            self._announcing.clear()
        elif not (settled and self._pending):
            return
        self._air, self._pending = air, False
        self._emit(air)
