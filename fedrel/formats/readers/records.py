"""Reads links from records or from a data frame, just as from the same table in a file."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from fedrel.engine.errors import InputError
from fedrel.formats.drafts.draft import Draft
from fedrel.formats.files.table import Table, is_header, no_header
from fedrel.formats.readers.link_rows import links_from
from fedrel.formats.readers.link_tables import ENDS, link_columns
from fedrel.formats.reading import Reading

_ORIGIN = Path("the records")
_OF_TUPLES = ("source", "target", "availability")


def records_in(source: Any) -> list[Any]:
    """Returns the rows of a frame of pandas, polars or Arrow, or the items of anything else."""
    for method in ("to_dicts", "to_pylist"):
        if hasattr(source, method):
            return list(getattr(source, method)())
    if hasattr(source, "to_dict"):
        if not source.columns.is_unique:
            raise InputError("two columns have the same name", "rename one", place=_ORIGIN)
        has_keys = any(source.index.names)
        return list((source.reset_index() if has_keys else source).to_dict("records"))
    if not isinstance(source, Iterable) or isinstance(source, Mapping | bytes):
        kinds = "a file's name, records, a data frame or a networkx graph"
        raise InputError(f"expected {kinds}, not {type(source).__name__}")
    return list(source)


def read_records(records: list[Any], reading: Reading) -> Draft:
    """Reads mappings, named tuples, or tuples of two ends and perhaps an availability."""
    mappings = [_as_mapping(record, number) for number, record in enumerate(records, 1)]
    keys = list(dict.fromkeys(key for record in mappings for key in record))
    header, columns = list(map(str, keys)), link_columns(reading)
    if not is_header(header, columns, ENDS):
        raise no_header(_ORIGIN, ENDS)
    rows = [(f"record {i}", [_text(x.get(key)) for key in keys]) for i, x in enumerate(mappings, 1)]
    return links_from(_ORIGIN, reading, Table(_ORIGIN, [("keys", header), *rows], columns, ENDS))


def _as_mapping(record: Any, number: int) -> Mapping[Any, Any]:
    if isinstance(record, Mapping):
        return record
    if hasattr(record, "_asdict") and not hasattr(record, "probability"):
        return dict(record._asdict())
    if isinstance(record, tuple | list) and len(record) in (2, 3):
        return dict(zip(_OF_TUPLES, record, strict=False))
    cause = "expected a dict, or a tuple of two ends and perhaps an availability"
    raise InputError(cause, place=f"{_ORIGIN}, record {number}")


def _text(value: Any) -> str:
    if isinstance(value, float):
        # A column of whole numbers becomes one of floats as soon as a cell is missing.
        return "" if math.isnan(value) else str(int(value) if value.is_integer() else float(value))
    if isinstance(value, list | set) or type(value) is tuple:
        return ";".join(map(_text, value))
    return "" if value is None else str(value)
