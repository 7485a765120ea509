"""Real daemons on simulated radios, with a real mosquitto on loopback."""

import contextlib
import json
import shutil
import signal
import socket
import subprocess
import sys
import threading

import pytest
from paho.mqtt import publish

from dfsd.cli.main import main
from dfsd.daemon.statefile import seal, unseal
from dfsd.errors import DfsdError
from dfsd.peers.config import BrokerAddress, PeersConfig
from dfsd.peers.message import Message, Sighting, encode
from dfsd.peers.mqtt import new_client
from dfsd.rules.channels import parse_block as B
from tests.daemon.live import live_site, wait_for
from tests.needs import need

# As in docs/peers.md.
ACL = "pattern write site/%u\npattern read site/+\n"


class Wire(list):
    """The sender and the message, for all that the broker has handed out."""

    def radar_ids(self, name, channel):
        radars = (radar for sender, said in self if sender == name for radar in said["radars"])
        return {radar["id"] for radar in radars if channel in radar["channels"]}


def tap(stack, mosquitto):
    wire, subscribed = Wire(), threading.Event()
    client = new_client(PeersConfig(BrokerAddress(False, "127.0.0.1", mosquitto.port, ""), "tap"))
    client.on_subscribe = lambda *_: subscribed.set()
    client.on_message = lambda _, __, m: wire.append((m.topic[5:], json.loads(m.payload)))
    client.connect("127.0.0.1", mosquitto.port)
    client.subscribe("site/+")
    client.loop_start()
    stack.callback(client.loop_stop)
    stack.callback(client.disconnect)
    wait_for(subscribed.is_set)
    return wire


def far_end(stack, url):
    """Not yet launched. Its feed is the file `pulses`."""
    far = stack.enter_context(live_site())
    listener = {"pulse_feed": "pulses", "backend": "simulated"}
    far.configure(
        radios=[], peers={"broker": url, "name": "far", "linked": "near", "listener": listener}
    )
    return far


def states(live):
    return {each["name"]: each["state"] for each in live.ask("peers")["peers"]}


def complains(live, words):
    return wait_for(lambda: any(words in each for each in live.ask("status")["problems"]))


def barred(live):
    channels = live.ask("channels")["radios"][0]["channels"]
    return {each["channel"]: each["left_s"] for each in channels if each["state"] == "nop"}


def radar_message(number, block, left_s):
    return encode(Message("test", 1, number, radars=(Sighting(B(block).mask, left_s, number),)))


def test_a_link_shares_radar_also_across_a_break(broker, peer, capsys):
    mosquitto = broker()
    east = peer(mosquitto.url, "east", linked="west", site={"metrics_file": "m.prom"})
    west = peer(mosquitto.url, "west", linked="east")
    wait_for(lambda: states(east) == {"west": "up"} and states(west) == {"east": "up"})
    west.move()
    east.wait_until_on(36)
    assert [(e["source"], e["peer"]) for e in east.events("radar")] == [("peer", "west")]
    wait_for(lambda: east.ask("peers")["peers"][0]["block"] == "36/80")
    assert main(["peers", "--config", str(east.config)]) == 0
    assert "west linked 36/80 -" in " ".join(capsys.readouterr().out.split())
    wait_for(lambda: 'dfsd_peers_up{role="linked"} 1' in (east.folder / "m.prom").read_text())

    mosquitto.close()
    complains(east, "working alone")
    west.ask("radar", block="132/40")
    mosquitto.start()
    wait_for(lambda: 132 in barred(east))
    assert barred(east)[132] == pytest.approx(barred(west)[132], abs=3)

    west.process.kill()
    wait_for(lambda: states(east) == {"west": "gone"})
    complains(east, "west is not heard")
    mosquitto.close()
    complains(east, "refused")
    assert east.stop() == 0


def test_a_far_end_without_an_ap_reports_from_a_pulse_feed(broker, peer, stack, capsys):
    url = broker().url
    near = peer(url, "near", linked="far")
    far = far_end(stack, url)
    (far.folder / "pulses").touch()
    far.launch()
    wait_for(lambda: far.ask("status")["peers"]["listener"]["block"] == "100/80")
    assert main(["waveform", "1", "--country", "DE"]) == 0
    pulses = capsys.readouterr().out

    def moved():
        with (far.folder / "pulses").open("a") as feed:
            feed.write(pulses)
        return near.events("move")

    wait_for(moved)
    assert list(barred(near)) == [100, 104, 108, 112]


def test_a_radar_that_both_ends_hear_is_told_once_by_each(broker, peer, stack):
    mosquitto = broker()
    wire = tap(stack, mosquitto)
    ends = peer(mosquitto.url, "east", linked="west"), peer(mosquitto.url, "west", linked="east")
    wait_for(lambda: [states(each) for each in ends] == [{"west": "up"}, {"east": "up"}])
    for each in ends:
        each.ask("radar", block="100/80")
    # Once each has had a later radar from the other, any echo would be on the wire.
    for one, other, channel in (*ends, 52), (*reversed(ends), 56), (*ends, 60):
        one.ask("radar", block=str(channel))
        wait_for(lambda other=other, channel=channel: channel in barred(other))
    wait_for(lambda: wire.radar_ids("east", 60))
    assert [len(wire.radar_ids(name, 100)) for name in ("east", "west")] == [1, 1]


def test_a_far_end_that_boots_with_a_radar_saved_leaves_the_ap_alone(broker, peer, stack):
    url = broker().url
    far = far_end(stack, url)
    far.launch()
    far.ask("radar", block="100/80")
    assert far.stop() == 0
    ledger = far.folder / "state/ledger.json"
    ledger.write_bytes(seal(unseal(ledger.read_bytes()) | {"boot_id": "an earlier boot"}))
    near = peer(url, "near", linked="far")
    far.launch()
    far.ask("radar", block="52")
    wait_for(lambda: 52 in barred(near))
    assert near.stop() == 0  # so that its log is whole
    assert [radar["channels"] for radar in near.events("radar")] == [[52]]


def test_a_deaf_far_end_and_a_one_sided_link_are_told(broker, peer, stack):
    url = broker().url
    near, other = peer(url, "near", linked="far"), peer(url, "other", linked="near")
    far_end(stack, url).launch()
    complains(near, "far may miss a radar on 100/80: pulse feed: ")
    complains(near, "other lists near under 'linked'")
    complains(other, "near does not list other under 'linked'")


def test_neighbours_part(broker, peer, monkeypatch):
    monkeypatch.setattr("tests.daemon.live.PATIENCE_S", 120)  # a restart waits for 30 s of calm
    url, radio = broker().url, {"preferred": None, "width": 80, "allowed": "36-64, 100-112"}
    aps = [peer(url, name, radio) for name in "abc"]

    def blocks():
        radios = [ap.radio() for ap in aps]
        return {B(f"{r['channel']}/80").mask for r in radios if r["state"] == "serving"}

    wait_for(lambda: len(blocks()) == 3)


def test_no_message_shortens_a_nop_or_bars_for_longer_than_one(broker, peer):
    mosquitto = broker()
    live = peer(mosquitto.url, "east", linked="west")
    wait_for(lambda: live.ask("peers")["connected"])
    live.move()
    sent = [
        ("site/west", radar_message(1, "100/80", 0.01)),
        ("site/west", b"\xff not JSON"),
        ("site/west", b"x" * 100_000),
        ("site/stranger", radar_message(2, "52/80", 1800)),
        ("site/west", radar_message(3, "132/40", 9e6)),
    ]
    wait_for(lambda: live.ask("peers")["messages"]["received"])
    publish.multiple(sent, "127.0.0.1", mosquitto.port)
    wait_for(lambda: 132 in barred(live))
    assert list(barred(live)) == [100, 104, 108, 112, 132, 136]
    assert all(1700 < left_s <= 1802 for left_s in barred(live).values())
    complains(live, "a message from west was ignored")


def test_a_frozen_broker_holds_up_neither_a_move_nor_the_stop(broker, peer):
    mosquitto = broker()
    live = peer(mosquitto.url, "east")
    wait_for(lambda: live.ask("peers")["messages"]["received"])
    mosquitto.process.send_signal(signal.SIGSTOP)
    assert live.move()["within_budget"]
    complains(live, "the broker is slow")
    assert live.stop() == 0, live.log.read_text()


def rogue_broker(stack, talk):
    """Accepts one client, and then says what it likes."""
    server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))

    def serve():
        with contextlib.suppress(OSError), server.accept()[0] as line:
            line.recv(4096)
            line.sendall(b"\x20\x03\0\0\0")
            talk(line)
            while line.recv(4096):
                pass

    threading.Thread(target=serve, daemon=True).start()
    return f"mqtt://127.0.0.1:{server.getsockname()[1]}/site"


def test_a_flood_is_said_and_holds_up_no_move(stack, peer):
    def flood(line):
        while True:  # it blocks once dfsd stops reading, and ends with dfsd
            line.sendall(b"\x30\x0b\0\x06site/x\0{}" * 1000)

    live = peer(rogue_broker(stack, flood), "east")
    complains(live, "sends more than dfsd will read")
    assert live.move()["within_budget"]


@pytest.mark.parametrize(
    ("packet", "words"),
    [
        (b"\x30\xff\xff\xff\x7f", "larger packet than agreed"),
        (b"\x30\x05\0\x01x\x01\x7f", "cannot be read"),
    ],
)
def test_a_broker_that_breaks_the_protocol_is_left(stack, peer, packet, words):
    live = peer(rogue_broker(stack, lambda line: line.sendall(packet)), "east")
    wait_for(lambda: any(words in each["message"] for each in live.events("peers")))
    assert "Traceback" not in live.log.read_text()


def test_two_machines_with_one_name_are_told(broker, peer):
    url = broker().url
    first = peer(url, "OpenWrt")
    wait_for(lambda: first.ask("peers")["messages"]["received"])
    third = peer(url, "third")
    complains(peer(url, "OpenWrt"), "another machine is also called OpenWrt")
    complains(first, "another machine is also called OpenWrt")
    wait_for(lambda: [len(each["radios"]) for each in third.ask("peers")["peers"]] == [2])


def test_tls_a_password_and_the_acl(broker, peer, tmp_path):
    need("openssl")
    for name in "ours", "theirs":
        subprocess.run(
            f"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
            f" -subj /CN={name} -addext subjectAltName=IP:127.0.0.1"
            f" -keyout {name}.key -out {name}.pem".split(),
            cwd=tmp_path,
            check=True,
            capture_output=True,
        )
    (tmp_path / "users").write_text("east:east secret\nwest:west secret\nhall:hall secret\n")
    subprocess.run(["mosquitto_passwd", "-U", tmp_path / "users"], check=True)
    (tmp_path / "acl").write_text(ACL)
    files = {
        "certfile": "ours.pem",
        "keyfile": "ours.key",
        "password_file": "users",
        "acl_file": "acl",
    }
    mosquitto = broker("\n".join(f"{key} {tmp_path / name}" for key, name in files.items()))

    def secured(name, user=None, ca="ours", host="127.0.0.1", password=None, **more):
        path = tmp_path / f"{user or name}{ca}{password}.password"
        path.write_text(f"{password or user or name} secret\n")
        keys = {"username": user, "password_file": str(path), "ca_file": f"{tmp_path}/{ca}.pem"}
        return peer(f"mqtts://{host}:{mosquitto.port}/site", name, **keys, **more)

    east = secured("east", linked="west")
    wait_for(lambda: east.ask("peers")["messages"]["received"])
    complains(secured("west", ca="theirs"), "self-signed certificate")
    complains(secured("west", host="localhost"), "mismatch")
    complains(secured("west", password="wrong"), "Not authorized")
    impostor = secured("west", user="hall")
    impostor.move()
    wait_for(lambda: impostor.ask("status")["problems"])
    assert (states(east), barred(east)) == ({"west": "never heard"}, {})
    secured("west").move()
    east.wait_until_on(36)
    assert "secret" not in east.log.read_text()


def certify_as_mosquitto_says(folder):
    """The recipe of mosquitto-tls(7): no key usage, no key identifiers, no alternative name."""
    folder.mkdir()
    for command in (
        "req -new -x509 -days 2 -extensions v3_ca -keyout ca.key -out ca.crt -nodes -subj /CN=ca",
        "genrsa -out server.key 2048",
        "req -out server.csr -key server.key -new -subj /CN=localhost",
        "x509 -req -in server.csr -CA ca.crt -CAkey ca.key -CAcreateserial -out server.crt -days 2",
    ):
        subprocess.run(["openssl", *command.split()], cwd=folder, check=True, capture_output=True)
    return f"certfile {folder}/server.crt\nkeyfile {folder}/server.key\n"


STRICT_AS_PYTHON_3_13 = """
import ssl
from dfsd.cli.main import main
def strict(*args, usual=ssl.create_default_context, **options):
    context = usual(*args, **options)
    context.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
    return context
ssl.create_default_context = strict
main()
"""


def test_a_ca_by_mosquittos_recipe_is_accepted_for_its_host_alone(broker, stack, tmp_path):
    need("openssl")
    port = broker(certify_as_mosquitto_says(tmp_path / "ca") + "allow_anonymous true").port

    def connect(host):
        live = stack.enter_context(live_site())
        live.configure(
            peers={"broker": f"mqtts://{host}:{port}", "ca_file": f"{tmp_path}/ca/ca.crt"}
        )
        run = sys.executable, "-c", STRICT_AS_PYTHON_3_13, "run", "--config", live.config
        live.command = lambda *options: [*run, *options]
        live.launch()
        return live

    right = connect("localhost")
    wait_for(lambda: right.ask("peers")["messages"]["received"])
    complains(connect("127.0.0.1"), "mismatch")


def test_a_corrected_ca_or_password_needs_no_restart(broker, peer, tmp_path):
    need("openssl")
    users, password, ca = (tmp_path / name for name in ("users", "password", "ca.crt"))
    users.write_text("east:right\n")
    subprocess.run(["mosquitto_passwd", "-U", users], check=True)
    port = broker(certify_as_mosquitto_says(tmp_path / "ours") + f"password_file {users}").port
    certify_as_mosquitto_says(tmp_path / "theirs")
    shutil.copy(tmp_path / "theirs/ca.crt", ca)
    password.write_text("wrong\n")
    live = peer(f"mqtts://localhost:{port}", "east", password_file=str(password), ca_file=str(ca))
    complains(live, "certificate")
    shutil.copy(tmp_path / "ours/ca.crt", ca)
    complains(live, "Not authorized")
    password.write_text("right\n")
    wait_for(lambda: live.ask("peers")["connected"])


def test_without_the_client_it_works_alone_and_without_peers_it_loads_none(stack):
    live = stack.enter_context(live_site())
    start = "import sys; from dfsd.cli.main import main; sys.modules[{!r}] = None; main()"
    for missing, site in ("dfsd.peers", {}), ("paho", {"peers": {"broker": "mqtt://127.0.0.1:1"}}):
        live.configure(**site)
        live.command = lambda *options, code=start.format(missing): [  # noqa: B008
            *(sys.executable, "-c", code, "run", "--config", live.config, *options)
        ]
        live.start()
        if site:
            complains(live, "python3-paho-mqtt")
        assert live.stop() == 0


def test_a_client_whose_reading_cannot_be_limited_is_refused(monkeypatch):
    monkeypatch.delattr("paho.mqtt.client.Client._sock_recv")
    with pytest.raises(DfsdError, match="cannot limit what this paho-mqtt reads; install"):
        new_client(PeersConfig(BrokerAddress(False, "127.0.0.1", 1, ""), "east"))
