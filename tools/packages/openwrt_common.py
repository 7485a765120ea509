"""What the .apk, the .ipk and the feed share: files, dependencies and scripts."""

import shutil
from pathlib import Path

from tools.packages.payload import HERE, Version

# OpenWrt splits Python's own library. tests/packages checks that these parts are enough.
DEPENDS = ("python3-light", "python3-asyncio", "python3-logging", "python3-urllib")
SCRIPTS = HERE / "openwrt/scripts"
_SHEBANG = "#!/bin/sh\n"
# OpenWrt's own functions enable and start the service, or disable and stop it. An upgrade does
# without them: they would stop dfsd for the whole of it, and start one that the owner has disabled.
_SERVICE = """\
if [ "$PKG_UPGRADE" != 1 ]; then
	. "$IPKG_INSTROOT/lib/functions.sh"
	pkgname=dfsd
	default_{step} "$0"
fi
"""


def stage(payload: Path, root: Path) -> None:
    shutil.copytree(payload, root)
    shutil.copytree(HERE / "openwrt/files", root, dirs_exist_ok=True)


def version_text(version: Version) -> str:
    return f"{version.release}-r{version.revision}"


def script(step: str, first: str = "") -> str:
    """The whole script for one of opkg's steps: dfsd's own part, and what an SDK would add."""
    own = SCRIPTS / step
    parts = [
        first and f"{first}\n",
        own.read_text().removeprefix(_SHEBANG) if own.exists() else "",
        _SERVICE.format(step=step) if step in ("postinst", "prerm") else "",
    ]
    return _SHEBANG + "".join(parts)
