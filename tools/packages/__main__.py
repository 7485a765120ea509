"""Builds the .deb, the .apk, the .ipk and an OpenWrt feed: python -m tools.packages --help."""

import argparse
from pathlib import Path

from tools.packages.build import build_packages
from tools.packages.payload import PROJECT


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.packages")
    parser.add_argument("--out", type=Path, default=PROJECT / "dist", help="default: dist")
    parser.add_argument("--revision", type=int, help="default: the number of commits")
    args = parser.parse_args()
    # So that dist/dfsd_*.deb names one file.
    for pattern in "dfsd_*_all.deb", "dfsd-*.apk", "dfsd_*_all.ipk":
        for earlier in args.out.glob(pattern):
            earlier.unlink()
    print(*build_packages(args.out, args.revision), sep="\n")


if __name__ == "__main__":
    main()
