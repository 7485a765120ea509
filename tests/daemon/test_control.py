import json
import socket
import stat
from contextlib import ExitStack

import pytest

from dfsd.daemon.control import MAX_CLIENTS, MAX_REQUEST_BYTES, bind
from dfsd.errors import DfsdError
from tests.daemon.live import PATIENCE_S, live_site


@pytest.fixture(scope="module")
def live():
    with live_site() as live:
        live.start()
        yield live


def connect(live):
    client = socket.socket(socket.AF_UNIX)
    client.settimeout(PATIENCE_S)
    client.connect(str(live.socket))
    return client


def test_the_socket_is_closed_to_other_users(live):
    assert stat.S_IMODE(live.socket.stat().st_mode) == 0o600


@pytest.mark.parametrize(
    "request_",
    [
        b"",
        b"status",
        b"\xff\xfe\x00",
        b"[" * 3000,
        b"x" * (MAX_REQUEST_BYTES + 1),
        b'["status"]',
        b'{"command": ["status"]}',
        b'{"command": "status_line"}',
        b'{"command": "switch"}',
        b'{"command": "switch", "block": "36/80", "radio": {}}',
        b'{"command": "radar", "block": "\\ud800"}',
    ],
    ids=lambda request_: repr(request_[:24]),
)
def test_a_malformed_request_is_refused_and_changes_nothing(live, request_):
    with connect(live) as client, client.makefile() as replies:
        client.sendall(request_ + b"\n")
        assert json.loads(replies.readline())["exit_status"] == 2
    assert live.radio()["state"] == "serving"


def test_an_endless_request_is_cut_off(live):
    with connect(live) as client, pytest.raises(ConnectionError):
        for _ in range(1000):
            client.sendall(b"x" * 65536)
    assert live.radio()["state"] == "serving"


def test_a_client_that_leaves_early_does_no_harm(live):
    with connect(live) as client:
        client.sendall(b'{"command": "channels"}\n')
    assert live.radio()["state"] == "serving"


def test_idle_clients_hold_up_neither_the_operator_nor_a_move_and_are_dropped(live):
    with ExitStack() as stack:
        idle = [stack.enter_context(connect(live)) for _ in range(3 * MAX_CLIENTS)]
        assert live.move()["block"] == "36/80"
        assert [client.recv(1) for client in idle] == [b""] * len(idle)
    assert "Traceback" not in live.log.read_text()


def test_a_file_in_the_sockets_place_is_left_alone(live):
    with pytest.raises(DfsdError, match="is no socket"):
        bind(live.config)
    assert "country" in live.config.read_text()
