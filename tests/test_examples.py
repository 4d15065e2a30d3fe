"""Checks what a Python user starts from: the scripts in examples/, and the API reference."""

import ast
import inspect
import subprocess
import sys

import pytest

import fedrel
import fedrel.harness
from support.shared import ROOT

EXAMPLES = ROOT / "examples"
EXPORTS = [
    getattr(package, name) for package in (fedrel, fedrel.harness) for name in package.__all__
]
PRINTED = {
    "one_network.py": "A target of 99.99% is met.",
    "plan.py": "Build ",
    "federation.py": "99.9997% is met",
    "test_protocol.py": "3 passed",
}


@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.glob("*.py")))
def test_an_example_runs_outside_the_project(name, tmp_path):
    (tmp_path / name).write_text((EXAMPLES / name).read_text())
    runner = ["-m", "pytest", "-q"] if name.startswith("test_") else []
    printed = subprocess.check_output([sys.executable, *runner, name], cwd=tmp_path, text=True)
    assert PRINTED[name] in printed


@pytest.mark.parametrize("export", EXPORTS, ids=lambda export: export.__name__)
def test_an_export_has_a_docstring_with_an_example_and_so_has_each_method_a_docstring(export):
    # Dataclasses and named tuples make up a docstring, so this looks at the source.
    (node,) = ast.parse(inspect.getsource(export)).body
    assert ">>>" in (ast.get_docstring(node) or "")
    members = node.body if isinstance(node, ast.ClassDef) else []
    methods = [x for x in members if isinstance(x, ast.FunctionDef) and x.name[0] != "_"]
    assert [method.name for method in methods if not ast.get_docstring(method)] == []
