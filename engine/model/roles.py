"""Recognises the words with which a column marks links as working or as protection."""

import re
from collections.abc import Iterable
from functools import lru_cache

WORKING, PROTECTION, BOTH = "working", "protection", "both"
_WORDS = {
    WORKING: "working worker work primary main nominal active",
    PROTECTION: "protection protecting protect prot backup secondary tertiary standby alternate",
    BOTH: "both shared common",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
ANY_WORD = "|".join(_ROLES)
"""A pattern for the word with which a mark starts."""
_MARK = re.compile(rf"({ANY_WORD}|w|p)[ _-]*(?:path|route|leg|link|line)?[ _#-]*([0-9]{{0,2}})")
# These words are clear enough to count whatever follows them, as in "Working (via Paris)".
_CLEAR = re.compile(r"(working|protect)(?:ion|ed)?(?![a-z])")
_SEPARATOR = re.compile(r"\s*(?:[,;+/&|]|\band\b)\s*")
_HEADING = re.compile(
    r"(?:link|path|route|protection)?role|path|route|leg|(?:path|route)type|w(?:orking)?p(?:rot.*)?"
)
_ANSWERS = dict.fromkeys(("1", "true", "yes", "y", "x"), True) | dict.fromkeys(
    ("0", "false", "no", "n"), False
)


def role_of(text: str) -> str | None:
    """Returns the route that a text such as "Backup path 2" names, as in "protection 2"."""
    if not (match := _MARK.fullmatch(text.strip().casefold())):
        return None
    role = _ROLES.get(match[1]) or (WORKING if match[1] == "w" else PROTECTION)
    return f"{role} {match[2]}".strip()


def is_for_roles(heading: str) -> bool:
    """Returns whether a heading itself suggests that its column marks routes."""
    name = _letters(heading)
    return bool(_HEADING.fullmatch(name)) or _ROLES.get(name.removeprefix("is")) == PROTECTION


def roles_in(heading: str, value: object) -> tuple[str, ...]:
    """Returns the routes on which a cell puts its link. Most cells name none."""
    text = str(value).strip().casefold() if isinstance(value, str | int) else ""
    if text in _ANSWERS:
        asks = _ROLES.get(_letters(heading).removeprefix("is")) == PROTECTION
        return (PROTECTION if _ANSWERS[text] else WORKING,) if asks else ()
    if not _MARK.match(text) or (len(text) < 4 and not is_for_roles(heading)):
        return ()
    if all(roles := list(map(role_of, _SEPARATOR.split(text[:100])))):
        return tuple(filter(None, roles))
    # Under a heading about protection, "protected" says that the link has a spare of its own.
    has_a_spare = text.startswith("protected") and _letters(heading).startswith("protect")
    return (_ROLES[clear[1]],) if (clear := _CLEAR.match(text)) and not has_a_spare else ()


def marking_columns(marks: Iterable[tuple[str, str]]) -> list[str]:
    """Returns the headings under which these pairs of a heading and a role mark routes.

    Under any heading, both kinds of role do. One kind alone may be a remark, such as "backup".
    """
    kinds: dict[str, set[str]] = {}
    for heading, role in marks:
        kinds.setdefault(heading, set()).add(role.partition(" ")[0])
    return [x for x, own in kinds.items() if _are_routes(x, own)]


def _are_routes(heading: str, kinds: set[str]) -> bool:
    if PROTECTION in kinds:
        return WORKING in kinds or is_for_roles(heading)
    return WORKING in kinds and bool(_HEADING.fullmatch(_letters(heading)))


@lru_cache(maxsize=1024)
def _letters(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading[:200].casefold())
