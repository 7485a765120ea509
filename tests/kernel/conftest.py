import re

import pytest

from tools.lab.paths import GUEST_JOB
from tools.lab.rig.site import Site


def pytest_addoption(parser):
    parser.addoption("--share", type=int, help="0 or 1: this machine's half of either_kernel")


def _on_either(item):
    return item.get_closest_marker("either_kernel") and not item.get_closest_marker("both_kernels")


def pytest_collection_modifyitems(config, items):
    # These tests unload the Wi-Fi drivers and reset the machine.
    if not GUEST_JOB.exists():
        raise pytest.UsageError("tests/kernel runs only in the lab: python -m tools.lab test")
    if (share := config.getoption("share")) is not None:
        for item in list(filter(_on_either, items))[1 - share :: 2]:
            items.remove(item)
    # The power cut makes pytest start over, so nothing may come before it.
    items.sort(key=lambda item: item.path.name != "test_power_cut.py")


@pytest.fixture
def site(request):
    with Site(re.sub(r"\W+", "-", request.node.name).strip("-")) as site:
        yield site
