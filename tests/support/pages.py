"""The examples in the documentation."""

import re
import shlex

import pytest

from support.shared import ROOT

_NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e-\d+)?")
_FIGURE = rf"{_NUMBER.pattern}(?:%| (?:s|min|h)\b)?"
_RANGE = re.compile(f"({_FIGURE})(?: to ({_FIGURE}))?")


def code_blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL
    )


def named_files(page):
    """The examples whose opening fence names a file, as in ```csv title="links.csv"."""
    pattern = r'^```\w+ title="([^"]+)"\n(.*?)^```'
    return dict(re.findall(pattern, (ROOT / page).read_text(), re.MULTILINE | re.DOTALL))


def transcript(block):
    """Yields each command of a console block as its words, with the output that is shown."""
    for step in re.split(r"^\$ ", block.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
        line, _, shown = step.partition("\n")
        yield shlex.split(line, comments=True), shown


def assert_shows(shown, printed, is_blurred=False):
    """Compares line by line, apart from spacing. A line of "..." stands for any lines.

    Blur is secret, so with it numbers need only agree to 3%, and of a percentage only to 0.01.
    """

    def lines(text):
        if is_blurred:
            # Two ends that round alike are shown as one.
            text = _RANGE.sub(lambda ends: f"{ends[1]} to {ends[2] or ends[1]}", text)
        return [" ".join(line.split()) for line in text.splitlines() if line.strip()]

    def is_same(first, second):
        if not is_blurred or _NUMBER.sub("0", first) != _NUMBER.sub("0", second):
            return first == second
        ours, theirs = (list(map(float, _NUMBER.findall(x))) for x in (first, second))
        return all(
            a
            == (pytest.approx(b, abs=0.01) if f"{a:.12g}%" in first else pytest.approx(b, rel=0.03))
            for a, b in zip(ours, theirs, strict=True)
        )

    def matches(wanted, found):
        if not wanted:
            return not found
        if wanted[0] == "...":
            return any(matches(wanted[1:], found[i:]) for i in range(len(found) + 1))
        return bool(found) and is_same(wanted[0], found[0]) and matches(wanted[1:], found[1:])

    assert matches(lines(shown), lines(printed)), f"the page shows\n{shown}\nbut got\n{printed}"
