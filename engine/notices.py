"""Holds what a user is told of their input as fields, so that each front end can word it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

Wording: TypeAlias = Callable[[str, object], str | None]
"""Spells a setting and, unless that is None, its value. Returns None for a setting it lacks."""


class Remedy(NamedTuple):
    """One way to mend an input, which may be to give a setting.

    `setting` is the name of an argument, and `{}` in the `text` marks where it is spelt out.

    >>> remedy = Remedy("give a default with {}", "availability")
    >>> remedy.worded(lambda name, value: f"--{name}")
    'give a default with --availability'
    """

    text: str
    setting: str | None = None
    value: object = None

    def worded(self, wording: Wording) -> str | None:
        """Returns the text with its setting spelt out, or None if the front end lacks that."""
        if self.setting is None:
            return self.text
        spelling = wording(self.setting, self.value)
        return spelling and self.text.replace("{}", spelling, 1)


def as_argument(name: str, value: object) -> str:
    """Spells a setting as an argument of a Python function."""
    return f"`{name}`" if value is None else f"`{name}={value!r}`"


def counted(number: int, noun: str) -> str:
    """Returns a number with its noun, as in "1 link" or "2 links"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@dataclass(frozen=True)
class Notice:
    """A fault in an input, or a doubt about it. Its text is worded for a Python caller."""

    cause: str
    remedies: tuple[Remedy, ...] = ()
    place: str = ""
    setting: str | None = None
    """The argument that is at fault, if there is one. It is then the subject of the cause."""

    def at(self, place: object) -> "Notice":
        """Returns the same notice within a wider place, such as a file or a row."""
        return replace(self, place=f"{place}: {self.place}" if self.place else str(place))

    def worded(self, wording: Wording) -> str:
        """Returns one message with the place, the cause and the remedies that are on offer."""
        subject = self.setting and (wording(self.setting, None) or self.setting)
        text = f"{subject} {self.cause}" if subject else self.cause
        text = f"{self.place}: {text}" if self.place else text
        remedies = list(filter(None, (remedy.worded(wording) for remedy in self.remedies)))
        if len(remedies) > 1:
            remedies[-1] = f"or {remedies[-1]}"
        return f"{text}; {', '.join(remedies)}" if remedies else text

    def __str__(self) -> str:
        return self.worded(as_argument)
