import pytest

from dfsd.sim.clock import run_in_virtual_time
from dfsd.sim.world import World


@pytest.mark.parametrize("event", [(20, "restart", "machine"), (20, "fault", "interface-gone")])
def test_the_chains_interface_goes_with_the_radio(scenario_of, event):
    radio = {"preferred": ["100/80"], "background_cac": True}
    scenario = scenario_of(radio, [event], device={"background_chain": True})

    async def before_and_after():
        world = World(scenario)
        phy = world.machine.kernel.phys["wlan0"]
        await world.boot()
        await world.pass_time(20)
        before = phy.has_chain_interface
        world.act(scenario.events[0])
        after = phy.has_chain_interface
        world.finish()
        return before, after

    assert run_in_virtual_time(before_and_after()) == (True, False)
