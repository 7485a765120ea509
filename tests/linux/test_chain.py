import socket
from types import SimpleNamespace

import pytest

from dfsd.linux import chain
from dfsd.rules.channels import parse_block


def test_a_listen_that_comes_after_the_close_leaves_no_interface(monkeypatch):
    """The kernel keeps the interface for as long as the socket that made it is open."""
    owner, kernel = socket.socketpair()
    monkeypatch.setattr(chain.netlink, "new_socket", lambda: owner)
    family = SimpleNamespace(request=lambda *_, line: line.send(b"new interface"))
    late = chain.Chain()
    late.close()
    with kernel, pytest.raises(OSError):
        late.listen(SimpleNamespace(number=0, family=family), parse_block("100/80"))
    assert owner.fileno() == -1
