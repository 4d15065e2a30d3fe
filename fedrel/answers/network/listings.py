"""Answers `fedrel paths` and `fedrel cuts`."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import fedrel
from fedrel.answers.network.source import Source
from fedrel.answers.network.tables import cut_table
from fedrel.report.document import Answer, Document, Interrupted, Table
from fedrel.report.words.figures import figures_of
from fedrel.report.words.names import cut_text, path_text

_DEFAULT_SECONDS = 60


def paths(source: Source, terminals: list[str], **settings: Any) -> Answer:
    """Lists the likeliest paths, with the `settings` of `fedrel.minimal_paths`."""
    network, _ = source.read(terminals)

    def row(path: fedrel.MinimalSet) -> dict[str, str]:
        works = fedrel.Result.exactly(path.probability, 1 - path.probability)
        figures = {"Probability": figures_of(works).reliability, "Links": str(len(path.links))}
        return figures | {"Path": path_text(network, path)}

    def answer(found: list[fedrel.MinimalSet], complete: bool) -> Answer:
        records = ({"probability": x.probability, "path": path_text(network, x)} for x in found)
        document = Document(
            lambda: [Table(list(map(row, found)))], lambda: records, ("probability", "path")
        )
        return Answer(lambda: fedrel.paths_as_dict(network, found, complete=complete), document)

    return _search(source, fedrel.minimal_paths, answer, network, terminals, **settings)


def cuts(source: Source, terminals: list[str] | None, **settings: Any) -> Answer:
    """Lists the likeliest cuts, with the `settings` of `fedrel.minimal_cuts`."""
    network, terminals = source.read(terminals)

    def answer(found: list[fedrel.MinimalSet], complete: bool) -> Answer:
        records = ({"probability": x.probability, "cut": cut_text(network, x)} for x in found)
        document = Document(
            lambda: [cut_table(network, found)], lambda: records, ("probability", "cut")
        )
        return Answer(lambda: fedrel.cuts_as_dict(network, found, complete=complete), document)

    return _search(source, fedrel.minimal_cuts, answer, network, terminals, **settings)


def _search(
    source: Source,
    search: Callable[..., Iterator[fedrel.MinimalSet]],
    answer: Callable[[list[fedrel.MinimalSet], bool], Answer],
    *problem: Any,
    top: int | None,
    **settings: Any,
) -> Answer:
    """Runs a search, and keeps what it found before any limit or Ctrl-C."""
    options = source.options.within(source.time.without_map().for_answer() or _DEFAULT_SECONDS)
    sets, (note, wording) = search(*problem, options=options, **settings), source.listener
    found: list[fedrel.MinimalSet] = []
    try:
        found.extend(islice(sets, top))
        if next(sets, None) is None:
            if not found:
                note("There are none.")
            return answer(found, True)
    except fedrel.LimitError as error:
        if len(found) != top:
            note(f"The list stops after the likeliest {len(found):,}, because {error}.")
    except KeyboardInterrupt:
        raise Interrupted(answer(found, False)) from None
    if len(found) == top:
        note(f"There are more. Raise {wording('top', None)} to list them, or make it 0 for all.")
    return answer(found, False)
