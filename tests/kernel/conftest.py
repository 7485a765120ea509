import platform
import re

import pytest

from tools.lab.paths import GUEST_JOB, GUEST_PACKAGES
from tools.lab.rig.site import Site

OLDEST, BETWEEN, NEWEST = range(3)


def pytest_addoption(parser):
    parser.addoption("--share", type=int, help="this machine's kernel: 0 is the oldest of three")
    parser.addoption("--repeat", type=int, default=1)


def pytest_generate_tests(metafunc):
    if (count := metafunc.config.getoption("repeat")) > 1:
        metafunc.fixturenames.append("round_number")
        metafunc.parametrize("round_number", range(count))


def _shares(item, number):
    """The machines that run this test, if the tests are shared out."""
    if item.get_closest_marker("every_kernel"):
        return OLDEST, BETWEEN, NEWEST
    if item.get_closest_marker("packages"):
        return (BETWEEN,)
    if item.get_closest_marker("linux_7"):
        return (NEWEST,)
    if item.get_closest_marker("both_kernels"):
        return OLDEST, NEWEST
    if item.get_closest_marker("oldest_or_newest"):
        return ((OLDEST, NEWEST)[number % 2],)
    if item.get_closest_marker("either_kernel"):
        # The kernel in between has the least else to do.
        return ((BETWEEN, OLDEST, BETWEEN, NEWEST)[number % 4],)
    return OLDEST, NEWEST


def pytest_collection_modifyitems(config, items):
    # These tests unload the Wi-Fi drivers and reset the machine.
    if not GUEST_JOB.exists():
        raise pytest.UsageError("tests/kernel runs only in the lab: python -m tools.lab test")
    if (share := config.getoption("share")) is not None:
        items[:] = [item for number, item in enumerate(items) if share in _shares(item, number)]
    if int(platform.release().partition(".")[0]) < 7:
        items[:] = [item for item in items if not item.get_closest_marker("linux_7")]
    if not GUEST_PACKAGES.exists():
        items[:] = [item for item in items if not item.get_closest_marker("packages")]
    # The power cut makes pytest start over, so nothing may come before it.
    items.sort(key=lambda item: item.path.name != "test_power_cut.py")


@pytest.fixture
def site(request):
    with Site(re.sub(r"\W+", "-", request.node.name).strip("-")) as site:
        yield site
