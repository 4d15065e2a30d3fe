"""Writes docs/api.md from the docstrings of all that `fedrel` and `fedrel.harness` export."""

import ast
import inspect
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from types import ModuleType

import fedrel
import fedrel.harness

PAGE = Path(__file__).resolve().parents[1] / "docs" / "api.md"

_INTRODUCTION = """# Python API

`make reference` writes this page from the docstrings, and the tests run its examples.
[`examples/`](../examples) has whole scripts. An example may use any name that its package exports.
"""
_EXAMPLE = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)
_LONGEST_LINE = 100


def page() -> str:
    """Returns the whole reference as Markdown."""
    sections = [text for package in (fedrel, fedrel.harness) for text in _package(package)]
    return "\n".join([_INTRODUCTION, *(f"{text}\n" for text in sections)])


def _package(package: ModuleType) -> Iterator[str]:
    names = sorted(package.__all__, key=lambda name: (name[0].isupper(), name))
    yield f"## `{package.__name__}`"
    yield ", ".join(f"[`{name}`](#{_anchor(package, name)})" for name in names)
    for name in names:
        (node,) = ast.parse(inspect.getsource(getattr(package, name))).body
        yield f"### `{package.__name__}.{name}`"
        if isinstance(node, ast.FunctionDef):
            yield f"```python\n{_signature(name, node)}\n```"
            yield _prose(node)
        elif isinstance(node, ast.ClassDef):
            yield from _class(node, package)


def _anchor(package: ModuleType, name: str) -> str:
    return f"{package.__name__}{name}".replace(".", "").lower()


def _class(node: ast.ClassDef, package: ModuleType) -> Iterator[str]:
    methods = [item for item in node.body if isinstance(item, ast.FunctionDef)]
    for method in methods:
        if method.name == "__init__":
            yield f"```python\n{_signature(node.name, method)}\n```"
    yield _prose(node)
    for base in map(ast.unparse, node.bases):
        for owner in (package, fedrel):
            if base in owner.__all__:
                yield f"It has all that [`{base}`](#{_anchor(owner, base)}) has."
                break
    members = [*_fields(node), *(_method(x) for x in methods if not x.name.startswith("_"))]
    if members:
        yield "\n".join(members)


def _fields(node: ast.ClassDef) -> Iterator[str]:
    """Yields a list item for each public field, with the docstring that follows the field."""
    for item, following in pairwise([*node.body, None]):
        if isinstance(item, ast.AnnAssign) and not ast.unparse(item.target).startswith("_"):
            value = following.value if isinstance(following, ast.Expr) else None
            text = str(value.value) if isinstance(value, ast.Constant) else ""
            yield f"- `{_unquoted(item)}` {' '.join(text.split())}".rstrip()


def _method(node: ast.FunctionDef) -> str:
    title = " ".join(_signature(node.name, node).split()).replace("( ", "(").replace(", )", ")")
    if any("property" in ast.unparse(decorator) for decorator in node.decorator_list):
        title = title.replace("() ->", ":")
    return re.sub(r"\n(?=.)", "\n  ", f"- `{title}` {_prose(node)}".rstrip())


def _signature(name: str, node: ast.FunctionDef) -> str:
    """Returns a function's signature as it is written, on several lines if it is long."""
    arguments = node.args
    defaults = [None] * (len(arguments.args) - len(arguments.defaults)) + arguments.defaults
    items = [
        _parameter(argument, default)
        for argument, default in zip(arguments.args, defaults, strict=True)
        if argument.arg not in ("self", "cls")
    ]
    if arguments.vararg or arguments.kwonlyargs:
        items.append(f"*{_unquoted(arguments.vararg) if arguments.vararg else ''}")
    items += map(_parameter, arguments.kwonlyargs, arguments.kw_defaults)
    items += [f"**{_unquoted(arguments.kwarg)}"] if arguments.kwarg else []
    result = f" -> {_unquoted(node.returns)}" if node.returns and node.name != "__init__" else ""
    if len(line := f"{name}({', '.join(items)}){result}") <= _LONGEST_LINE:
        return line
    return "\n".join([f"{name}(", *(f"    {item}," for item in items), f"){result}"])


def _parameter(argument: ast.arg, default: ast.expr | None) -> str:
    return _unquoted(argument) + (f" = {ast.unparse(default)}" if default else "")


def _unquoted(node: ast.AST) -> str:
    """Returns an annotation's source, without the quotes of a forward reference."""
    return re.sub(r"(^|: )'(.*?)'", r"\1\2", ast.unparse(node))


def _prose(node: ast.ClassDef | ast.FunctionDef) -> str:
    return _EXAMPLE.sub(r"```pycon\n\g<0>\n```", ast.get_docstring(node) or "")


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
