"""What `make packages` builds. tests/kernel/test_package.py installs the .deb."""

import io
import json
import shlex
import shutil
import subprocess
import sys
import tarfile

import pytest

from dfsd.cli.main import COMMANDS
from tests.daemon.live import live_site, wait_for
from tests.needs import need
from tools.packages.build import build_all
from tools.packages.manual import bash_completion
from tools.packages.payload import LIBRARIES

# What OpenWrt 24.10 and master keep in packages on which dfsd does not depend.
ELSEWHERE_ON_OPENWRT = [
    *("unicodedata", "ctypes", "dbm", "decimal", "lzma", "multiprocessing", "curses", "_hashlib"),
    *("_ssl", "pydoc", "readline", "sqlite3", "unittest", "uuid", "xml", "pyexpat"),
]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return build_all(tmp_path_factory.mktemp("dist"), revision=7)


def members(archive):
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        return {each.name: tar.extractfile(each).read() for each in tar if each.isfile()}


def test_the_ipk_is_small_and_whole_and_the_feed_holds_the_same(built):
    _, ipk, feed = built
    assert ipk.stat().st_size <= 1024 * 1024
    outer = members(ipk.read_bytes())
    files, control = members(outer["./data.tar.gz"]), members(outer["./control.tar.gz"])
    assert b"Architecture: all\n" in control["./control"]
    assert not [name for name in files if name.endswith((".pyc", ".so"))]
    for library in LIBRARIES:
        assert any(f"/licences/{library}/LICENSE" in name for name in files)
    assert len([name for name in files if "/pyroute2/" in name and name.endswith(".py")]) < 8
    root = feed / "dfsd/files"
    assert files == {
        f"./{p.relative_to(root)}": p.read_bytes() for p in root.rglob("*") if p.is_file()
    }
    for name, data in (files | control).items():
        if data.startswith(b"#!/bin/sh"):
            subprocess.run(["sh", "-n"], input=data, check=True)
        elif name.endswith(".json"):
            assert json.loads(data)


def test_it_runs_on_the_python_that_it_depends_on_and_nothing_more(built, tmp_path):
    """Without site-packages, and without the parts that OpenWrt packs apart."""
    code = shutil.copytree(built[2] / "dfsd/files/usr/share/dfsd", tmp_path / "code")
    program = [
        *(sys.executable, "-I", "-S", "-c"),
        f"import sys; sys.modules.update(dict.fromkeys({ELSEWHERE_ON_OPENWRT}));"
        f"sys.path.insert(0, {str(code)!r}); from dfsd.cli.main import main; sys.exit(main())",
    ]

    def dfsd(*words):
        done = subprocess.run([*program, *words], capture_output=True, text=True, cwd=tmp_path)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    for command in COMMANDS:
        assert "Example: dfsd" in dfsd(command, "--help")
    assert "no violations" in dfsd("simulate", "radar", "--html", "page.html")
    assert "roof-west" in dfsd("simulate", "link")
    assert "DFS region" in dfsd("rules", "BR")
    with live_site() as live:
        live.command = lambda *options: [*program, "run", "--config", live.config, *options]
        live.configure({"pulse_feed": "pulses"})
        (live.folder / "pulses").touch()
        live.start()
        pulses = dfsd("waveform", "1", "--country", "DE")

        def heard():
            with (live.folder / "pulses").open("a") as feed:
                feed.write(pulses)
            return live.events("move")

        assert wait_for(heard)[0]["origin"] == "100/80"


def test_lintian_finds_no_error(built):
    need("lintian")
    done = subprocess.run(["lintian", "--fail-on=error", built[0]], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        (["ch"], ["channels", "check"]),
        (["status", "--w"], ["--watch"]),
        (["run", "--log-format", "j"], ["json", "journal"]),
        (["run", "--config", ""], []),  # bash then offers files
    ],
)
def test_completion(typed, offered):
    words = ["dfsd", *typed]
    script = f"""{bash_completion()}
        COMP_WORDS=({shlex.join(words)}); _dfsd dfsd {shlex.join(words[:-3:-1])}
        echo "${{COMPREPLY[@]}}" """
    assert subprocess.check_output(["bash", "-c", script], text=True).split() == offered
