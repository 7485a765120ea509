"""The client against a stand-in that answers late, never, or with events in between."""

import asyncio
import socket

import pytest

from dfsd.core.radio import RadioError
from dfsd.hostapd.control_socket import HostapdSocket, describe


@pytest.fixture
def server(tmp_path_factory):
    path = tmp_path_factory.mktemp("h") / "wlan0"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as bound:
        bound.bind(str(path))
        bound.setblocking(False)
        yield path, bound


async def answer(bound, *replies):
    request, sender = await asyncio.get_running_loop().sock_recvfrom(bound, 999)
    for reply in replies:
        bound.sendto(reply, sender)
    return request


async def test_events_between_replies_and_a_cancelled_request_do_not_mix_replies_up(server):
    heard = []
    client = HostapdSocket(server[0], heard.append)
    first = asyncio.create_task(client.ask("ENABLE"))
    second = asyncio.create_task(client.ask("DISABLE"))
    await asyncio.sleep(0)
    first.cancel()
    assert await answer(server[1], b"<3>AP-ENABLED", b"FAIL\n") == b"ENABLE"
    await answer(server[1], b"OK\n")
    assert (await second, heard) == ("OK\n", ["AP-ENABLED"])
    client.close()


async def test_fail_names_the_command(server):
    client = HostapdSocket(server[0], print)
    order = asyncio.create_task(client.order("SET channel 36"))
    await answer(server[1], b"FAIL\n")
    with pytest.raises(RadioError, match="'FAIL' to SET channel 36"):
        await order
    client.close()


@pytest.mark.looptime
@pytest.mark.parametrize(("command", "patience_s"), [("STATUS", 3), ("ENABLE", 15)])
async def test_no_answer_closes_the_socket_so_that_a_late_one_is_not_misread(
    server, looptime, command, patience_s
):
    client = HostapdSocket(server[0], print)
    with pytest.raises(RadioError, match="not answering"):
        await client.ask(command)
    assert client.closed and looptime == patience_s


async def test_a_dead_hostapd_is_named_as_such(server):
    client = HostapdSocket(server[0], print)
    server[1].close()
    with pytest.raises(RadioError, match="not running"):
        await client.ask("PING")
    with pytest.raises(RadioError, match="not running"):
        HostapdSocket(server[0], print)


def test_an_interface_that_wpa_supplicant_has_is_said_to_be_its(tmp_path):
    (tmp_path / "wpa_supplicant").mkdir()
    (tmp_path / "wpa_supplicant/wlan0").touch()
    said = [describe(FileNotFoundError(), tmp_path / "hostapd" / n) for n in ("wlan0", "wlan1")]
    assert ["wpa_supplicant has" in text for text in said] == [True, False]
