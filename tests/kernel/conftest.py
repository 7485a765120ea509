import re

import pytest

from tools.lab.paths import GUEST_JOB
from tools.lab.rig.site import Site


def pytest_collection_modifyitems(items):
    # These tests unload the Wi-Fi drivers and reset the machine.
    if not GUEST_JOB.exists():
        raise pytest.UsageError("tests/kernel runs only in the lab: python -m tools.lab test")
    # The power cut makes pytest start over, so nothing may come before it.
    items.sort(key=lambda item: item.path.name != "test_power_cut.py")


@pytest.fixture
def site(request):
    with Site(re.sub(r"\W+", "-", request.node.name).strip("-")) as site:
        yield site
