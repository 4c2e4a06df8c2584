"""The package's parts depend on each other in one direction, through public names."""

import ast
import graphlib
import re
from collections import defaultdict
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "ppccsim"
MODULES = sorted(PACKAGE.rglob("*.py"))
ENGINE = ["_support", "samples", "families", "statistics", "engine", "tables", "inference"]
LAYERS = [*ENGINE, "output", "experiments", "records", "hydrology", "cli"]


def imports_of(node):
    """The dotted paths, split, that a module imports from the package when it runs."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.ImportFrom) and child.module.startswith("ppccsim"):
            yield from ([*child.module.split(".")[1:], name.name] for name in child.names)
        elif not (isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING"):
            yield from imports_of(child)


@pytest.fixture(scope="module")
def graphs():
    """For each folder, what each of its entries imports among the others."""
    by_folder = defaultdict(lambda: defaultdict(set))
    for path in MODULES:
        own = path.relative_to(PACKAGE).with_suffix("").parts
        for other in imports_of(ast.parse(path.read_text("utf-8"))):
            depth = next(i for i, (a, b) in enumerate(zip(own, other, strict=False)) if a != b)
            by_folder[own[:depth]][own[depth]].add(other[depth])
    return by_folder


def test_each_part_imports_only_from_those_before_it(graphs):
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)
    for depth, part in enumerate(LAYERS):
        assert graphs[()][part] <= {*LAYERS[:depth], "__version__"}, part


def test_the_entries_of_no_folder_import_each_other_in_a_circle(graphs):
    assert ("engine", "kernels") in graphs
    for graph in graphs.values():
        graphlib.TopologicalSorter(graph).prepare()  # it raises an error that names the circle


def test_a_folders_listing_is_short():
    for folder in {path.parent for path in MODULES}:
        entries = [entry for entry in folder.iterdir() if not entry.name.startswith("__")]
        assert len(entries) <= 13, folder


def test_the_engine_knows_nothing_of_hydrology():
    for part in ENGINE:
        for path in (PACKAGE / part).rglob("*.py"):
            assert not re.search(r"(?i)water.year|\bflows?\b", path.read_text("utf-8")), path


def test_no_module_imports_a_private_name_of_another():
    for path in MODULES:
        names = [other[-1] for other in imports_of(ast.parse(path.read_text("utf-8")))]
        assert not [name for name in names if re.match("_[^_]", name)], path
