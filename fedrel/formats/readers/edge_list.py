"""Reads lines of `source target [availability]`, with comments after a #."""

import ast
import re
from pathlib import Path
from typing import TypeAlias

from fedrel.engine.errors import InputError
from fedrel.formats.drafts.columns import Attributes
from fedrel.formats.drafts.draft import Draft
from fedrel.formats.files.table import Table, find_delimiter, is_header, read_delimited
from fedrel.formats.files.text import decode
from fedrel.formats.notes import note
from fedrel.formats.readers.link_rows import links_from
from fedrel.formats.readers.link_tables import ENDS, LINK_COLUMNS, link_columns
from fedrel.formats.reading import Reading

_COMMENT = re.compile(r"(?:^|\s)#")
_LONGEST_DICTIONARY = 10_000
_SHORT_HEADERS = {("u", "v"), ("i", "j"), ("n1", "n2"), ("v1", "v2"), ("tail", "head")}
_NUMBER = re.compile(r"[0-9.]+%?")
_THIRD_COLUMN = re.compile(r"\{.*|[-+0-9.,eE]+\s*%?")

_Line: TypeAlias = tuple[str, list[str]]
"""A line's place and its words."""


def read_edge_list(path: Path, data: bytes, reading: Reading) -> Draft:
    """Reads an edge list, or a table if its first line is a header."""
    text, columns = decode(path, data, reading.encoding), link_columns(reading)
    found = find_delimiter(text, columns, ENDS)
    if found and not _is_comment(text.split("\n", found[0] + 1)[found[0]]):
        # This is what spreadsheets save as "text".
        return links_from(path, reading, read_delimited(path, text, columns, ENDS))
    lines = ((_COMMENT.split(x, 1)[0] if "#" in x else x).strip() for x in text.split("\n"))
    rows = [(f"line {n}", x) for n, x in enumerate(lines, 1) if x and not _is_comment(x)]
    if rows and is_header(rows[0][1].split(), columns, ENDS):
        words = ((place, line.split()) for place, line in rows)
        return links_from(path, reading, Table(path, words, columns, ENDS))
    separator = "\t" if _needs_tabs([line for _, line in rows]) else None
    links = _without_a_header(path, [(place, line.split(separator, 2)) for place, line in rows])
    if all(len(words) == 3 and _NUMBER.fullmatch(words[2]) for _, words in links):
        table = Table(path, [("", [*ENDS, "availability"]), *links], LINK_COLUMNS, ENDS)
        draft = links_from(path, reading, table)
    else:
        draft = Draft.of(path, reading)
        for place, (source, *rest) in links:
            attributes = _attributes(rest[1].strip()) if len(rest) == 2 else ()
            if not rest or attributes is None:
                raise draft.error(place, "expected `source target [availability]`")
            draft.add_link(source, rest[0], attributes, place)
    # KONECT says in its first comment that a network is directed.
    draft.directed = text.startswith("% asym")
    return draft


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "% ", "%%")) or line.strip() == "%"


def _needs_tabs(lines: list[str]) -> bool:
    """Returns whether every line has a tab, and names with spaces make some unreadable without."""
    if not all("\t" in line for line in lines):
        return False
    thirds = (words[2] for line in lines if len(words := line.split(maxsplit=2)) == 3)
    return not all(map(_THIRD_COLUMN.fullmatch, thirds))


def _without_a_header(path: Path, links: list[_Line]) -> list[_Line]:
    """Leaves out a first line such as `u v`, and refuses one that may hold the counts."""
    if len(links) < 2:
        return links
    place, first, rest = f"{path}, {links[0][0]}", links[0][1], links[1:]
    may_be_a_header = tuple(map(str.casefold, first[:2])) in _SHORT_HEADERS
    if not may_be_a_header and len(first) != 2:
        return links
    names = {name for _, words in rest for name in words[:2]}
    if may_be_a_header and names.isdisjoint(first[:2]):
        note("this is read as a header, since no other line has these names", place=place)
        return rest
    counts = [int(word) for word in first if word.isdecimal() and len(word) < 10]
    if len(counts) == len(first) == 2 and counts[0] >= len(names) and counts[1] == len(rest):
        raise InputError(
            "this may be a link, or the numbers of nodes and links",
            "put a # before it if it holds those numbers",
            "put the line `source target` above it",
            place=place,
        )
    return links


def _attributes(text: str) -> Attributes | None:
    """Reads an availability, or a dictionary as networkx writes one. Returns None otherwise."""
    if not text.startswith("{"):
        return [("availability", text)] if len(text.removesuffix("%").split()) == 1 else None
    try:
        found = ast.literal_eval(text) if len(text) <= _LONGEST_DICTIONARY else None
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return None
    return found.items() if isinstance(found, dict) else None
