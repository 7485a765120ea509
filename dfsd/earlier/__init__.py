"""Keeps the Python names of earlier releases working. names.py lists them; dfsd itself uses none.

A finder on `sys.meta_path` answers for the modules that have moved, and adds the earlier names to
a module once it has run. So today's code shows none of them, and nothing is loaded ahead of need.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from operator import attrgetter
from types import ModuleType

from dfsd.earlier.names import MEMBERS, MODULES, NAMES

_WITH_NAMES = {name.rpartition(".")[0] for name in NAMES}
_WITH_MEMBERS = {name.rsplit(".", 2)[0] for name in MEMBERS}


def _add_names(module: ModuleType) -> None:
    def look_up(name: str) -> object:
        if (today := NAMES.get(f"{module.__name__}.{name}")) is None:
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        home, _, attribute = today.rpartition(".")
        return getattr(import_module(home), attribute)

    vars(module)["__getattr__"] = look_up  # PEP 562


def _add_members(module: ModuleType) -> None:
    for name, today in MEMBERS.items():
        home, owner, member = name.rsplit(".", 2)
        if home == module.__name__:
            setattr(getattr(module, owner), member, property(attrgetter(today)))


class _ExtendingLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _add_members(module)
        if module.__name__ in _WITH_NAMES:
            _add_names(module)


class _MovedLoader:
    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        # An import gives whatever is in sys.modules afterwards. One object under both names means
        # that a patch by either name takes effect.
        sys.modules[module.__name__] = import_module(MODULES[module.__name__])


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in MODULES:
            return ModuleSpec(name, _MovedLoader())  # type: ignore[arg-type]
        if name not in _WITH_NAMES and name not in _WITH_MEMBERS:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _ExtendingLoader(name, spec.loader.path)
        return spec


def install() -> None:
    sys.meta_path.insert(0, _Finder())
