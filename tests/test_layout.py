"""Imports point down the list in docs/development.md, and no folder outgrows its subject."""

import ast
from collections import Counter

from tests.common import ROOT

PACKAGE = ROOT / "jaxce"
# From the top down. Rooms that share a line may not import each other.
ROOMS = """
__init__ __main__
cli
sweeps
report.pages
report.plots
report.words
files.config
files.store
files.tables
files.cells
tradeoff loop
solver
solving
forecast
search.cycle.auto search.cycle.fronts search.network
search.cycle.ce search.cycle.exact
search.cycle
search
bounds environment
model.cycle
model
engine
runtime
"""
LEVELS = {room: at for at, line in enumerate(ROOMS.splitlines()) for room in line.split()}


def room_of(module):
    """The innermost room that holds `module`; the values lie below them all."""
    rooms = [room for room in LEVELS if f"{module}.".startswith(f"{room}.")]
    return max(rooms, key=len, default="values")


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{name.name}" for name in node.names)
        elif isinstance(node, ast.Import):
            yield from (name.name for name in node.names)


def test_imports_point_down():
    wrong = []
    for path in PACKAGE.rglob("*.py"):
        room = room_of(".".join(path.relative_to(PACKAGE).with_suffix("").parts))
        for name in imports(path):
            other = room_of(name.removeprefix("jaxce.")) if name.startswith("jaxce.") else room
            upwards = other != room and LEVELS.get(other, 99) <= LEVELS.get(room, 99)
            if upwards or (room == "values" and name.split(".")[0] == "jax"):
                wrong.append(f"{path.relative_to(ROOT)} imports {name}")
    assert wrong == []


def test_each_folder_says_what_it_holds_in_at_most_14_modules():
    sizes = Counter(path.parent for path in PACKAGE.rglob("*.py"))
    assert {folder.name: size for folder, size in sizes.items() if size > 14} == {}
    for folder in sizes:
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text("utf-8")))
