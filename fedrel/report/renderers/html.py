"""Shows a document as a page that works offline, or in a notebook.

The templates escape every name, and no name is put into the page's script.
"""

import base64
import hashlib
from functools import cache
from importlib.resources import files

import jinja2

from fedrel.report.document import Document


def html_of(document: Document, template: str = "page.html") -> str:
    """Returns a whole page or, with "notebook.html", the facts and tables without any style."""
    blocks = [(type(block).__name__, block) for block in document.blocks()]
    return _templates().get_template(template).render(document=document, blocks=blocks)


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals |= {"asset": _asset, "digest": _digest}
    return templates


def _asset(name: str) -> str:
    return files("fedrel.report").joinpath("templates", name).read_text(encoding="utf-8")


def _digest(name: str) -> str:
    """Returns the hash by which the page's security policy allows its own style or script."""
    return "sha256-" + base64.b64encode(hashlib.sha256(_asset(name).encode()).digest()).decode()
