from dfsd.daemon.control import answer
from dfsd.sim.clock import run_in_virtual_time
from dfsd.sim.scenario import Happening, RadarBurst, Stations
from dfsd.sim.world import World


def test_status_tells_a_silence_that_ends_from_one_that_does_not(scenario_of):
    async def statuses(radio, **more):
        world, seen = World(scenario_of(radio, **more)), []
        await world.boot()
        for seconds, action in (20, Stations(1)), (80, RadarBurst(None)), (600, Stations(1)):
            await world.pass_time(seconds)
            (status,) = answer(world.daemon, {"command": "status"})["radios"]
            seen.append((status["state"], status["countdown_s"], status["reason"]))
            world.act(Happening(0, action))
        world.finish()
        return seen

    home = {"preferred": ["100/80"]}
    listening, _, elsewhere = run_in_virtual_time(statuses(home))
    assert listening == ("cac", 40, "listening for radar on 100/80 (CAC)")
    assert elsewhere == (
        "serving",
        1200,
        "100/80: non-occupancy on 100-112 for 20 min more (radar)",
    )
    barred = run_in_virtual_time(statuses(home | {"allowed": "100-112"}))[2]
    assert barred == ("waiting", 1200, "silent: every allowed block is barred for now")
    never = run_in_virtual_time(statuses({"allowed": "36-48"}, site={"environment": "outdoor"}))[2]
    assert never[:2] == ("waiting", None) and "no channel is lawful" in never[2]
