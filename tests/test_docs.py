"""Runs the examples in the docs, and compares what they print with what the pages show."""

import doctest
import re
import runpy

import pytest

from support.commands import fedrel
from support.pages import assert_shows, code_blocks, named_files, transcript
from support.shared import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
# tests/cli/test_operators_guide.py runs the commands of the other pages that have any.
WITH_COMMANDS = ["README.md", "docs/analysis.md", "docs/decisions.md", "docs/diversity.md"]


@pytest.mark.parametrize("page", WITH_COMMANDS)
def test_the_commands_print_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in named_files(page).items():
        (tmp_path / name).write_text(text)
    steps = [step for block in code_blocks(page, "console") for step in transcript(block)]
    assert steps
    for words, shown in steps:
        arguments = ["demo"] if words == ["make", "demo"] else words[1:]
        printed = fedrel(*arguments, is_cold=page == "README.md").stdout
        assert_shows(shown, printed, is_blurred="demo" in arguments)


@pytest.mark.parametrize("page", ["docs/analysis.md", "docs/operating.md"])
def test_python_prints_what_the_page_shows(page):
    example = doctest.DocTestParser().get_doctest(
        "".join(code_blocks(page, "pycon")), {}, page, page, 0
    )
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 3) == (0, True)


def test_no_example_escapes_those_tests():
    for page in PAGES:
        name = str(page.relative_to(ROOT))
        assert name in (*WITH_COMMANDS, "docs/operating.md", "docs/routes.md") or not code_blocks(
            name, "console"
        )
        assert not any("fedrel " in block for block in code_blocks(name, "sh"))


@pytest.mark.parametrize(
    ("shown", "printed"),
    [("a 1", "a 1.01"), ("a", "a\nb"), ("a\n...\nb", "b\na"), ("", "a")],
)
def test_an_output_that_differs_is_noticed(shown, printed):
    with pytest.raises(AssertionError):
        assert_shows(shown, printed)


@pytest.mark.parametrize("printed", ["8 h met 99.9%", "8.7 h missed 99.9%", "8.7 h met 99.8%"])
def test_blur_excuses_only_last_digits(printed):
    assert_shows("8.7 h met 99.9%", "8.8 h met 99.901%", is_blurred=True)
    with pytest.raises(AssertionError):
        assert_shows("8.7 h met 99.9%", printed, is_blurred=True)


@pytest.mark.parametrize("script", ["generate_api.py", "generate_reference.py"])
def test_the_generated_pages_are_up_to_date(script):
    found = runpy.run_path(str(ROOT / "scripts" / script))
    assert found["PAGE"].read_text() == found["page"](), "run make reference"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings]


def test_the_source_names_only_pages_that_exist():
    folders = ("fedrel", "engine", "dp_node", "sp_node", "native", "deploy", "protos")
    files = [
        x
        for top in folders
        for x in (ROOT / top).rglob("*")
        if x.suffix in (".py", ".h", ".c", ".yml", ".proto")
    ]
    named = {page for path in files for page in re.findall(r"docs/[\w-]+\.md", path.read_text())}
    assert named
    assert [page for page in named if not (ROOT / page).exists()] == []
