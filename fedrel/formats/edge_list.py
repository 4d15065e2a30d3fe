"""Lines of `source target [availability]`, with comments after a #."""

import ast
import re
from pathlib import Path

from fedrel.formats.draft import Attributes, Draft
from fedrel.formats.link_tables import ENDS, LINK_COLUMNS, links_from
from fedrel.formats.reading import Reading
from fedrel.formats.table import find_delimiter, is_header, read_delimited, read_records
from fedrel.formats.text import read_text

_LONGEST_DICTIONARY = 10_000


def read_edge_list(path: Path, reading: Reading) -> Draft:
    text = read_text(path, reading.encoding)
    found = find_delimiter(text, LINK_COLUMNS, ENDS)
    if found and not text.split("\n", found[0] + 1)[found[0]].lstrip().startswith("#"):
        # What spreadsheets save as "text".
        return links_from(path, read_delimited(path, text, LINK_COLUMNS, ENDS))
    lines = (re.split(r"(?:^|\s)#", line, maxsplit=1)[0].strip() for line in text.split("\n"))
    rows = [(f"line {number}", line) for number, line in enumerate(lines, 1) if line]
    if rows and is_header(rows[0][1].split(), LINK_COLUMNS, ENDS):
        words = ((place, line.split()) for place, line in rows)
        return links_from(path, read_records(path, words, LINK_COLUMNS, ENDS))
    draft = Draft(str(path))
    for place, line in rows:
        source, *rest = line.split(maxsplit=2)
        attributes = _attributes(rest[1]) if len(rest) == 2 else ()
        if not rest or attributes is None:
            raise draft.error(place, "expected `source target [availability]`")
        draft.add_link(source, rest[0], attributes, place)
    return draft


def _attributes(text: str) -> Attributes | None:
    """An availability, or a dictionary as networkx writes one."""
    if not text.startswith("{"):
        return [("availability", text)] if len(text.removesuffix("%").split()) == 1 else None
    try:
        found = ast.literal_eval(text) if len(text) <= _LONGEST_DICTIONARY else None
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return None
    return found.items() if isinstance(found, dict) else None
