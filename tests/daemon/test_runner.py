import asyncio

import pytest

from dfsd.core.commands import (
    Arm,
    Disable,
    LinkDown,
    Listen,
    NotifyRadar,
    Reread,
    SetPower,
    StartAp,
    StopAp,
    Switch,
)
from dfsd.daemon.runner import Runner
from dfsd.rules.channels import BLOCKS

START = StartAp("wlan0", BLOCKS[100, 80])
POWER = SetPower("wlan0", 17.0)


class StuckRadio:
    def __init__(self, *stuck):
        self.stuck, self.begun, self.freed = stuck, [], asyncio.Event()

    async def execute(self, command):
        self.begun.append(command)
        if isinstance(command, self.stuck):
            await self.freed.wait()


async def submit(radio, *commands):
    done = []
    runner = Runner(radio, done.append, done.append)
    for command in commands:
        runner.submit(command)
        await asyncio.sleep(0)
        await asyncio.sleep(0)
    return runner, done


async def test_a_stuck_hostapd_does_not_hold_up_the_kernel():
    radio = StuckRadio(Disable)
    runner, done = await submit(radio, Disable("wlan0"), StopAp("wlan0"))
    assert [each.command for each in done] == [StopAp("wlan0")]
    radio.freed.set()
    await runner.idle()


async def test_disable_overtakes_a_start_that_is_under_way():
    radio = StuckRadio(StartAp)
    runner, done = await submit(radio, START, Arm("wlan0", (36,)), Disable("wlan0"))
    await runner.idle()
    assert {type(each.command): bool(each.error) for each in done} == {
        StartAp: True,
        Arm: False,
        Disable: False,
    }


async def test_a_start_waits_for_the_kernels_commands_and_a_flood_does_not_pile_up():
    radio = StuckRadio(LinkDown)
    flood = [Reread("wlan0"), StopAp("wlan0")] * 500
    runner, _ = await submit(radio, LinkDown("wlan0"), START, *flood)
    assert radio.begun == [LinkDown("wlan0")]
    radio.freed.set()
    await runner.idle()
    assert radio.begun[1:] == [Reread("wlan0"), StopAp("wlan0"), START]


@pytest.mark.parametrize("slow", [Listen("wlan0", START.block), NotifyRadar("wlan0", 1), POWER])
@pytest.mark.parametrize("order", [StopAp("wlan0"), LinkDown("wlan0"), Disable("wlan0")])
async def test_no_silencing_order_queues_behind_a_slow_request(slow, order):
    radio = StuckRadio(type(slow))
    runner, done = await submit(radio, slow, order)
    assert [each.command for each in done if not each.error] == [order]
    radio.freed.set()
    await runner.idle()


async def test_a_switch_waits_for_the_power_cap_of_its_block():
    radio, switch = StuckRadio(SetPower), Switch("wlan0", START.block, 3)
    runner, _ = await submit(radio, POWER, switch)
    assert radio.begun == [POWER]
    radio.freed.set()
    await runner.idle()
    assert radio.begun == [POWER, switch]
