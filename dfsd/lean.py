"""Ways to import that spare a router's memory and time."""

import marshal
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import PathFinder
from pathlib import Path
from types import CodeType, ModuleType, SimpleNamespace
from typing import Any

_GENERATED = Path(__file__).with_name("__pycache__") / f"generated.{sys.implementation.cache_tag}"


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


@contextmanager
def remembering_dataclasses() -> Iterator[None]:
    """Keep the bytecode of the methods that `dataclasses` writes, as Python keeps a module's.

    Compiling them anew is a third of the daemon's start. They are looked up by their whole source,
    so an entry cannot go stale.
    """
    import dataclasses
    import inspect

    known: dict[str, CodeType] = {}
    with suppress(OSError, EOFError, ValueError, TypeError):
        known = dict(marshal.loads(_GENERATED.read_bytes()))
    used: dict[str, CodeType] = {}

    def run(source: str, *namespaces: Any) -> None:
        used[source] = known.get(source) or compile(source, "<string>", "exec", dont_inherit=True)
        exec(used[source], *namespaces)

    # It asks for each class's signature only to make up a docstring, which the daemon never reads.
    hasty = SimpleNamespace(**vars(inspect) | {"signature": lambda *_, **__: ""})
    vars(dataclasses).update(exec=run, inspect=hasty)
    try:
        yield
    finally:
        del vars(dataclasses)["exec"]
        vars(dataclasses).update(inspect=inspect)
    if used.keys() - known.keys() and not sys.dont_write_bytecode:
        with suppress(OSError):
            draft = _GENERATED.with_name(f"{_GENERATED.name}.{os.getpid()}")
            draft.write_bytes(marshal.dumps(used))
            draft.replace(_GENERATED)
