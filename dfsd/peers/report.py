"""The peers as plain data, for the control socket. docs/peers.md lists the fields."""

from typing import Any

from dfsd.peers.exchange import Exchange
from dfsd.peers.message import Stand
from dfsd.peers.roster import Peer, Run
from dfsd.rules.channels import block_name, channels_in


def _radio(stand: Stand) -> dict[str, Any]:
    blocks = {"block": stand.block, "escape": stand.escape, "wanted": stand.claim}
    names = {key: block_name(block) for key, block in blocks.items()}
    return {"interface": stand.interface} | names


def _state(run: Run | None) -> str:
    if run is None:
        return "never heard"
    return "up" if run.live else "gone" if run.said.gone else "silent"


def _peer(peer: Peer, now_s: float) -> dict[str, Any]:
    latest = peer.latest
    radios = [_radio(stand) for run in peer.runs.values() if run.live for stand in run.said.radios]
    return {
        "name": peer.name,
        "role": peer.role,
        "state": _state(latest),
        "heard_s": round(now_s - latest.heard_s, 1) if latest else None,
        "stored": bool(latest and latest.stored),
        **{key: radios[0][key] if radios else None for key in ("block", "escape")},
        "radios": radios,
        "radars": [
            {"channels": channels_in(each.mask), "left_s": round(each.left_s, 1)}
            for each in (latest.radars(now_s) if latest else ())
        ],
    }


def summary(exchange: Exchange) -> dict[str, Any]:
    listener = exchange.listener
    return {
        "name": exchange.config.name,
        "broker": str(exchange.config.broker),
        "connected": exchange.connection is not None,
        "up": sum(peer.live for peer in exchange.roster.peers.values()),
        "listener": listener and {"interface": listener.name, "block": block_name(listener.block)},
    }


def listing(exchange: Exchange, now_s: float) -> dict[str, Any]:
    peers = sorted(exchange.roster.peers.values(), key=lambda peer: (peer.role, peer.name))
    counts = {"sent": exchange.sent, "received": exchange.received, "refused": exchange.refused}
    return summary(exchange) | {
        "problems": exchange.problems,
        "messages": counts,
        "peers": [_peer(peer, now_s) for peer in peers],
    }
