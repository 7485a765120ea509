"""What `make packages` builds. tests/kernel/test_package.py installs the .deb."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from dfsd import __version__
from dfsd.cli.main import COMMANDS
from tests.daemon.live import live_site, wait_for
from tests.needs import need
from tests.packages.readers import read_apk, read_ipk
from tools.packages import apk
from tools.packages.manual import bash_completion
from tools.packages.payload import LIBRARIES, Version

# What OpenWrt 24.10 and master keep in packages on which dfsd does not depend.
ELSEWHERE_ON_OPENWRT = [
    *("unicodedata", "ctypes", "dbm", "decimal", "lzma", "multiprocessing", "curses", "_hashlib"),
    *("_ssl", "pydoc", "readline", "sqlite3", "unittest", "uuid", "xml", "pyexpat"),
]


def test_the_ipk_is_small_and_whole_and_the_feed_holds_the_same(built):
    assert built.ipk.stat().st_size <= 1024 * 1024
    files, control = read_ipk(built.ipk)
    assert b"Architecture: all\n" in control["./control"]
    assert not [name for name in files if name.endswith((".pyc", ".so"))]
    for library in LIBRARIES:
        assert any(f"/licences/{library}/LICENSE" in name for name in files)
    assert len([name for name in files if "/pyroute2/" in name and name.endswith(".py")]) < 8
    root = built.feed / "dfsd/files"
    assert files == {
        f"./{p.relative_to(root)}": p.read_bytes() for p in root.rglob("*") if p.is_file()
    }
    for name, data in (files | control).items():
        if data.startswith(b"#!/bin/sh"):
            subprocess.run(["sh", "-n"], input=data, check=True)
        elif name.endswith(".json"):
            assert json.loads(data)


def test_the_apk_holds_what_the_ipk_holds_and_a_list_of_it(built):
    package, (files, control) = read_apk(built.apk), read_ipk(built.ipk)
    assert built.apk.name == f"dfsd-{__version__}-r7.apk"
    assert built.apk.stat().st_size <= 1024 * 1024
    assert (package.name, package.architecture) == (b"dfsd", b"noarch")
    assert package.version == f"{__version__}-r7".encode()
    assert re.fullmatch(rb"\d+(\.\d+)*-r\d+", package.version)  # apk refuses most other forms
    depends = re.search(rb"Depends: (.*)", control["./control"])[1]
    assert package.depends == sorted(depends.split(b", "))
    assert package.installed_size == sum(map(len, package.files.values()))
    listed = package.files.pop("./lib/apk/packages/dfsd.list").decode().splitlines()
    assert package.files == files
    assert listed == sorted(name.removeprefix(".") for name in files)
    assert {(user, group) for _, user, group in package.access.values()} == {(b"root", b"root")}
    for name in "./usr", "./usr/bin/dfsd", "./etc/init.d/dfsd", "./usr/libexec/rpcd/dfsd":
        assert package.access[name][0] == 0o755
    assert package.access["./lib/upgrade/keep.d/dfsd"][0] == 0o644


def test_an_apk_depends_on_its_content_alone_and_is_known_by_it(tmp_path):
    def build(place, text, mode, time_s):
        (payload := tmp_path / place / "payload/usr").mkdir(parents=True)
        (payload / "file").write_text(text)
        (payload / "file").chmod(mode)
        os.utime(payload / "file", (time_s, time_s))
        folder = tmp_path / place
        return apk.build(payload.parent, folder / "work", Version("1.0", 1, 1_800_000_000), folder)

    first, again = build("first", "a", 0o644, 1), build("again", "a", 0o700, 2)
    assert first.read_bytes() == again.read_bytes()
    assert len(read_apk(first).identity) == 20
    assert read_apk(first).identity != read_apk(build("changed", "b", 0o644, 1)).identity


def test_it_runs_on_the_python_that_it_depends_on_and_nothing_more(built, tmp_path):
    """Without site-packages, and without the parts that OpenWrt packs apart."""
    code = shutil.copytree(built.feed / "dfsd/files/usr/share/dfsd", tmp_path / "code")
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
        # The report takes the words that may pass from the packaged source.
        assert "serving on 100/80" in dfsd("report", "--json", "--config", live.config)


def test_lintian_finds_no_error(built):
    need("lintian")
    done = subprocess.run(["lintian", "--fail-on=error", built.deb], capture_output=True, text=True)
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
