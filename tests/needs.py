import os
import shutil

import pytest


def need(program):
    """Skips without it, except in CI."""
    if not shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin:/usr/local/sbin"):
        assert not os.environ.get("CI"), f"{program} is missing"
        pytest.skip(f"needs {program}: apt-get install {program}")
