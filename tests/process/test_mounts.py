from pathlib import Path

import pytest

from dfsd.process.mounts import is_in_ram

FLASH = "/dev/root /rom squashfs ro 0 0\n/dev/mtdblock6 /overlay jffs2 rw 0 0\n"
OVERLAY = "overlayfs:/overlay / overlay rw,lowerdir=/,upperdir={}/upper,workdir=/w 0 0\n"
TMP = "tmpfs /tmp tmpfs rw 0 0\n"


@pytest.mark.parametrize(
    ("table", "path", "in_ram"),
    [
        (FLASH + OVERLAY.format("/overlay") + TMP, "/etc/dfsd/state", False),
        (FLASH + OVERLAY.format("/overlay") + TMP, "/tmp/lib/dfsd", True),
        (TMP + OVERLAY.format("/tmp/root"), "/etc/dfsd/state", True),  # the flash is full
        ("rootfs / rootfs rw 0 0\n/dev/sda1 / ext4 rw 0 0\n", "/var/lib/dfsd", False),
        ("rootfs / rootfs rw 0 0\n", "/var/lib/dfsd", True),
        ("/dev/sda1 / ext4 rw 0 0\n/dev/zram0 /var ext2 rw 0 0\n", "/var/lib/dfsd", True),
        ("/dev/sda1 / ext4 rw 0 0\ntmpfs /my\\040state tmpfs rw 0 0\n", "/my state", True),
        ("/dev/sda1 / ext4 rw 0 0\n" + TMP, "/tmpfiles", False),
    ],
)
def test_where_a_reboot_forgets(table, path, in_ram):
    assert is_in_ram(Path(path), table) == in_ram
