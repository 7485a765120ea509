"""What reaches the socket of a stand-in for hostapd, in states that the lab cannot bring about."""

import asyncio
import contextlib
import socket
from types import SimpleNamespace

import pytest

from dfsd.core import commands, events
from dfsd.core.radio import RadioError
from dfsd.hostapd.link import HostapdLink
from dfsd.linux.air import Air
from dfsd.linux.platform import Chip
from dfsd.rules.channels import parse_block as B

SWITCH = commands.Switch("wlan0", B("36/80"), 3, origin=B("100/80"))


class StandIn:
    def __init__(self, path, driver):
        self.state, self.channel, self.frozen = "ENABLED", 100, False
        self.asked, self.heard = [], []
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(str(path))
        asyncio.get_running_loop().add_reader(self.socket, self.answer)
        kernel = SimpleNamespace(chip=Chip(driver), air=Air("wlan0", self.heard.append))
        self.link = HostapdLink("wlan0", path, self.heard.append, kernel, lambda _: None)

    def answer(self):
        request, self.client = self.socket.recvfrom(999)
        self.asked.append(request.split()[0].decode())
        status = f"state={self.state}\nchannel={self.channel}\nbeacon_int=100\n"
        status += "ieee80211ac=1\nvht_oper_chwidth=1\n"
        if not self.frozen:
            self.socket.sendto(status.encode() if request == b"STATUS" else b"OK\n", self.client)

    def close(self):
        self.link.close()
        asyncio.get_running_loop().remove_reader(self.socket)
        self.socket.close()


@pytest.fixture
async def stand_in(tmp_path_factory, monkeypatch):
    monkeypatch.setattr("dfsd.process.priority.favour", lambda *_: True)  # it would be pytest's own
    with contextlib.ExitStack() as stack:
        path = tmp_path_factory.mktemp("h") / "wlan0"
        yield lambda driver="": stack.enter_context(contextlib.closing(StandIn(path, driver)))


@pytest.mark.parametrize(
    ("change", "words"),
    [({"state": "DISABLED"}, "is disabled"), ({"channel": 36}, "already on its way")],
)
async def test_no_switch_goes_to_a_hostapd_that_is_disabled_or_leaving(stand_in, change, words):
    hostapd = stand_in()
    await hostapd.link.execute(SWITCH)
    vars(hostapd).update(change)
    with pytest.raises(RadioError, match=words):
        await hostapd.link.execute(SWITCH)
    assert hostapd.asked.count("CHAN_SWITCH") == 1


async def test_no_switch_is_left_in_the_socket_of_a_frozen_hostapd(stand_in):
    hostapd = stand_in()
    await hostapd.link.execute(commands.Arm("wlan0", (36,)))
    hostapd.frozen = True
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(hostapd.link.execute(SWITCH), 0.05)
    assert hostapd.asked[-1] == "PING"


async def test_a_teardown_meant_for_one_hostapd_does_not_hit_the_next(stand_in):
    old = stand_in()
    await old.link.refresh()
    old.link.path.unlink()
    new = stand_in()
    await old.link.execute(commands.Disable("wlan0"))
    assert "STATUS" in new.asked and "DISABLE" not in new.asked


async def test_a_request_is_given_up_when_its_hostapd_has_closed(stand_in):
    hostapd = stand_in()
    await hostapd.link.refresh()
    hostapd.frozen = True
    asyncio.get_running_loop().call_later(0.01, hostapd.link.path.unlink)
    with pytest.raises(RadioError, match="it has closed"):
        await hostapd.link.execute(SWITCH)


@pytest.mark.parametrize(("driver", "count"), [("mwifiex_pcie", 2), ("ath9k", 0)])
async def test_hostapds_word_counts_only_where_the_kernel_tells_of_no_switch(
    stand_in, driver, count
):
    hostapd = stand_in(driver)
    running = asyncio.create_task(hostapd.link.run())
    await hostapd.link.execute(SWITCH)
    await asyncio.sleep(0.1)
    hostapd.socket.sendto(b"<3>DFS-NEW-CHANNEL freq=5220 chan=44 sec_chan=1", hostapd.client)
    await asyncio.sleep(0.1)
    running.cancel()
    announced = [e.block for e in hostapd.heard if isinstance(e, events.SwitchAnnounced)]
    assert announced == [B("36/80"), B("44/40")][:count]
