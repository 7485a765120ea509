"""The daemon's reaction time, memory, idle CPU and start-up time on this machine.

With `--interface`, the last three are measured on that real radio, which dfsd then steers.
"""

import argparse
import asyncio
import compileall
import gc
import json
import multiprocessing
import random
import socket
import statistics
import struct
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stderr, suppress
from pathlib import Path

import dfsd
from dfsd.core.events import RadarDetected
from dfsd.daemon.config import Config, load_config
from dfsd.daemon.logs import Log
from dfsd.daemon.service import Service
from dfsd.linux import nl80211
from dfsd.linux.attributes import Attributes, pack
from dfsd.sim.air import Air
from dfsd.sim.habits import Device
from dfsd.sim.machine import SimulatedMachine

_LAUNCHER = "from dfsd.cli.main import main; main()"  # as the packages' /usr/bin/dfsd
_STAMP = struct.Struct("d")
Times = tuple[float, float]  # by the clock, and in processor time


def write_config(folder: Path, radio: dict[str, object], **site: object) -> Path:
    path = folder / "dfsd.yaml"
    places = {"state_dir": "state", "control_socket": "control"}
    path.write_text(json.dumps({"country": "DE", "radios": [radio], **places, **site}))
    return path


def ask(path: Path, command: str) -> dict[str, list[dict[str, object]]]:
    with socket.socket(socket.AF_UNIX) as client:
        client.connect(str(path))
        client.sendall(json.dumps({"command": command}).encode() + b"\n")
        return dict(json.loads(client.makefile().readline()))


def poll(path: Path) -> None:
    while True:
        time.sleep(random.uniform(0, 0.01))
        with suppress(FileNotFoundError, ConnectionRefusedError):  # the daemon is starting
            ask(path, "status")


def send_radars(line: socket.socket) -> None:
    """From a process of its own, so that an event can arrive while the daemon is busy."""
    while payload := line.recv(999):
        time.sleep(random.uniform(0.005, 0.02))
        line.send(_STAMP.pack(time.monotonic()) + payload)


async def reactions_s(config: Config, line: socket.socket, count: int, log: Log) -> list[Times]:
    """From the sending of nl80211's bytes until the core has run and its deadlines are armed."""
    device = Device(late_timers=False, beacon_s=0.015)
    machine = SimulatedMachine(config, device, Air(keep=1), random.Random(1))
    machine.hostapds["wlan0"].launch(enabled=False)
    service = Service(config, lambda: config, lambda *_: machine.radios(), log)
    gc.freeze()
    running = asyncio.create_task(service.run())
    ap, loop = service.daemon.master.aps["wlan0"], asyncio.get_running_loop()
    taken_s: list[Times] = []
    arrived = asyncio.Event()

    def on_event() -> None:
        woken_s = time.thread_time()
        data = line.recv(999)
        event = nl80211.parse_radar_event("wlan0", Attributes(data[_STAMP.size :]))
        assert isinstance(event, RadarDetected) and event.mask
        serving = ap.state == "serving"
        service.daemon.emit(event)
        if serving and ap.state == "moving":
            (sent_s,) = _STAMP.unpack_from(data)
            taken_s.append((time.monotonic() - sent_s, time.thread_time() - woken_s))
        machine.kernel.radar(event.mask)
        arrived.set()

    loop.add_reader(line, on_event)
    while len(taken_s) < count:
        await asyncio.sleep(0.02)
        if ap.state == "serving" and ap.block:
            arrived.clear()
            line.send(pack(nl80211.channel_attributes(ap.block) | {nl80211.Attr.RADAR_EVENT: 0}))
            await arrived.wait()
    loop.remove_reader(line)
    running.cancel()
    return taken_s


def reaction(folder: Path, count: int, polled: bool) -> None:
    radio: dict[str, object] = {"interface": "wlan0", "backend": "simulated", "width": 20}
    radio |= {"radar_backoff": False, "allowed": "100-116, 132-140"}
    config = load_config(write_config(folder, radio, rules={"cac": "100ms", "nop": "300ms"}))
    ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM)
    helpers = [multiprocessing.Process(target=send_radars, args=(theirs,))]
    if polled:
        helpers.append(multiprocessing.Process(target=poll, args=(config.control_socket,)))
    for helper in helpers:
        helper.start()
    with (folder / "log").open("w") as sink, redirect_stderr(sink):
        log = Log("json", "info")

        async def measure() -> list[Times]:
            try:
                return await reactions_s(config, ours, count, log)
            finally:
                for helper in helpers:
                    helper.kill()

        taken_s = asyncio.run(measure())
        log.close()
    print(f"{count} radars to deadlines armed, {'status polled' if polled else 'not polled'}:")
    for index, label in enumerate(("elapsed", "processor time")):
        taken_ms = [1000 * times[index] for times in taken_s]
        print(
            f"  {label}: median {statistics.median(taken_ms):.2f} ms,"
            f" p99 {statistics.quantiles(taken_ms, n=100)[98]:.2f} ms, worst {max(taken_ms):.2f} ms"
        )


def start(config: Path) -> tuple["subprocess.Popen[bytes]", float]:
    began_s = time.monotonic()
    command = [sys.executable, "-c", _LAUNCHER, "run", "--log-format=journal", f"--config={config}"]
    process = subprocess.Popen(command, stderr=subprocess.PIPE)
    assert process.stderr is not None
    if not any(line.endswith(b">ready\n") for line in process.stderr):
        raise SystemExit("dfsd did not start; a real radio needs root")
    return process, time.monotonic() - began_s


def cpu_s(pid: int) -> float:
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(path.read_text().split()[0]) for path in threads) / 1e9


def radio_config(folder: Path, interface: str | None) -> Path:
    """Without an interface, the Linux radio is loaded all the same, and waits for one."""
    radio: dict[str, object] = {"interface": interface or "dfsd-none", "preferred": "100/80"}
    return write_config(folder, radio if interface else radio | {"hostapd_socket": "none"})


def start_up(config: Path, starts: int) -> None:
    ready_s, used_s = [], []
    for _ in range(starts):
        process, took_s = start(config)
        ready_s.append(took_s)
        used_s.append(cpu_s(process.pid))
        process.terminate()
        process.communicate()
    print(
        f"ready: median {statistics.median(ready_s):.2f} s, worst {max(ready_s):.2f} s;"
        f" processor time, median {statistics.median(used_s):.2f} s"
    )


def footprint(config: Path, idle_s: float) -> None:
    process, _ = start(config)
    time.sleep(5)
    state = ask(config.with_name("control"), "status")["radios"][0]["state"]
    before_s = cpu_s(process.pid)
    time.sleep(idle_s)
    share = (cpu_s(process.pid) - before_s) / idle_s
    status = Path(f"/proc/{process.pid}/status").read_text()
    fields = dict(line.split(":", 1) for line in status.splitlines())
    process.terminate()
    process.communicate()
    print(f"resident, at its peak: {int(fields['VmHWM'].split()[0]) / 1024:.1f} MiB")
    print(f"idle CPU over {idle_s:g} s, {state}: {share:.3%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--radars", type=int, default=500, help="0 skips the reaction time")
    parser.add_argument("--interface")
    parser.add_argument("--starts", type=int, default=10)
    parser.add_argument("--idle-s", type=float, default=30)
    args = parser.parse_args()
    compileall.compile_dir(Path(dfsd.__file__).parent, quiet=1)  # as an installation does
    with tempfile.TemporaryDirectory() as name:
        config = radio_config(Path(name), args.interface)
        start_up(config, args.starts)
        footprint(config, args.idle_s)
        for polled in (False, True) if args.radars else ():
            reaction(Path(name), args.radars, polled)


if __name__ == "__main__":
    main()
