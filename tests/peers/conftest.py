"""Real daemons, and a real mosquitto on loopback."""

import contextlib
import subprocess
from pathlib import Path

import pytest

from tests.daemon.live import live_site
from tests.needs import need
from tools.mosquitto import Mosquitto

FIRST_WITH_PEERS = "cd8bd18"


@pytest.fixture
def stack():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def broker(stack, tmp_path):
    need("mosquitto")
    return lambda *settings: stack.enter_context(contextlib.closing(Mosquitto(tmp_path, *settings)))


@pytest.fixture
def peer(stack):
    def start(url, name, radio=None, site=None, code=None, **peers):
        """`code` is the folder of another release."""
        live = stack.enter_context(live_site())
        live.configure(radio, peers={"broker": url, "name": name, **peers}, **site or {})
        live.start(**{"PYTHONPATH": str(code), "PYTHONSAFEPATH": "1"} if code else {})
        return live

    return start


@pytest.fixture(scope="session")
def old_release(tmp_path_factory):
    need("git")
    command = ["git", "-C", Path(__file__).parents[2], "archive", FIRST_WITH_PEERS, "dfsd"]
    archive = subprocess.run(command, capture_output=True)
    if archive.returncode:
        pytest.skip(f"needs the repository's history: {archive.stderr.decode().strip()}")
    folder = tmp_path_factory.mktemp("release")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder
