"""A wheel, installed outside the checkout, has all that it needs. This uses pip's index."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

PROJECT = Path(__file__).parent.parent


def test_an_installed_wheel_simulates_and_gives_the_unit(tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(*command):
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    # From a copy, because building leaves files beside the source.
    source, venv = tmp_path / "source", tmp_path / "venv"
    shutil.copytree(PROJECT / "dfsd", source / "dfsd", ignore=shutil.ignore_patterns("__pycache__"))
    for name in "pyproject.toml", "README.md":
        shutil.copy(PROJECT / name, source)
    pip = sys.executable, "-m", "pip", "--disable-pip-version-check"
    run(*pip, "wheel", "--no-deps", source)
    run(sys.executable, "-m", "venv", "--without-pip", venv)
    run(*pip, "--python", venv / "bin/python", "install", "--no-compile", *tmp_path.glob("*.whl"))

    [package] = venv.glob("lib/*/site-packages/dfsd")
    files = [path.relative_to(source / "dfsd") for path in source.glob("dfsd/**/*.*")]
    assert [path for path in files if not (package / path).exists()] == []
    shutil.rmtree(source)
    dfsd = venv / "bin/dfsd"
    assert "no violations" in run(dfsd, "simulate", "radar")
    assert f"\nExecStart={dfsd} run " in run(dfsd, "install", "--print-unit", "--root", tmp_path)
