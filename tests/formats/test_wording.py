"""One fault is worded for each front end: as an argument, as a flag, and as a key of a config."""

import ast
import inspect
import pickle

import pytest

import fedrel
from fedrel.cli import cli
from fedrel.cli.parsing.flags import as_flag
from fedrel.dp_node.config import NetworkConfig
from support.commands import fedrel as run
from support.shared import ROOT

BOTH_WAYS = "source,target,p\na,b,0.9\nb,a,0.9\n"


def test_an_error_has_its_place_cause_and_remedies_as_fields(read, tmp_path):
    with pytest.raises(fedrel.InputError) as caught:
        read(BOTH_WAYS)
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert error.place == f"{tmp_path / 'export'}, line 3"
        assert error.cause == "b - a is also listed the other way, as every link is"
        assert [remedy[1:] for remedy in error.remedies] == [
            ("both_directions", "merge"),
            ("both_directions", "parallel"),
            ("directed", True),
        ]
        assert str(error).endswith("or `directed=True` if links are one-way")


def test_a_command_names_flags_and_a_config_only_the_keys_that_it_can_take(tmp_path):
    (tmp_path / "n.csv").write_text(BOTH_WAYS)
    said = run("reliability", tmp_path / "n.csv", status=2).stderr
    assert "give --both-directions merge if each pair is one link" in said
    assert "or --directed if" in said
    with pytest.raises(fedrel.InputError, match=r'or `both_directions = "parallel"` if it is two$'):
        NetworkConfig(file="n.csv").read("n.csv", tmp_path)


def test_notes_are_worded_for_each_front_end_too(tmp_path, caplog):
    (tmp_path / "n.csv").write_text("source,target,p,lenght (x)\na,b,0.9,1\n")
    assert "--column 'length=lenght (x)'" in run("inspect", tmp_path / "n.csv").stderr
    NetworkConfig(file="n.csv").read("n.csv", tmp_path)
    assert '`columns."length" = "lenght (x)"`' in caplog.text


def test_a_name_that_looks_like_a_flag_or_a_template_stays_as_it_is(tmp_path):
    (tmp_path / "n.csv").write_text("source,target\n--directed,{} %s\n")
    with pytest.raises(
        fedrel.InputError, match=r"the link --directed - \{\} %s has no availability"
    ):
        NetworkConfig(file="n.csv").read("n.csv", tmp_path)


def test_no_remedy_names_a_setting_that_cannot_reach_the_file(read, tmp_path):
    (tmp_path / "c.csv").write_text("near,far\na,b\n")
    with pytest.raises(fedrel.InputError) as caught:
        fedrel.read_candidates(tmp_path / "c.csv", read("source,target\na,b\n"))
    assert [remedy.setting for remedy in caught.value.remedies] == [None]


def test_every_setting_that_a_reader_suggests_is_an_argument_and_a_flag():
    suggested = {
        call.args[1].value
        for path in (ROOT / "fedrel" / "formats").rglob("*.py")
        for call in ast.walk(ast.parse(path.read_text()))
        if isinstance(call, ast.Call) and ast.unparse(call.func) == "Remedy" and call.args[1:]
    }
    options = (x for name in ("inspect", "plan", "impact") for x in cli.commands[name].params)
    flags = {flag for option in options for flag in option.opts}
    readers = fedrel.read_network, fedrel.read_candidates, fedrel.read_calendar
    assert len(suggested) > 10
    assert suggested <= {name for x in readers for name in inspect.signature(x).parameters}
    assert {as_flag(name, None) for name in suggested} <= flags
