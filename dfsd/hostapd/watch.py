"""Follows a hostapd while dfsd only observes."""

from dfsd.core.radio import RadioError
from dfsd.hostapd.control_socket import HostapdSocket
from dfsd.hostapd.link import HostapdLink

QUESTIONS = ("ATTACH", "STATUS")


class _SocketForQuestions(HostapdSocket):
    async def ask(self, command: str) -> str:
        if command not in QUESTIONS:
            raise RadioError("dfsd is only observing")
        return await super().ask(command)


class HostapdWatch(HostapdLink):
    """Whatever the link may try, its socket passes nothing but questions."""

    async def _connected(self) -> HostapdSocket:
        if self._socket and not (self._socket.closed or self._socket.replaced):
            return self._socket
        self.close()
        self.has_radar_command = False  # only trying it would tell
        self._socket = opened = _SocketForQuestions(self.path, self._on_event)
        await opened.order("ATTACH")
        return opened
