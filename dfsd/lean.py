"""Ways to import less than a library asks for. Each use says what it gains."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import PathFinder
from types import ModuleType


@contextmanager
def without(*names: str) -> Iterator[None]:
    """Modules that are imported meanwhile find these optional ones missing."""
    hidden = [name for name in names if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name in hidden:
            del sys.modules[name]


@contextmanager
def parts_of(package: str) -> Iterator[None]:
    """Import from the package without its `__init__`, which would load all of it.

    Afterwards nothing is left in `sys.modules`, so others in this process can import the whole.
    """
    spec = None if package in sys.modules else PathFinder.find_spec(package)
    if spec is None:
        yield
        return
    sys.modules[package] = ModuleType(package)
    sys.modules[package].__path__ = list(spec.submodule_search_locations or ())
    try:
        yield
    finally:
        for name in [name for name in sys.modules if name.partition(".")[0] == package]:
            del sys.modules[name]
