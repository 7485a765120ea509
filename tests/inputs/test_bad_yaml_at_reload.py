"""A running daemon that is told to read YAML on which a parser could choke."""

import signal

from tests.daemon.live import live_site, wait_for

BOMB = "".join(f"&l{n + 1} [{f'*l{n},' * 9}]," for n in range(12))
BAD = {
    '"\\U99999999"': "not valid YAML",
    '"\\ud800"': "is no character",
    '"\\0"': "NUL character",
    "\x1b": "a control character",
    "[" * 5000: "nested deeper",
    f"[&l0 x, {BOMB}]": "its aliases make it larger",
}


def test_each_is_refused_with_its_place_and_the_daemon_serves_on():
    with live_site() as live:
        live.start()
        good = live.config.read_text()
        place = f"{live.config}:{len(good.splitlines()) + 1}: "
        for count, (text, cause) in enumerate(BAD.items()):
            live.config.write_text(f"{good}metrics_file: {text}\n")
            live.process.send_signal(signal.SIGHUP)
            [refusal] = wait_for(lambda count=count: live.events("reload_failed")[count:])
            assert place in refusal["message"] and cause in refusal["message"]
        assert live.move()["within_budget"]
        assert live.stop() == 0
