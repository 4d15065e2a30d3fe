"""Lets results show themselves to people, without making the engine depend on how that is done."""

from importlib import import_module


class Shown:
    """Appears in a notebook as the facts and tables that its command prints."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        return str(import_module("fedrel.answers.notebook").html_for(self))
