"""The scripts of the .apk and the .ipk, run in each package manager's order.

They run in a folder that stands for the router, with stand-ins for OpenWrt's functions and procd.
"""

import re
import subprocess
import sys

import pytest

from tests.packages.readers import read_apk, read_ipk

SERVICE = """\
case $1 in
running | enabled) test -e $ROOT/$1 ;;
enable) touch $ROOT/enabled ;;
disable) rm $ROOT/enabled ;;
start) test -e $ROOT/running || cp $ROOT/usr/share/dfsd/version.py $ROOT/running ;;
stop) rm $ROOT/running ;;
restart) $0 stop; $0 start ;;
esac
"""
STAND_INS = {
    "etc/init.d/dfsd": f"#!/bin/sh\n{SERVICE}",
    "etc/init.d/rpcd": "#!/bin/sh\nls $ROOT/usr/bin >$ROOT/seen-by-rpcd\n",
    "lib/functions.sh": """
        service() { [ -n "$IPKG_INSTROOT" -a $1 != enable ] || $ROOT/etc/init.d/$pkgname $1; }
        default_postinst() { service enable; service start; }
        default_prerm() { service disable; service stop; }
    """,
    "bin/python3": f'#!/bin/sh\nexec {sys.executable} -S "$@"\n',
    "bin/dfsd": "#!/bin/sh\n! grep -q broken $ROOT/usr/share/dfsd/version.py\n",
}
ROUTER_PATHS = r"/(usr/share/dfsd|usr/bin/dfsd|etc/init\.d/|tmp/luci|lib/functions)"


class Router:
    def __init__(self, root, scripts, with_apk):
        self.root, self.scripts, self.with_apk = root, scripts, with_apk
        self.code = root / "usr/share/dfsd"
        for name, text in STAND_INS.items():
            self.write(name, text).chmod(0o755)

    def write(self, name, text=""):
        (path := self.root / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    def run(self, for_apk, for_opkg, upgrade=False, **environment):
        if not (name := for_apk if self.with_apk else for_opkg):
            return
        text = self.scripts[name].decode()
        code = re.sub(r"(?m)^\s*#.*|/dev/null", "", text)
        assert not re.search(r"(?<![\w.])/\w", re.sub(rf"{ROUTER_PATHS}\S*", "", code))
        script = self.write("script", re.sub(ROUTER_PATHS, rf"{self.root}/\1", text))
        script.chmod(0o755)
        environment |= {"ROOT": self.root, "PATH": f"{self.root}/bin:/usr/bin:/bin"}
        if not self.with_apk:
            environment["PKG_UPGRADE"] = str(int(upgrade))
        subprocess.run([script], env=environment, check=True)

    def delete_files(self):
        """Neither package manager knows of the bytecode."""
        for path in self.root / "usr/bin/dfsd", *self.code.rglob("*.py"):
            path.unlink(missing_ok=True)

    def unpack(self, version):
        self.delete_files()
        self.write("usr/bin/dfsd")
        self.write("usr/share/dfsd/version.py", version)
        self.write(f"usr/share/dfsd/only_in_{version}/__init__.py")

    def install(self, **environment):
        self.unpack("old")
        self.run("post-install", "./postinst", **environment)

    def upgrade(self, version="new", meanwhile=lambda: None):
        self.run(None, "./prerm", upgrade=True)
        self.run(None, "./postrm", upgrade=True)
        self.unpack(version)
        meanwhile()
        self.run("post-upgrade", "./postinst", upgrade=True)

    def remove(self):
        self.run("pre-deinstall", "./prerm")
        self.delete_files()
        self.run("post-deinstall", "./postrm")

    def service(self, action):
        command = [self.root / "etc/init.d/dfsd", action]
        subprocess.run(command, env={"ROOT": self.root, "PATH": "/usr/bin:/bin"}, check=True)

    def state(self):
        """The version that runs, and whether it starts at boot."""
        running = self.root / "running"
        return running.read_text() if running.exists() else None, (self.root / "enabled").exists()


@pytest.fixture(params=["apk", "ipk"])
def router(request, built, tmp_path):
    with_apk = request.param == "apk"
    scripts = read_apk(built.apk).scripts if with_apk else read_ipk(built.ipk)[1]
    return Router(tmp_path, scripts, with_apk)


def test_install_upgrade_and_removal(router):
    """The old daemon keeps watch until the new one can start, and only /etc/dfsd is left."""
    menu = router.write("tmp/luci-indexcache.1.json")
    router.install()
    assert router.state() == ("old", True)
    assert (router.root / "seen-by-rpcd").read_text() == "dfsd\n"
    assert not menu.exists()
    ledger, seen = router.write("etc/dfsd/state/ledger.json"), []

    router.upgrade(meanwhile=lambda: seen.append(router.state()))
    assert [*seen, router.state()] == [("old", True), ("new", True)]
    assert {p.name for p in router.code.iterdir()} == {"__pycache__", "only_in_new", "version.py"}

    router.remove()
    assert router.state() == (None, False)
    assert (router.root / "seen-by-rpcd").read_text() == ""
    assert not router.code.exists()
    assert ledger.exists()


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (["stop"], ("new", True)),  # as the .ipk of an earlier release does
        (["disable"], ("new", False)),
        (["disable", "stop"], (None, False)),
    ],
)
def test_an_upgrade_starts_dfsd_unless_it_is_disabled_and_stopped(router, before, after):
    router.install()
    for action in before:
        router.service(action)
    router.upgrade()
    assert router.state() == after


def test_a_version_that_cannot_load_leaves_the_old_daemon_running(router, capfd):
    router.install()
    with pytest.raises(subprocess.CalledProcessError):
        router.upgrade("broken")
    assert router.state() == ("old", True)
    assert "cannot load" in capfd.readouterr().err


def test_in_an_image_dfsd_is_only_enabled(router):
    router.install(IPKG_INSTROOT="/.")
    assert router.state() == (None, True)
    assert not list(router.root.rglob("__pycache__"))
    assert not (router.root / "seen-by-rpcd").exists()
