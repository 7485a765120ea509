"""Radar, restarts, reloads and orders at random, on an access point as people have it.

It runs in the machine: python -m tools.lab random. The seed fixes what is done, and when. What the
programs make of it also depends on the kernel's timers, so a seed need not fail twice alike.
"""

import contextlib
import math
import random
import signal
import sys
import time
import traceback
from itertools import pairwise

from tools.lab.rig import judge, radios
from tools.lab.rig.block import Block
from tools.lab.rig.frames import Kind
from tools.lab.rig.household import Household
from tools.lab.rig.judge import Violation
from tools.lab.rig.site import AP, SPARE, START_S, Site
from tools.lab.rig.system import sleep_until, wait_for

EVENTS = 20
_SHORTEST_GAP_S, _LONGEST_GAP_S = 0.2, 900.0
_BLOCKS = ("100/80", "52/80", "36/160", "132/40", "60/20", "36/80", "108/40")
_NOTICES_LOSS_S = 8.0


class RandomRun:
    def __init__(self, site: Site, seed: int) -> None:
        self._site, self._chance = site, random.Random(seed)
        chance = self._chance
        self._country, self._home = chance.choice(["US", "DE"]), chance.choice(_BLOCKS[:3])
        shape = {key: chance.random() < 0.4 for key in ("hostapds_bridge", "route_on_main")}
        self._house = Household(site, self._country, self._home, **shape)
        settings = {"preferred": [self._home], "return": chance.choice(["immediately", "auto"])}
        self._daemon = site.dfsd(settings)
        self._done: list[tuple[float, str]] = []
        self._say(f"{self._country} {settings} {shape}")
        self._expected: set[str] = set()
        self._whole = False
        self._teardowns = self._reports = 0
        self._launched_at = self._watched_from = time.time()
        self.forced_teardowns = 0

    def _say(self, what: str) -> None:
        self._done.append((time.time(), what))
        self._site.note(f"{time.time():.3f} {what}")

    # What happens.

    def radar(self) -> None:
        block = radios.tuned_block(AP)
        if block and block.overlaps(5250, 5730):
            self._site.radar()
        else:
            self.switch()

    def switch(self) -> None:
        block = self._chance.choice(_BLOCKS)
        self._say(
            f"dfsd switch {block}: {self._daemon.ask('switch', block=block).get('error', 'ok')}"
        )

    def restart_hostapd(self) -> None:
        self._house.hostapd.stop()
        self._launch_hostapd()

    def _launch_hostapd(self) -> None:
        self._teardowns, self._launched_at = self._count_teardowns(), time.time()
        self._house.hostapd.start()
        self._set_up_network()

    def reload_hostapd(self) -> None:
        self._house.hostapd.send(signal.SIGHUP)

    def reload_dfsd(self) -> None:
        self._daemon.send(signal.SIGHUP)

    def stop_dfsd(self) -> None:
        assert self._daemon.stop(timeout_s=2 * START_S) == 0
        self._start_dfsd()

    def kill_dfsd(self) -> None:
        self._daemon.kill()
        self._start_dfsd()

    def _start_dfsd(self) -> None:
        time.sleep(1)  # as systemd waits
        self._daemon.start()
        self._watched_from = time.time()

    def set_country(self) -> None:
        self._site.forget()

    # The network's settings.

    def _set_up_network(self) -> None:
        def attempt() -> bool:
            with contextlib.suppress(RuntimeError):  # a teardown has just taken an interface
                self._whole = self._house.whole
                self._house.set_up_network()
                return True
            return False

        wait_for(attempt, "the network to be set up", 10)
        self._expected = self._house.settings()
        self._reports = len(self._daemon.events("settings_lost"))
        self._watched_from = time.time()

    def _teardown_times(self) -> list[float]:
        lines = self._house.hostapd.log().splitlines()
        return [float(line.split(":")[0]) for line in lines if "wlan0: AP-DISABLED" in line]

    def _count_teardowns(self) -> int:
        return len(self._teardown_times())

    def _was_forced(self, at: float) -> bool:
        """By a start of hostapd's on a barred block, or by a radar for which nothing was armed."""
        radars, home = self._site.radars, Block.parse(self._home)
        barred = any(
            home.overlaps(*radar.barred_mhz) and radar.at + judge.NOP_S + 5 > self._launched_at
            for radar in radars
        )
        if barred and not self._site.air.frames(AP, Kind.BEACON, self._launched_at, at):
            return True
        reloads = [when for when, what in self._done if what == "reload_hostapd"]
        return any(
            0 <= at - radar.at < 1 and any(0 <= radar.at - when < 5.5 for when in reloads)
            for radar in radars
        )

    def _check_machine(self) -> None:
        if not self._house.hostapd.running:
            raise Violation("hostapd has exited")
        if not self._daemon.running:
            raise Violation("dfsd has exited")
        if teardowns := self._teardown_times()[self._teardowns :]:
            self._check_teardowns(teardowns)
        elif lost := self._expected - self._house.settings():
            raise Violation(f"lost without a teardown: {sorted(lost)}")
        elif len(self._daemon.events("settings_lost")) > self._reports:
            raise Violation("dfsd reports a loss, and there was none")
        elif self._house.whole and not self._whole:
            self._set_up_network()

    def _check_teardowns(self, teardowns: list[float]) -> None:
        if not all(map(self._was_forced, teardowns)):
            raise Violation(f"a teardown that nothing forced, among {teardowns}")
        time.sleep(_NOTICES_LOSS_S)
        lost = {each for each in self._expected - self._house.settings() if "master" not in each}
        told = len(self._daemon.events("settings_lost")) > self._reports
        if lost and not told and teardowns[0] > self._watched_from + 1:
            raise Violation(f"dfsd says nothing of the loss of {sorted(lost)}")
        self._say(f"a forced teardown lost {len(lost)} settings; reported: {told}")
        self.forced_teardowns += 1
        self._teardowns += len(teardowns)
        self._set_up_network()

    def _wait(self, gap_s: float) -> None:
        until = time.time() + gap_s
        while (left_s := until - time.time()) > 0:
            # The admin's script runs when the interfaces appear.
            sleep_until(time.time() + (left_s if self._whole else min(left_s, 10.0)))
            self._check_machine()

    # The run.

    def play(self, events: int) -> str:
        chance = self._chance
        self._launch_hostapd()
        self._wait(START_S)
        stations = self._house.join()
        weights = {self.radar: 5, self.switch: 5, self.kill_dfsd: 2, self.stop_dfsd: 2}
        weights |= {self.restart_hostapd: 2, self.set_country: 2}
        weights |= {self.reload_hostapd: 2, self.reload_dfsd: 1}
        span = math.log(_SHORTEST_GAP_S), math.log(_LONGEST_GAP_S)
        acts = chance.choices(list(weights), list(weights.values()), k=events)
        for act, gap_s in [(act, math.exp(chance.uniform(*span))) for act in acts]:
            self._say(act.__name__)
            act()
            self._wait(gap_s)
        self._wait(2 * START_S)
        self._site.on_air()
        self._wait(5)
        self._house.check_reachable(stations)
        return self._judge_frames()

    def _judge_frames(self) -> str:
        site, now, etsi = self._site, time.time(), self._country == "DE"
        for radar in site.radars:
            judge.check_vacated(site.air, radar, judge.ETSI_CLOSING_S if etsi else judge.CLOSING_S)
        judge.check_each_use_was_listened_for(site.air, AP, site.radars, cac_lasts=etsi)
        if etsi:
            judge.check_unused(site.air, AP, judge.WEATHER_BAND_MHZ, since=0)
        restarts = [at for at, what in self._done if what == "restart_hostapd"]
        for since, until in pairwise([self._done[0][0], *restarts, now]):
            if until > since + 10:
                judge.check_beacons_unbroken(site.air, SPARE, since + 10, until)
        # Whatever is done to a silent AP may make it begin its CAC afresh.
        longest_s = 0.0
        for began, ended in judge.silences(site.air, AP, judge.CAC_S):
            last = max([began, *(at for at, _ in self._done if at < ended)])
            longest_s = max(longest_s, ended - began)
            if ended - last > START_S:
                raise Violation(
                    f"silent from {began:.1f}, and for {ended - last:.1f} s undisturbed"
                )
        pauses = sum(entry["paused"] for entry in self._daemon.events("restart"))
        return (
            f"{(now - self._done[0][0]) / 60:.0f} min, {len(site.radars)} radars, {pauses} pauses,"
            f" {self.forced_teardowns} forced teardowns, longest silence {longest_s:.0f} s"
        )


def main(seeds: list[int]) -> int:
    failures = 0
    for seed in seeds:
        try:
            with Site(f"seed-{seed}") as site:
                print(f"seed {seed} passed: {RandomRun(site, seed).play(EVENTS)}")
        except Exception:
            print(f"seed {seed} FAILED\n{traceback.format_exc(-2)}")
            failures += 1
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main([int(word) for word in sys.argv[1:]]))
