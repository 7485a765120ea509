"""Captures every frame that any virtual radio sends."""

import socket
import struct
import time
from bisect import bisect_left
from operator import attrgetter
from pathlib import Path

from tools.lab.rig.block import Block
from tools.lab.rig.frames import KINDS, Frame, Kind, read_beacon, split_elements
from tools.lab.rig.system import run, wait_for

_ETH_P_ALL = 3
_SO_RCVBUFFORCE, _SO_TIMESTAMP = 33, 29
_SOL_PACKET, _PACKET_STATISTICS = 263, 6
_QUEUE_BYTES = 256 << 20
_SNAP_BYTES = 512
_LINKTYPE_RADIOTAP = 127
_HEADER_BYTES = 24
_BEACON_FIXED_BYTES = 12
_QOS_DATA = 0x88
_TIMEVAL = struct.Struct("qq")
_PCAP_RECORD = struct.Struct("IIII")


class Air:
    """Frames queue up in the kernel, with its timestamps, until someone asks for them.

    So capturing takes no processor time from the programs whose reactions are being timed.
    Acknowledgements name no sender and are left out.
    """

    def __init__(self, pcap_path: Path) -> None:
        run("ip", "link", "set", "hwsim0", "up")
        self._socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        self._socket.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _QUEUE_BYTES)
        self._socket.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
        self._socket.bind(("hwsim0", _ETH_P_ALL))
        self._socket.setblocking(False)
        self._pcap = pcap_path.open("wb")
        self._pcap.write(
            struct.pack("IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, _SNAP_BYTES, _LINKTYPE_RADIOTAP)
        )
        self.opened_at = time.time()
        self._frames: list[Frame] = []
        self._advertised: dict[tuple[int, int], Block] = {}
        self._beacon_bodies: dict[int, bytes] = {}
        self._priorities: dict[int, int] = {}

    def frames(
        self,
        radio: int | None = None,
        kind: Kind | None = None,
        since: float = 0.0,
        until: float = float("inf"),
    ) -> list[Frame]:
        self._drain()
        first = bisect_left(self._frames, since, key=attrgetter("at"))
        last = bisect_left(self._frames, until, key=attrgetter("at"))
        return [
            frame
            for frame in self._frames[first:last]
            if (radio is None or frame.radio == radio) and (kind is None or frame.kind is kind)
        ]

    def wait_for_beacon(
        self, radio: int, block: str | None, since: float, timeout_s: float
    ) -> Frame:
        """The first beacon on `block` (None: any) that announces no switch."""

        def probe() -> Frame | None:
            nonlocal since
            for beacon in self.frames(radio, Kind.BEACON, since):
                if not beacon.announces_channel and block in (None, str(beacon.block)):
                    return beacon
                since = beacon.at
            return None

        return wait_for(probe, f"a beacon of radio {radio} on {block or 'any block'}", timeout_s)

    def last_beacon_elements(self, radio: int) -> dict[int, bytes]:
        self._drain()
        return split_elements(self._beacon_bodies[radio])

    def last_data_priority(self, radio: int) -> int:
        self._drain()
        return self._priorities[radio]

    def summary(self) -> str:
        """One line for each run of like frames."""
        runs: list[list[Frame]] = []
        open_runs: dict[tuple[object, ...], list[Frame]] = {}
        for frame in self.frames():
            like = open_runs.get(frame[1:])
            if like is None or frame.at - like[-1].at > 0.3:
                like = open_runs[frame[1:]] = []
                runs.append(like)
            like.append(frame)
        return "".join(f"{like[0]} x{len(like)} until {like[-1].at:.4f}\n" for like in runs)

    def close(self) -> None:
        self._socket.close()
        self._pcap.close()

    def _drain(self) -> None:
        while True:
            try:
                packet, ancillary, _, _ = self._socket.recvmsg(_SNAP_BYTES, 64)
            except BlockingIOError:
                break
            seconds, microseconds = _TIMEVAL.unpack(ancillary[0][2])
            size = len(packet)
            self._pcap.write(_PCAP_RECORD.pack(seconds, microseconds, size, size) + packet)
            if size >= packet[2] + _HEADER_BYTES:
                self._frames.append(self._parse(seconds + microseconds / 1e6, packet))
        _, lost = struct.unpack("II", self._socket.getsockopt(_SOL_PACKET, _PACKET_STATISTICS, 8))
        assert lost == 0, f"the capture lost {lost} frames, so silence proves nothing"

    def _parse(self, at: float, packet: bytes) -> Frame:
        # hwsim's radiotap header ends with the frequency and the channel flags.
        start = packet[2]
        channel = (packet[start - 4] + (packet[start - 3] << 8) - 5000) // 5
        # Senders are 02:00:00:00:RADIO:BSS.
        radio, bss = packet[start + 14], packet[start + 15]
        kind = KINDS.get(packet[start], Kind.OTHER)
        if kind is Kind.BEACON:
            body = packet[start + _HEADER_BYTES + _BEACON_FIXED_BYTES :]
            block, announces_channel, beacons_left = read_beacon(channel, body)
            self._advertised[radio, bss] = block
            if announces_channel == channel and beacons_left == 1:
                # Only the width changes, and the next beacon will tell to what.
                del self._advertised[radio, bss]
            self._beacon_bodies[radio] = body
            return Frame(at, radio, bss, kind, block, announces_channel)
        if packet[start] == _QOS_DATA:
            self._priorities[radio] = packet[start + _HEADER_BYTES] & 7
        # Radiotap has no width, so a frame counts as wide as its sender's last beacon says.
        last = self._advertised.get((radio, bss))
        block = last if last and last.channel == channel else Block(channel, 20)
        return Frame(at, radio, bss, kind, block, None)
