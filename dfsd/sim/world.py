"""Runs the production daemon on a simulated machine, and does to it what the scenario says."""

import asyncio
import contextlib
import random
from collections.abc import Callable, Coroutine
from typing import TYPE_CHECKING, Any, assert_never

from dfsd.core import events
from dfsd.core.notes import Note
from dfsd.core.radio import RadioError
from dfsd.daemon import drilling, memory
from dfsd.daemon.daemon import Daemon
from dfsd.errors import DfsdError
from dfsd.rules.channels import BLOCKS, Block, Mask, format_channels
from dfsd.sim import scenario as script
from dfsd.sim.air import Air
from dfsd.sim.clock import run_in_virtual_time
from dfsd.sim.habits import Fault
from dfsd.sim.hostapd import SimulatedHostapd
from dfsd.sim.judge import judge
from dfsd.sim.machine import SimulatedMachine
from dfsd.sim.outcome import Outcome
from dfsd.sim.radio import SimulatedRadio
from dfsd.sim.scenario import Happening, Scenario
from dfsd.sim.service import judge_service

if TYPE_CHECKING:
    from dfsd.peers.broker import Subscriber
    from dfsd.peers.config import PeersConfig
    from dfsd.sim.broker import Client, SimulatedBroker
    from dfsd.sim.receiver import DetectorFactory, Played


_RADARS = (script.RadarBurst, script.Waveform, script.Report, script.Drill)
_ORDINARY = (*_RADARS, script.Stations, script.Traffic)


class World:
    def __init__(
        self,
        scenario: Scenario,
        new_detector: "DetectorFactory | None" = None,
        broker: "SimulatedBroker | None" = None,
    ) -> None:
        self.scenario = scenario
        self.client: Client | None = None
        self._broker = broker
        self.air = Air()
        self.notes: list[tuple[float, Note]] = []
        self.daemon: Daemon | None = None
        self._stopping = False
        self._loop = asyncio.get_running_loop()
        self._chance = random.Random(scenario.seed)
        self._new_detector = new_detector
        self.machine = SimulatedMachine(
            scenario.config, scenario.device, self.air, self._chance, -scenario.start_of_day_s
        )
        self._kernel = self.machine.kernel
        self._radios: dict[str, SimulatedRadio] = {}
        self._waveforms: list[Played] = []
        self._outages: dict[str, asyncio.Task[None]] = {}
        self._troubled: dict[Fault | str, float] = {}  # since when, by fault or by uplink's radio
        self._healing: dict[Fault, asyncio.TimerHandle] = {}
        self._failure: asyncio.Future[BaseException] = self._loop.create_future()
        self._loop.set_exception_handler(
            lambda _, context: self._fail(context.get("exception") or RuntimeError(context))
        )

    def _fail(self, bug: BaseException) -> None:
        if not self._failure.done():
            self._failure.set_result(bug)

    async def boot(self) -> None:
        for hostapd in self.machine.hostapds.values():
            hostapd.launch(
                enabled=bool(self.scenario.device.channel or self.scenario.config.observe)
            )
            if Fault.HOSTAPD_FROZEN in self._kernel.faults:
                hostapd.freeze()
        await self._start_dfsd()

    async def _start_dfsd(self) -> None:
        self._radios, self._stopping = self.machine.radios(), False
        self.daemon = Daemon(
            self.scenario.config, self._radios, self.machine, self._observe, self._chance
        )
        self.daemon.crashed.add_done_callback(lambda crashed: self._fail(crashed.result()))
        await self.daemon.start(self._connect)

    def _connect(self, config: "PeersConfig", subscriber: "Subscriber") -> "Client":
        from dfsd.sim.broker import Client, SimulatedBroker

        self._broker = self._broker or SimulatedBroker()
        self.client = Client(
            self._broker, config, subscriber, lambda: Fault.BROKER_DOWN not in self._kernel.faults
        )
        return self.client

    def _kill_dfsd(self) -> None:
        if self.daemon:
            self.daemon.close()
        self.daemon, self._radios = None, {}

    def _observe(self, note: Note) -> None:
        self.notes.append((self._loop.time(), note))

    def _say(self, message: str, radio: str = "") -> None:
        self._observe(Note("info", "scenario", radio, message))

    async def pass_time(self, seconds: float) -> None:
        """A bug in the daemon or the simulator is raised here."""
        await asyncio.wait([self._failure], timeout=max(seconds, 0.0))
        if self._failure.done():
            raise self._failure.result()

    async def run(self) -> Outcome:
        await self.play()
        return self.finish()

    async def play(self) -> None:
        ordered = sorted(self.scenario.events, key=lambda happening: happening.at_s)
        # A fault or an uplink at 0 s is there from the start.
        lasting = script.Trouble, script.Uplink
        inborn = [h for h in ordered if h.at_s == 0 and isinstance(h.action, lasting)]
        for happening in inborn:
            self.act(happening)
        await self.boot()
        for happening in (h for h in ordered if h not in inborn):
            await self.pass_time(happening.at_s - self._loop.time())
            self.act(happening)
        await self.pass_time(self.scenario.duration_s - self._loop.time())

    def finish(self) -> Outcome:
        self._kill_dfsd()
        config, end_s = self.scenario.config, self._loop.time()
        self.air.finish(end_s)
        self.air.disturbances.extend((since_s, end_s) for since_s in self._troubled.values())
        rules = config.rulebook.in_force()
        return Outcome(
            config,
            end_s,
            self.air,
            self.notes,
            judge(self.air, rules, config.settings),
            self._waveforms,
            sum(hostapd.dropped for hostapd in self.machine.hostapds.values()),
            *judge_service(self.air, rules, self.scenario.device, config.settings),
        )

    def act(self, happening: Happening) -> None:
        action, hostapds = happening.action, self.machine.hostapds
        radio = happening.radio or self.scenario.config.receivers[0].interface
        chosen = [hostapds[radio]] if happening.radio in hostapds else list(hostapds.values())
        if not isinstance(action, _ORDINARY):
            down_s = action.down_s if isinstance(action, script.Restart) else 0.0
            self.air.disturbances.append((self._loop.time(), self._loop.time() + down_s))
        match action:
            case script.RadarBurst(mask=mask, always_heard=always_heard):
                self._radar(radio, mask, always_heard)
            case script.Waveform():
                self._play(action, radio)
            case script.Report(mask=mask):
                self._report(radio, mask)
            case script.Request(block=block):
                self._request(radio, block)
            case script.Drill(by_driver=by_driver):
                self._drill(radio, by_driver)
            case script.Restart(what=what):
                self._say(f"{what} {'stops' if action.orderly else 'dies'}")
                self._restart(action, chosen)
            case script.Stations(count=count):
                self._say(f"{count} station(s) in range", radio)
                hostapds[radio].stations_refusing = action.refusing
                hostapds[radio].set_stations(count)
            case script.Traffic(kbit_per_s=kbit_per_s):
                self._say(f"traffic of {kbit_per_s:g} kbit/s", radio)
                hostapds[radio].traffic.set_rate(kbit_per_s * 125, self._loop.time())
            case script.Trouble(fault=fault, lasts_s=lasts_s):
                self._trouble(fault, lasts_s)
            case script.HandSwitch(block=block, count=count):
                self._say(f"somebody sends hostapd to {block}", radio)
                hostapds[radio].when_awake(lambda: _hand_switch(hostapds[radio], block, count))
            case script.Uplink():
                self._uplink(radio, action)
            case script.Regulatory(country=country):
                self._say(
                    f"the kernel's country becomes {country}" if country else "kernel forgets"
                )
                self._kernel.set_country(country or self._kernel.hardware.country)
            case script.ClockJump(by_s=by_s):
                self._say(f"the wall clock jumps by {by_s:+g} s")
                self.machine.wall_offset_s += by_s
            case script.Reload():
                self._say("hostapd reloads its config")
                for hostapd in chosen:
                    hostapd.when_awake(hostapd.reload)
            case script.Damage():
                self._say("the saved ledger is damaged")
                self.machine.files[memory.FILE] = self.machine.files.get(memory.FILE, b"")[:20]
            case _:
                assert_never(action)

    def _note_trouble(self, what: Fault | str, lasts: bool) -> None:
        now_s = self._loop.time()
        since_s = self._troubled.setdefault(what, now_s)
        if not lasts:
            del self._troubled[what]
            self.air.disturbances.append((since_s, now_s))

    def _uplink(self, radio: str, uplink: script.Uplink) -> None:
        self._note_trouble(radio, uplink.up)
        doing = f"on {uplink.block}" if uplink.block else "searching" if uplink.up else "down"
        phy = self._kernel.phys[radio]
        if phy.uplink and uplink.block and uplink.count is not None:
            self._say(f"the far side of the {phy.uplink.name} goes to {uplink.block}", radio)
            phy.uplink.hear_of_switch(uplink.block, uplink.count)
            return
        self._say(f"the {uplink.role} is {doing}", radio)
        other = events.OtherInterface(uplink.role, True, uplink.block, uplink.role)
        phy.set_uplink(other if uplink.up else None)

    def _in_use(self, radio: str) -> Block | None:
        phy = self._kernel.phys.get(radio)
        return next(iter(phy.hearing()), None) if phy else None

    def _radar(self, radio: str, mask: Mask | None, always_heard: bool) -> None:
        in_use = self._in_use(radio)
        mask = mask or (in_use.mask if in_use else 0)
        if not self._kernel.radar(mask, always_heard):
            where = f"on {format_channels(mask)}" if mask else "while the radio is off"
            self._say(f"a radar {where} goes unheard: no radio listens for radar there")

    def _play(self, waveform: script.Waveform, radio: str) -> None:
        from dfsd.sim.receiver import play

        config = self.scenario.config
        every = (each.settings for each in config.receivers)
        settings = next(s for s in every if radio in (s.interface, s.scout))
        played = play(
            waveform,
            self._in_use(radio) or BLOCKS[100, 20],
            settings,
            config.rulebook.in_force(),
            self._kernel,
            self._chance,
            self._new_detector,
        )
        self._waveforms.append(played)
        where = f"{played.frequency_mhz:g} MHz, {played.level_dbm:.0f} dBm"
        self._say(f"test signal {played.signal} is played at {where}")

    @property
    def answering(self) -> Daemon | None:
        """A dfsd that is stopping has closed its control socket."""
        return None if self._stopping else self.daemon

    def _report(self, radio: str, mask: Mask) -> None:
        self._say(f"dfsd radar {format_channels(mask)}", radio)
        if (daemon := self.answering) and (mask := mask & daemon.master.dfs):
            self.air.hear(mask, self._loop.time())
            daemon.emit(events.RadarDetected(radio, mask, events.Source.OPERATOR))

    def _request(self, radio: str, block: Block) -> None:
        refusal = self.answering.switch(radio, block) if self.answering else "dfsd is not running"
        self._say(f"dfsd switch {block}" + (f" is refused: {refusal}" if refusal else ""), radio)

    def _drill(self, radio: str, by_driver: bool) -> None:
        self._say("dfsd drill", radio)
        try:
            if (daemon := self.answering) is None:
                raise DfsdError("dfsd is not running")
            drilling.answer(daemon, radio, {"action": "begin", "trigger": by_driver})
            if daemon.drill and not by_driver:
                drilling.answer(daemon, radio, {"action": "report"})
                self.air.hear(daemon.drill.aftermath.hit, self._loop.time())
        except DfsdError as refusal:
            self._say(str(refusal), radio)

    def _restart(self, restart: script.Restart, hostapds: list[SimulatedHostapd]) -> None:
        if "machine" in self._outages and not self._outages["machine"].done():
            return
        if restart.what == "machine":
            for outage in self._outages.values():
                outage.cancel()
            self._kill_dfsd()
            self.machine.power_off()
            self._outage("machine", self._come_back(restart.down_s, self._boot_again))
        elif restart.what == "hostapd":
            for hostapd in hostapds:
                hostapd.kill()
                self._outage(hostapd.name, self._come_back(restart.down_s, _launcher(hostapd)))
        else:
            leaving = self.daemon if restart.orderly and self._radios else None
            if not leaving:
                self._kill_dfsd()
            self._radios, self._stopping = {}, True
            self._outage("dfsd", self._come_back(restart.down_s, self._start_dfsd, leaving))

    def _outage(self, name: str, coming_back: Coroutine[Any, Any, None]) -> None:
        if name in self._outages:
            self._outages[name].cancel()
        self._outages[name] = task = asyncio.create_task(coming_back)
        task.add_done_callback(self._check_task)

    def _check_task(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (bug := task.exception()):
            self._fail(bug)

    async def _come_back(
        self,
        down_s: float,
        start: Callable[[], Coroutine[Any, Any, None]],
        leaving: Daemon | None = None,
    ) -> None:
        if leaving:
            await leaving.stop()
            self.daemon = None
        await asyncio.sleep(down_s)
        await start()

    async def _boot_again(self) -> None:
        for hostapd in self.machine.hostapds.values():
            hostapd.launch()
        await self._start_dfsd()

    def _trouble(self, fault: Fault, lasts_s: float | None) -> None:
        self._say(f"fault: {fault}")
        if fault in self._healing:
            self._healing.pop(fault).cancel()
        if lasts_s is not None:
            self._healing[fault] = self._loop.call_later(lasts_s, self._heal, fault)
        self._kernel.faults.add(fault)
        self._note_trouble(fault, True)
        if fault is Fault.INTERFACE_GONE:
            for phy in self._kernel.phys.values():
                phy.link_down()
                phy.remove_chain()
                phy.power_dbm = None
            self._kernel.forget()
        elif fault is Fault.HOSTAPD_FROZEN:
            for hostapd in self.machine.hostapds.values():
                hostapd.freeze()
        self._notice(fault)

    def _heal(self, fault: Fault) -> None:
        self._say(f"fault over: {fault}")
        self._kernel.faults.discard(fault)
        self._note_trouble(fault, False)
        if fault is Fault.HOSTAPD_FROZEN:
            for hostapd in self.machine.hostapds.values():
                hostapd.thaw()
        self._notice(fault)

    def _notice(self, fault: Fault) -> None:
        if fault is Fault.BROKER_DOWN and self.client:
            self.client.notice()
        for radio in self._radios.values():
            if fault is Fault.INTERFACE_GONE:
                radio.reread()
            elif fault is Fault.HOSTAPD_FROZEN:
                radio.poll_hostapd()


def _launcher(hostapd: SimulatedHostapd) -> Callable[[], Coroutine[Any, Any, None]]:
    async def launch() -> None:
        hostapd.launch()

    return launch


def _hand_switch(hostapd: SimulatedHostapd, block: Block, count: int) -> None:
    with contextlib.suppress(RadioError):
        hostapd.switch(block, count, blocks_data=False)


def simulate(scenario: Scenario, new_detector: "DetectorFactory | None" = None) -> Outcome:
    async def main() -> Outcome:
        return await World(scenario, new_detector).run()

    return run_in_virtual_time(main())
