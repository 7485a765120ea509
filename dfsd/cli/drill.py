"""dfsd drill [--yes] [--radio R]"""

import argparse
import contextlib
import json
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from dfsd.cli import client
from dfsd.cli.client import Json
from dfsd.cli.layout import wrapped
from dfsd.core.radio import RadioError
from dfsd.errors import DfsdError, InputError
from dfsd.inputs.durations import format_duration
from dfsd.rules.channels import format_channels, mask_of, parse_block
from dfsd.trial import triggers

if TYPE_CHECKING:
    from dfsd.trial.roll_call import RollCall

_HANDS_OFF_S = 0.25  # on one core, even a question would compete with the first deadlines
_POLL_S = 0.1
_EFFECT_S = 5.0  # a trigger that has brought no radar by now has had no effect
_STEPS = {
    "report": "radar reported",
    "announcement": "switch announced",
    "data_stopped": "data stopped",
    "left_channel": "left the channel",
    "first_beacon": "first beacon",
    "stations_followed": "stations followed",
}
_RETURNS = {
    "auto": "dfsd goes back afterwards, as soon as that drops no station, or else at night.",
    "immediately": "dfsd goes back afterwards at once, even if that drops the stations.",
    "never": "With 'return: never' the access point does not go back afterwards.",
}
_SHARED_RETURNS = {
    "uplink": "Whether it goes back afterwards is up to its root.",
    "mesh": "The whole mesh moves. It goes back only if all its nodes are linked peers.",
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The radar counts as real, and closes the channel for 30 minutes."
    parser.add_argument("--yes", "-y", action="store_true", help="do not ask first")
    parser.add_argument("--radio", metavar="INTERFACE", help="needed if there are several")
    client.add_options(parser)


def _cost(plan: Json) -> Iterator[str]:
    yield (
        f"This sets off one radar on {plan['radio']}, which serves {plan['stations']} station(s) on"
        f" {plan['block']}. It counts as real: {format_channels(mask_of(plan['channels']))} will be"
        f" closed for {format_duration(plan['nop_s'])}, and that cannot be taken back."
    )
    if plan["observing"]:
        yield "dfsd only observes. hostapd may drop the stations, and never goes back by itself."
        return
    if plan["escape"] and not plan["escape_needs_cac"]:
        yield f"The access point should switch to {plan['escape']}, and keep its stations."
    else:
        yield "No escape is ready, so the stations will be dropped for a minute or more."
    yield _SHARED_RETURNS.get(plan["shared_with"]) or _RETURNS[plan["return"]]
    if plan["backs_off"]:
        yield "There has been radar here lately, so dfsd will stay away for longer."
    if plan["also_moves"]:
        yield f"The channels close for {', '.join(plan['also_moves'])} too."


def _agreed() -> bool:
    print("Go on? [y/N] ", end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline() if sys.stdin else ""
    if not answer:
        print(file=sys.stderr)
        raise InputError("nobody answered, so nothing was done; --yes skips the question")
    return answer.strip().lower() in ("y", "yes")


def _line(step: Json) -> str:
    took = "never" if step["at_s"] is None else f"{step['at_s']:.3f} s"
    figures = f"{took:>10} of {step['budget_s']:>4g} s  {'ok' if step['ok'] else 'FAILED':6}"
    return f"  {_STEPS.get(step['step'], step['step']):17}{figures}  {step['detail']}".rstrip()


class _Drill:
    def __init__(self, args: argparse.Namespace) -> None:
        self._out = sys.stderr if args.json else sys.stdout
        path = client.socket_path(args)
        self.plan = client.ask(path, "drill", action="plan", radio=args.radio)
        self._radio = self.plan["radio"]
        self._ask = partial(client.ask, path, "drill", radio=self._radio)
        real = not self.plan["simulated"]
        self._triggers = list(triggers.debugfs_triggers(self._radio)) if real else []
        self._shown: set[str] = set()

    def say(self, text: str) -> None:
        print(*wrapped(text), sep="\n", file=self._out, flush=True)

    def method(self) -> str:
        if self.plan["simulated"]:
            return "The radio is simulated, and so is its radar."
        if self._triggers:
            return f"The driver will report it, through {self._triggers[0].name} in debugfs."
        why = triggers.why_no_debugfs_trigger(self._radio)
        return f"{self._stand_in()}, so the driver's part is not tested: {why}."

    def _stand_in(self) -> str:
        if self.plan["observing"]:
            return "hostapd will be told of it by its RADAR command"
        return "dfsd will report it itself"

    def _await_report(self, trigger: str, at_s: float) -> Json:
        time.sleep(_HANDS_OFF_S)
        progress = self._ask(action="fired", trigger=trigger, at_s=at_s)
        while not progress["steps"] and time.monotonic() < at_s + _EFFECT_S:
            time.sleep(_POLL_S)
            progress = self._ask(action="progress")
        return progress

    def _set_off(self) -> Json:
        progress = self._ask(action="begin", block=self.plan["block"])
        if self.plan["simulated"]:
            return progress
        for trigger in self._triggers:
            try:
                at_s = trigger.pull()
            except OSError as error:
                self.say(f"{trigger.name} refused {trigger.value}: {error.strerror}.")
                continue
            if (progress := self._await_report("debugfs", at_s))["steps"]:
                return progress
            self.say(f"Writing {trigger.value} to {trigger.name} brought no radar.")
        if self._triggers:
            self.say(f"{self._stand_in()}.")
        if not self.plan["observing"]:
            return self._ask(action="report")
        try:
            hostapd = triggers.HostapdTrigger(Path(self.plan["hostapd_socket"]), self._radio)
            return self._await_report("hostapd", hostapd.pull(parse_block(self.plan["block"])))
        except RadioError as error:
            self._ask(action="cancel")
            raise DfsdError(
                f"no radar was set off: {error}. Without 'observe', dfsd can report one itself"
            ) from None

    def _roll_call(self) -> "RollCall | None":
        if self.plan["simulated"] or not self.plan["stations"]:
            return None
        from dfsd.trial.roll_call import RollCall

        with contextlib.suppress(OSError):  # hostapd's count must then do
            return RollCall(self._radio)
        return None

    def _show(self, progress: Json) -> None:
        lines = {step["step"]: _line(step) for step in progress["steps"]}
        if progress.get("state") in ("cac", "cac_ahead"):
            lines[progress["reason"]] = f"  ... {progress['reason']}"
        for key in [key for key in lines if key not in self._shown]:
            self._shown.add(key)
            print(lines[key], file=self._out, flush=True)

    def run(self) -> Json:
        roll_call = self._roll_call()
        progress = self._set_off()
        while "passed" not in progress:
            self._show(progress)
            if roll_call and progress["back_s"] is not None:
                (lost, at_s), roll_call = roll_call.take(progress["back_s"]), None
                progress = self._ask(action="answered", lost=lost, at_s=at_s)
            else:
                time.sleep(_POLL_S)
                progress = self._ask(action="progress")
        self._show(progress)
        return progress


def run(args: argparse.Namespace) -> int:
    drill = _Drill(args)
    drill.say(" ".join([*_cost(drill.plan), drill.method()]))
    if not (args.yes or _agreed()):
        raise DfsdError("no drill; nothing was done")
    result = drill.run()
    drill.say(f"{result['verdict'][:1].upper()}{result['verdict'][1:]}.")
    if args.json:
        print(json.dumps(result))
    return 0 if result["passed"] else 1
