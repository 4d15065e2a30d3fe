"""Keeps the layers and the packages honest."""

import ast
import re
import tomllib

import click
import networkx
import pytest

from fedrel.cli import cli
from support.shared import ROOT

LAYERS = [
    ["cli"],
    ["answers"],
    ["harness"],
    ["admin"],
    ["sp_node", "dp_node"],
    ["daemon"],
    ["questions"],
    ["protocol"],
    ["report"],
    ["formats", "studies", "v1"],
    ["engine"],
]


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (f"{prefix}{alias.name}".split(".") for alias in node.names)


@pytest.mark.parametrize("package", [package for layer in LAYERS for package in layer])
def test_imports_run_one_way(package):
    depth = next(i for i, layer in enumerate(LAYERS) if package in layer)
    allowed = {package, *(name for layer in LAYERS[depth + 1 :] for name in layer)}
    folder = ROOT / package if (ROOT / package).is_dir() else ROOT / "fedrel" / package
    imports = [parts for path in folder.rglob("*.py") for parts in imported_packages(path)]
    assert imports
    assert {parts[1] for parts in imports if parts[0] == "fedrel" and len(parts) > 1} <= allowed
    if package in ("questions", "protocol", "formats", "report", "engine"):
        assert not {parts[0] for parts in imports} & {"grpc", "socket", "asyncio", "pickle"}


def test_no_modules_import_each_other_in_a_circle():
    graph = networkx.DiGraph()
    for top in ("fedrel", "engine", "sp_node", "dp_node"):
        for path in (ROOT / top).rglob("*.py"):
            own = ("fedrel", *path.relative_to(ROOT).with_suffix("").parts)[top == "fedrel" :]
            for parts in imported_packages(path):
                graph.add_edges_from((own, tuple(x)) for x in (parts, parts[:-1]))
    assert len(graph) > 300
    assert [x for x in networkx.strongly_connected_components(graph) if len(x) > 1] == []


def test_no_c_modules_include_each_other_in_a_circle():
    graph = networkx.DiGraph(
        (path.with_suffix(""), (path.parent / header).resolve())
        for path in (ROOT / "native").rglob("*.[ch]")
        for header in re.findall(r'#include "(.*)\.h"', path.read_text())
    )
    assert len(graph) > 50
    assert [x for x in networkx.strongly_connected_components(graph) if len(x) > 1] == []


def test_every_option_has_help_and_every_package_is_installed():
    commands = [
        *cli.commands.values(),
        *(c for g in cli.commands.values() for c in getattr(g, "commands", {}).values()),
    ]
    options = [(c.name, p) for c in commands for p in c.params if isinstance(p, click.Option)]
    assert [
        (name, option.name) for name, option in options if not (option.help or option.hidden)
    ] == []
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = [
        path.parent
        for top in ("fedrel", "engine", "sp_node", "dp_node")
        for path in (ROOT / top).rglob("__init__.py")
    ]
    assert sorted(folder.name for folder in folders) == sorted(
        name.split(".")[-1] for name in listed
    )
    assert {name.split(".")[1] for name in listed[1:]} == {
        name for layer in LAYERS for name in layer
    }
