"""What an admin has set on a simulated AP's interfaces, and what takes it away."""

from dfsd.core.stakes import Stakes
from dfsd.hostapd.stakes import lacks_socket
from dfsd.sim.habits import Device

_VLAN, _ROUTE = "the guest BSS's VLAN", "a route over the first BSS"


class HandMade:
    def __init__(self, device: Device) -> None:
        made = (_VLAN,) * device.hand_made + (_ROUTE,) * device.hand_made_route
        self._made = () if device.multi_link else made  # its other link keeps each interface
        self._no_pause = None if device.bss_sockets else lacks_socket("the guest BSS")
        self._left = set(self._made)

    def link_down(self) -> None:
        self._left.discard(_ROUTE)

    def tear_down(self) -> None:
        self._left.clear()

    def forget_losses(self) -> None:
        self._made = self.stakes.teardown

    @property
    def lost(self) -> tuple[str, ...]:
        return tuple(each for each in self._made if each not in self._left)

    @property
    def stakes(self) -> Stakes:
        left = tuple(each for each in self._made if each in self._left)
        return Stakes(left, tuple(each for each in left if each == _ROUTE), self._no_pause)
