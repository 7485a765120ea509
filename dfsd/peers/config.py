"""The `peers` section of the config."""

import re
import socket
from dataclasses import dataclass
from pathlib import Path

from dfsd.inputs.document import Fields, Node

KEYS = (
    "broker",
    "name",
    "linked",
    "neighbours",
    "username",
    "password_file",
    "ca_file",
    "listener",
)
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,62}")
MAX_LINKED = 16
_URL = re.compile(r"(mqtts?)://(\[[0-9a-f:.]+\]|[\w.-]+)(?::([0-9]{1,5}))?(/[!-~]*)?", re.I | re.A)
_USUAL_PREFIX = "dfsd"


@dataclass(frozen=True)
class BrokerAddress:
    tls: bool
    host: str
    port: int
    prefix: str

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"mqtt{'s' * self.tls}://{host}:{self.port}/{self.prefix}"


@dataclass(frozen=True)
class PeersConfig:
    broker: BrokerAddress
    name: str
    linked: tuple[str, ...] = ()
    neighbours: tuple[str, ...] | None = None  # None: all that are not linked
    username: str | None = None
    password_file: Path | None = None
    ca_file: Path | None = None

    def role_of(self, name: str) -> str | None:
        if name in self.linked:
            return "linked"
        return "neighbour" if self.neighbours is None or name in self.neighbours else None


def _address(text: str) -> BrokerAddress:
    """No error quotes the text: nothing tells which part of a malformed address is a password."""
    url = _URL.fullmatch(text)
    # mqtt://me:12/34@host and mqtt://host/?password=x would pass for addresses with a prefix.
    if ("@" in text and (not url or url[3])) or re.search(r"\?.*=", text):
        raise ValueError("a password in the address would show in the log; use 'password_file'")
    if not url:
        raise ValueError("this is no broker's address; write it like mqtts://broker.example/campus")
    tls, prefix = url[1].lower() == "mqtts", (url[4] or "").strip("/") or _USUAL_PREFIX
    port = int(url[3] or (8883 if tls else 1883))
    if not 0 < port < 65536:
        raise ValueError("the port must be from 1 to 65535")
    if re.search(r"[#+]|^\$", prefix) or len(prefix) > 200:
        raise ValueError("the prefix cannot begin a topic; leave out #, + and $, or shorten it")
    return BrokerAddress(tls, url[2].strip("[]"), port, prefix)


def parse_name(text: str) -> str:
    if not NAME.fullmatch(text):
        raise ValueError(f"{text!r} is not a peer's name; use letters, digits, '.', '_' and '-'")
    return text


def _names(node: Node, own: str) -> tuple[str, ...]:
    """One list can serve a whole site, so this machine's own name is passed over."""
    words = (word for item in node.items() for word in re.findall(r"[^,\s]+", item.text()))
    names = (Node(word, node.source, node.line, node.key).parsed(parse_name) for word in words)
    return tuple(name for name in dict.fromkeys(names) if name != own)


def parse_peers(fields: Fields, host_name: str | None = None) -> PeersConfig:
    usual = Node(host_name or socket.gethostname(), fields.node.source, fields.node.line, "name")
    name = fields.present.get("name", usual).parsed(parse_name)
    config = PeersConfig(
        fields["broker"].parsed(_address),
        name,
        fields.get("linked", lambda node: _names(node, name), ()),
        fields.get("neighbours", lambda node: _names(node, name), None),
        fields.get("username", Node.text, name if "password_file" in fields else None),
        fields.get("password_file", Node.path, None),
        fields.get("ca_file", Node.path, None),
    )
    if len(config.linked) > MAX_LINKED:
        raise fields["linked"].error(f"list {MAX_LINKED} at most")
    if both := set(config.linked) & set(config.neighbours or ()):
        raise fields["neighbours"].error(f"{min(both)} is linked too; it can be only one of them")
    if config.ca_file and not config.broker.tls:
        raise fields["ca_file"].error("is for a broker whose address begins with mqtts://")
    if "listener" in fields and not config.linked:
        raise fields["listener"].error("needs 'linked', to know whose channel to listen on")
    return config
