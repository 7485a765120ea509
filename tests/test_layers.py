"""Imports point one way, and the core has no I/O and no clock."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

SOURCE = Path(__file__).parent.parent / "dfsd"
# Each may import from itself and from the lines before its own. One that is listed may be absent.
LAYERS = [
    {"__init__"},
    {"errors", "lean", "paths"},
    {"inputs"},
    {"rules"},
    {"core", "process"},
    {"linux", "radar", "peers"},
    {"hostapd"},
    {"daemon"},
    {"sim"},
    {"setup", "replay", "certify"},
    {"html", "openwrt", "trial"},
    {"system"},
    {"cli"},
    {"__main__", "earlier"},
]
LEVELS = {part: level for level, layer in enumerate(LAYERS) for part in layer}
EXCEPTION = ("__init__", "earlier")  # importing dfsd makes the earlier names work
# All that the core may import. Whatever is added here must neither do I/O nor read a clock.
PURE = {
    *("__future__", "abc", "bisect", "collections", "contextlib", "dataclasses", "enum"),
    *("functools", "itertools", "math", "operator", "random", "types", "typing", "transitions"),
    *("dfsd.core", "dfsd.errors", "dfsd.inputs.durations", "dfsd.rules"),
}
IMPURE_BUILTINS = {"open", "print", "input", "breakpoint", "exec", "eval", "__import__"}


def part_of(path, source):
    return path.relative_to(source).parts[0].removesuffix(".py")


def imports_in(path, source):
    """The line and the full name of everything that the file imports, wherever it does."""
    package = ".".join(path.relative_to(source.parent).parent.parts)
    for node in ast.walk(ast.parse(path.read_text())):
        match node:
            case ast.Import(names):
                yield from ((node.lineno, alias.name) for alias in names)
            case ast.ImportFrom(module, names, level):
                origin = resolve_name("." * level + (module or ""), package)
                yield from ((node.lineno, f"{origin}.{alias.name}") for alias in names)
            case ast.Call(
                ast.Name("import_module" | "__import__") | ast.Attribute(attr="import_module"),
                [ast.Constant(name) | ast.JoinedStr([ast.Constant(name), *_]), *_],
            ):
                yield node.lineno, resolve_name(name, package)


def faults_of_layers(source):
    paths = sorted(source.rglob("*.py"))
    parts = {part_of(path, source) for path in paths}
    faults = [f"{part} is in no layer" for part in sorted(parts - LEVELS.keys())]
    for path in paths:
        own = part_of(path, source)
        for line, name in imports_in(path, source) if own in LEVELS else ():
            top, used, *_ = *name.split("."), "__init__"
            if top == "dfsd":
                level = LEVELS.get(used, LEVELS["__init__"])  # such as dfsd.__version__
                wrong = used != own and level >= LEVELS[own] and (own, used) != EXCEPTION
            else:
                wrong = top in ("tools", "tests")
            if wrong:
                faults.append(f"{path.relative_to(source)}:{line} imports {name}")
    return faults


def faults_of_the_core(source):
    faults = []
    for path in sorted((source / "core").rglob("*.py")):
        place = path.relative_to(source)
        for line, name in imports_in(path, source):
            if not any(f"{name}.".startswith(f"{pure}.") for pure in PURE):
                faults.append(f"{place}:{line} imports {name}")
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Name) and node.id in IMPURE_BUILTINS:
                faults.append(f"{place}:{node.lineno} uses {node.id}")
    return faults


@pytest.fixture
def tree(tmp_path):
    def make(name, text):
        path = tmp_path / "dfsd" / name
        path.parent.mkdir(parents=True)
        path.write_text(text)
        return tmp_path / "dfsd"

    return make


def test_imports_point_one_way():
    assert (SOURCE / "core/machine.py").exists()
    assert faults_of_layers(SOURCE) == []


def test_the_core_has_no_io_and_no_clock():
    assert faults_of_the_core(SOURCE) == []


@pytest.mark.parametrize(
    ("name", "text", "fault"),
    [
        ("core/a.py", "from dfsd import cli", "1 imports dfsd.cli"),
        ("core/a.py", "from dfsd import rules, cli as c", "1 imports dfsd.cli"),
        ("core/a.py", "import dfsd.cli.main", "1 imports dfsd.cli.main"),
        ("core/a.py", "from .. import cli", "1 imports dfsd.cli"),
        ("core/__init__.py", "from ..cli.main import main", "1 imports dfsd.cli.main.main"),
        ("core/a.py", "def late():\n    from dfsd import sim", "2 imports dfsd.sim"),
        ("core/deep/er/a.py", "from dfsd import cli", "1 imports dfsd.cli"),
        ("core/deep/a.py", "from ... import cli", "1 imports dfsd.cli"),
        ("core/a.py", "from dfsd import process", "1 imports dfsd.process"),
        ("core/a.py", "importlib.import_module('dfsd.cli')", "1 imports dfsd.cli"),
        ("core/a.py", "import_module(f'dfsd.cli.{name}')", "1 imports dfsd.cli."),
        ("paths.py", "from dfsd.core import events", "1 imports dfsd.core.events"),
        ("__init__.py", "from . import cli", "1 imports dfsd.cli"),
        ("openwrt/a.py", "from dfsd import system", "1 imports dfsd.system"),
        ("cli/a.py", "from dfsd import earlier", "1 imports dfsd.earlier"),
        ("cli/a.py", "import tools.lab", "1 imports tools.lab"),
    ],
)
def test_an_import_from_above_or_beside_is_found(tree, name, text, fault):
    assert faults_of_layers(tree(name, text)) == [f"{name}:{fault}"]


@pytest.mark.parametrize("name", ["novel/__init__.py", "novel/deep/a.py", "novel.py"])
def test_a_part_in_no_layer_is_found(tree, name):
    assert faults_of_layers(tree(name, "from dfsd import cli")) == ["novel is in no layer"]


def test_imports_from_below_and_from_the_same_package_pass(tree):
    text = "from dfsd import __version__, rules\nfrom .. import events\nfrom ...rules import power"
    assert faults_of_layers(tree("core/deep/a.py", text)) == []


@pytest.mark.parametrize(
    ("name", "text", "fault"),
    [
        ("core/a.py", "import time", "1 imports time"),
        ("core/a.py", "import os.path", "1 imports os.path"),
        ("core/a.py", "import subprocess", "1 imports subprocess"),
        ("core/a.py", "def now():\n    from time import time", "2 imports time.time"),
        ("core/deep/a.py", "from datetime import datetime", "1 imports datetime.datetime"),
        ("core/a.py", "from ..inputs import text", "1 imports dfsd.inputs.text"),
        ("core/a.py", "ledger = open('ledger.json')", "1 uses open"),
        ("core/a.py", "print('radar')", "1 uses print"),
    ],
)
def test_io_or_a_clock_in_the_core_is_found(tree, name, text, fault):
    assert faults_of_the_core(tree(name, text)) == [f"{name}:{fault}"]
