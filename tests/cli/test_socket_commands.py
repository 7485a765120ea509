import argparse
import json
import socket
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from dfsd.cli import client, reload
from dfsd.cli.main import main
from dfsd.daemon.daemon import LONGEST_STOP_S
from tests.daemon.live import live_site, wait_for


@pytest.fixture(scope="module")
def live():
    """On 36/80, after a radar on 100/80."""
    with live_site() as live:
        live.start()
        live.move()
        yield live


@pytest.fixture
def dfsd(live, capsys):
    def run(words, status=0, socket=live.socket):
        assert main([*words.split(), "--socket", str(socket)]) == status
        printed = capsys.readouterr()
        assert not (status and printed.out)
        return " ".join((printed.out + printed.err).split())

    return run


def test_status_says_where_and_why(dfsd):
    said = dfsd("status")
    assert "State serving Channel 36/80 Wanted 100/80 Reason 100/80: non-occupancy" in said
    assert "Countdown" in said
    assert json.loads(dfsd("status --json"))["radios"][0]["channel"] == 36


def test_channels_maps_the_band(dfsd):
    said = dfsd("channels")
    assert "140 144 XXX XXX XXX XXX ... - - -" in said
    assert "100-112 barred" in said
    assert "120-128 left out 0 weather band" in said
    assert len(json.loads(dfsd("channels --json"))["radios"][0]["channels"]) == 28


def test_history_puts_figures_beside_budgets(dfsd, live):
    move = live.events("move")[0]
    said = dfsd("history")
    assert "radar on 100-112 (operator)" in said
    assert f"took {move['move_s']:.2f} s of 10 s airtime at most" in said
    assert "serving on" not in said
    assert "serving on 36/80" in dfsd("history --all")


def test_history_as_a_page_and_as_json_at_once(live, tmp_path, capsys):
    page = tmp_path / "history.html"
    assert main(["history", "--json", "--html", str(page), "--config", str(live.config)]) == 0
    assert json.loads(capsys.readouterr().out)["entries"]
    assert "100/80" in page.read_text()


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("switch 100/80", 1, "non-occupancy on 100-112"),
        ("switch 144", 1, "not permitted"),
        ("switch 124/80", 1, "600 s"),
        ("switch 101/80", 2, "did you mean 100?"),
        ("switch 36/80 --radio wlan7", 2, "--radio: wlan0"),
        ("radar 36/80", 1, "no DFS channel"),
    ],
)
def test_a_refusal_gives_its_reason(dfsd, words, status, cause):
    assert cause in dfsd(words, status)


def test_switch_radar_and_watch_act_on_the_named_radio(dfsd):
    with live_site() as site:
        radios = [
            {"interface": "wlan0", "backend": "simulated", "preferred": ["36/40"]},
            {"interface": "wlan1", "backend": "simulated", "preferred": ["100/80"], "scout": "s0"},
        ]
        site.configure(radios=radios)
        site.start()
        assert "Scout s0" in dfsd("status", socket=site.socket)
        assert "wlan0, wlan1" in dfsd("switch 44/40", 2, site.socket)
        command = [sys.executable, "-m", "dfsd", "status", "--watch", "--json"]
        with subprocess.Popen([*command, "--socket", site.socket], stdout=subprocess.PIPE) as watch:
            try:
                replies = map(json.loads, watch.stdout)
                assert next(replies)["radios"][0]["channel"] == 36
                assert "wlan0 will use 44/40" in dfsd("switch 44/40 --radio wlan0", 0, site.socket)
                assert any(reply["radios"][0]["channel"] == 44 for reply in replies)
                assert "Barred for 30 min: 52, 56." in dfsd("radar 52/40", 0, site.socket)
                site.stop()
                assert any("error" in reply for reply in replies)
            finally:
                watch.kill()


def test_without_a_daemon(dfsd, live):
    assert "no dfsd is running at" in dfsd("status --watch", 1, live.folder / "absent")


def test_without_permission(dfsd, monkeypatch):
    def refuse(*_):  # as the kernel does, for all but root, who may be running this test
        raise PermissionError

    monkeypatch.setattr(socket.socket, "connect", refuse)
    assert "sudo" in dfsd("status", 1)


def test_a_daemon_that_hangs_or_answers_nonsense(dfsd, live, monkeypatch):
    path = live.folder / "mock"

    def babble():
        with mock.accept()[0] as connection:
            connection.recv(4096)
            connection.sendall(b'{"radios": [')

    with socket.socket(socket.AF_UNIX) as mock:
        mock.bind(str(path))
        mock.listen()
        threading.Thread(target=babble).start()
        assert "cut short" in dfsd("status", 1, path)
        monkeypatch.setattr(client, "ANSWER_S", 0.05)
        assert "not answering" in dfsd("status", 1, path)
        monkeypatch.setattr(reload, "_HANGS_S", 0.05)
        assert "not answering" in dfsd("reload", 1, path)


def test_a_reload_outwaits_the_longest_stop_and_says_for_what(tmp_path, monkeypatch, capsys):
    def answer_status_first():
        with mock.accept()[0] as reloading, mock.accept()[0] as asking:
            radios = [{"interface": "wlan0", "reason": "listening for radar"}]
            for connection in asking, reloading:
                connection.recv(4096)
                connection.sendall(json.dumps({"radios": radios}).encode() + b"\n")

    monkeypatch.setattr(client, "ANSWER_S", 0.05)
    monkeypatch.chdir(tmp_path)
    with socket.socket(socket.AF_UNIX) as mock:
        mock.bind("mock")
        mock.listen()
        threading.Thread(target=answer_status_first).start()
        assert main(["reload", "--socket", "mock"]) == 0
    said = capsys.readouterr()
    assert "wlan0: listening for radar" in said.err and "in force" in said.out
    assert reload.PATIENCE_S > LONGEST_STOP_S


def found(socket=None, config=None):
    return client.socket_path(argparse.Namespace(socket=socket, config=config))


def test_where_the_socket_is_looked_for(tmp_path, monkeypatch):
    default, named = tmp_path / "default.yaml", tmp_path / "named.yaml"
    monkeypatch.setattr(client, "CONFIG_FILE", default)
    monkeypatch.delenv("DFSD_SOCKET", raising=False)
    assert found() == Path("/run/dfsd/control")
    default.write_text("control_socket: /default")
    assert found() == Path("/default")
    monkeypatch.setenv("DFSD_SOCKET", "/environment")
    assert found() == Path("/environment")
    named.write_text("# control_socket: /comment\ncountry: DE")
    assert found(config=named) == Path("/run/dfsd/control")
    assert found("/option", named) == Path("/option")


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("country: XX\ncontrol_socket: ctl  # here\nradios: [", "ctl"),
        ("control_socket: 'my ctl'\nradios: [", "my ctl"),
        ('{"country": "DE", "control_socket": "ctl"}', "ctl"),
        ("control_socket:\n  ctl\n", "ctl"),
    ],
)
def test_only_the_sockets_key_is_read_from_a_config(tmp_path, text, name):
    (tmp_path / "c.yaml").write_text(text, "utf-16")
    assert found(config=tmp_path / "c.yaml") == tmp_path / name


def test_nothing_slow_is_imported(live):
    script = f"""if True:
        import sys
        from dfsd.cli.main import main
        for words in "status", "channels", "history", "switch 144", "radar 36":
            main([*words.split(), "--config", "{live.config}"])
        print(*sys.modules)"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    modules = done.stdout.splitlines()[-1].split()
    assert "dfsd.cli.radar" in modules
    assert not {"asyncio", "structlog", "transitions", "yaml", "dfsd.core"} & {*modules}


def test_channels_fits_a_terminal(live, capsys):
    assert main(["--config", str(live.config), "channels"]) == 0
    assert max(map(len, capsys.readouterr().out.splitlines())) <= 80


@pytest.mark.parametrize("command", ["status", "channels", "history", "radar 52", "switch 36"])
def test_an_unknown_radio_is_named(dfsd, command):
    assert "there is no radio wlan7" in dfsd(f"{command} --radio wlan7", 2)


def test_history_without_a_daemon(capsys, tmp_path):
    with live_site() as site:
        config = ["--config", str(site.config)]
        assert main(["history", *config]) == 1
        site.start()
        site.move()
        site.stop()
        assert main(["history", *config, "--radio", "wlan0", "--html", str(tmp_path / "p")]) == 0
        printed = capsys.readouterr()
        assert "1 radar, 1 move" in printed.out
        assert "saved history" in printed.err
        saved = site.folder / "state/history.jsonl"
        assert main(["history", "--state-dir", str(saved.parent), "--html", str(saved)]) == 2
        assert saved.read_text().startswith('{"version": 1}')


def test_reload_says_why_not_and_so_do_status_and_the_metrics(dfsd):
    with live_site() as site:
        site.configure(metrics_file="old.prom")
        site.start()
        old, new = site.folder / "old.prom", site.folder / "new.prom"
        site.configure({"widht": 80}, metrics_file="old.prom")
        assert "widht: unknown key" in dfsd("reload", 2, site.socket)
        assert "old config stays in force" in dfsd("status", 0, site.socket)
        assert "widht" in site.ask("status")["reload_error"]
        wait_for(lambda: old.exists() and "dfsd_reload_failed 1" in old.read_text())

        site.configure(metrics_file="new.prom")
        assert "in force" in dfsd("reload", 0, site.socket)
        assert site.ask("status")["problems"] == []
        wait_for(lambda: new.exists() and "dfsd_reload_failed 0" in new.read_text())
        assert not old.exists()


def test_a_reload_changes_the_radios_and_forgets_no_radar(dfsd):
    with live_site() as site:
        site.start()
        site.move()
        site.configure({"interface": "roof"})
        dfsd("reload", 0, site.socket)
        site.wait_until_on(36)
        assert "roof (DE)" in (said := dfsd("status", 0, site.socket))
        assert "non-occupancy on 100-112" in said
