"""Builds the .deb, the .ipk and an OpenWrt feed: python -m tools.packages --help."""

import argparse
from pathlib import Path

from tools.packages.build import build_all
from tools.packages.payload import PROJECT


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.packages")
    parser.add_argument("--out", type=Path, default=PROJECT / "dist", help="default: dist")
    parser.add_argument("--revision", type=int, help="default: the number of commits")
    args = parser.parse_args()
    # So that dist/dfsd_*.deb names one file.
    for earlier in [*args.out.glob("dfsd_*_all.deb"), *args.out.glob("dfsd_*_all.ipk")]:
        earlier.unlink()
    print(*build_all(args.out, args.revision), sep="\n")


if __name__ == "__main__":
    main()
