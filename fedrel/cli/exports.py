"""Files that commands write: CSV for spreadsheets, and reports."""

import csv
import io
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

from fedrel.cli import output
from fedrel.cli.advice import for_evaluation
from fedrel.cli.options import STDOUT
from fedrel.engine.probability import Probability

if TYPE_CHECKING:
    from fedrel.sp_node.evaluation import Evaluation

_STARTS_A_FORMULA = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")


def _as_text(cell: object) -> object:
    is_formula = isinstance(cell, str) and (
        cell.lstrip().startswith(_STARTS_A_FORMULA) or cell[:1] in ("\t", "\r")
    )
    return f"'{cell}" if is_formula else cell


def _write_csv(path: Path, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Text is quoted, and cannot be taken for a formula."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerow(headings)
    csv.writer(buffer, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(
        map(_as_text, row) for row in rows
    )
    text = buffer.getvalue()
    if path == STDOUT:
        sys.stdout.write(text)
    else:
        # Excel takes a file without the mark for the local code page.
        write_file(path, text if text.isascii() else "\ufeff" + text)


def write_evaluation_page(
    path: Path, results: "Sequence[Evaluation]", target: Probability | None
) -> None:
    from fedrel.report.pages import evaluation_page

    last, known = results[-1], results[-1].backbone
    method = output.method_label(last.method, last.thorough)
    facts = {"Evaluation": f"{last.id}, by the method {method}"} | output.protocol_rows(last)
    del facts["Protocol"]
    facts |= {label: text.removesuffix(".") for label, text in output.subject_rows(last).items()}
    if output.is_undecided(last, target):
        facts[output.ADVICE_LABEL] = for_evaluation(last).removesuffix(".")
    backbone, hosts = (known.network(), known.terminals) if known else (None, ())
    spans = [link.unavailability for link in known.links] if known else []
    write_file(path, evaluation_page(results, backbone, hosts, spans, target, facts))


def write_file(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
    output.note(f"Wrote {path}.")


def export(
    records: Iterable[Mapping[str, object]],
    csv_path: Path | None,
    as_json: bool,
    document: Callable[[], object],
) -> bool:
    """Writes the CSV and prints the JSON, as asked. Returns whether text is still to be printed."""
    if csv_path:
        rest = iter(records)
        first = list(islice(rest, 1))
        _write_csv(
            csv_path,
            list(first[0]) if first else [],
            (list(r.values()) for r in chain(first, rest)),
        )
    if as_json:
        output.print_json(document())
    return not as_json and csv_path != STDOUT
