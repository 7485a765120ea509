"""The runner has a lane for every command that the core can give."""

from typing import get_args

import pytest

from dfsd.core import commands
from dfsd.daemon import runner

KINDS = commands._Order.__subclasses__()
# A dataclass with slots leaves its first draft behind as a second subclass of the same name.
NAMES = sorted({kind.__name__ for kind in KINDS})


@pytest.mark.parametrize("name", NAMES)
def test_a_command_is_in_exactly_one_lane(name):
    assert sum(lane.count(getattr(commands, name)) for lane in runner._LANES) == 1


def test_the_type_of_all_commands_names_each():
    assert sorted(kind.__name__ for kind in get_args(commands.Command)) == NAMES


def test_the_commands_that_one_overtakes_share_a_lane():
    """The runner withdraws them from the lane of the first."""
    for overtaken in runner._OVERTAKES.values():
        assert any(set(overtaken) <= set(lane) for lane in runner._LANES)
