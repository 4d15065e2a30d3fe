"""What each column and cell of a table means, and what the user is told of the rest."""

import json

import openpyxl
import pytest

import fedrel
from fedrel import InputError
from fedrel.dp_node.config import NetworkConfig
from fedrel.formats.candidates import read_candidates
from support.brute import close_to, grid
from support.commands import fedrel as run
from support.commands import fedrel_json
from support.networks import BY_LENGTH, ends, kilometres

INVENTORY = (
    "Near,Far,Span (mi),Owner,Status\na,b,100,us,Active\nb,c,50,them,Active\nc,a,9,us,Planned\n"
)


@pytest.mark.parametrize(
    ("columns", "cells", "length"),
    [
        ("Route Length (km)", "40", 40),
        ("cable_length_m", "250", 0.25),
        ("Length,Length unit", "1000,Feet", 0.3048),
        ("length_unit,length", "m,750", 0.75),
        ("length,length_unit", "3 km,m", 3),
    ],
)
def test_lengths_and_their_units(read, columns, cells, length):
    network = read(f"source,target,{columns}\na,b,{cells}\n", **BY_LENGTH)
    assert kilometres(network) == [close_to(length, 1e-9)]


def test_an_unknown_unit_in_a_column_of_its_own_is_refused(read):
    with pytest.raises(InputError, match="unknown unit"):
        read("source,target,length,length unit\na,b,3,furlongs\n", **BY_LENGTH)


@pytest.mark.parametrize(
    ("heading", "cell", "availability"),
    [
        ("SLA", "99.5%", 0.995),
        ("SLA (%)", "99.5", 0.995),
        ("sla", "0.95", 0.95),
        ("SLA", "Gold", 0.9),
    ],
)
def test_an_sla_is_an_availability_if_it_looks_like_one(read, caplog, heading, cell, availability):
    assert read(f"source,target,{heading}\na,b,{cell}\n").links[0].availability == availability
    assert ("'SLA' is not read" in caplog.text) == (cell == "Gold")


def test_netboxs_exports(read):
    cables = "ID,Site A,Device A,Termination A,Site B,Device B\n1,Hall,sw1,xe-0,Hall,sw2\n"
    assert ends(read(cables)) == [("sw1", "sw2")]
    assert ends(read("Circuit ID,Side A,Side Z\nC-7,Oslo,Rome\n")) == [("Oslo", "Rome")]
    assert ends(read("Device A,Device B,source,target\nx,y,a,b\n")) == [("a", "b")]


def test_columns_can_be_named_and_rows_filtered(read, caplog):
    named = {"columns": {"source": "Near", "target": "far", "length": "Span (mi)"}} | BY_LENGTH
    assert kilometres(read(INVENTORY, **named)) == [close_to(160.9344), close_to(80.4672)]
    assert "left out (1 as Planned)" in caplog.text
    both = {"Owner": "US", "status": ["active", "planned"]}
    assert ends(read(INVENTORY, filter=both, **named)) == [("a", "b"), ("c", "a")]
    assert read(INVENTORY, ignore_columns=["status"], **named).link_count == 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"filter": {"region": "x"}}, "`filter` names 'region'"),
        ({"filter": {"owner": "x"}}, "no links to read: 3 left out by the filter"),
        ({"ignore_columns": ["colour"]}, "`ignore_columns` names 'colour'"),
        ({"columns": {"mtbf": "life"}}, "`columns` names 'life'"),
        ({"columns": {"colour": "Owner"}}, "but not 'colour'"),
    ],
)
def test_an_option_that_names_nothing_is_refused(read, settings, message):
    with pytest.raises(InputError, match=message):
        read(INVENTORY.replace("Near,Far", "from,to"), **settings)


def test_a_config_has_the_same_settings_and_its_errors_name_them(tmp_path):
    (tmp_path / "links").write_text(INVENTORY)
    config = {"file": "links", "availability": 0.9, "format": "csv", "filter": {"Owner": "us"}}
    with pytest.raises(InputError, match="name yours with `columns`"):
        NetworkConfig(**config).read("links", tmp_path)
    named = NetworkConfig(**config, columns={"source": "Near", "target": "Far"})
    assert ends(named.read("links", tmp_path)[0]) == [("a", "b")]


@pytest.mark.parametrize(
    ("heading", "cell", "warning"),
    [
        ("Unit", "m", "'Unit' is not read"),
        ("Fibre distance (est.)", "12", "is not read"),
        ("Available fibres", "12", ""),
        ("Product", "Wave", ""),
        ("Wavelength", "1550", ""),
        ("MTBF", "n/a", "markers such as NA under 'MTBF'"),
        ("State", "Texas", ""),
        ("LinkSpeedUnits", "G", ""),
    ],
)
def test_a_column_that_may_change_another_answer_gets_a_warning(
    read, caplog, heading, cell, warning
):
    assert read(f"source,target,{heading}\na,b,{cell}\n").links[0].availability == 0.9
    assert warning in caplog.text if warning else not caplog.text


def test_a_side_tables_column_must_be_decided_on_too(read, tmp_path, caplog):
    (tmp_path / "nodes.csv").write_text("node,Failure domain,Risk level\na,hall 2,high\n")
    read(
        "source,target\na,b\n", nodes_file=tmp_path / "nodes.csv", ignore_columns=["failure domain"]
    )
    assert not caplog.text
    with pytest.raises(fedrel.InputError, match="'Failure domain' is not read"):
        read("source,target\na,b\n", nodes_file=tmp_path / "nodes.csv")


def test_rows_of_units_and_totals(read, caplog):
    content = "source,target,length,note\n,,(m),-\nTotal,b,500\nb,c,250\nTotal:,,750\n"
    assert kilometres(read(content, **BY_LENGTH)) == [close_to(0.5), close_to(0.25)]
    assert "line 5: this is read as a row of totals" in caplog.text


def test_a_merged_cell_counts_for_all_its_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Links"],
        ["source", "target", "risks"],
        ["a", "b", "duct"],
        [None, "c"],
        ["b", "c"],
    ):
        book.active.append(row)
    for cells in ("A1:C1", "A3:A4", "C3:C4"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "links.xlsx")
    network = fedrel.read_network(tmp_path / "links.xlsx", 0.9, risk_availability=0.5)
    assert ends(network) == [("a", "b"), ("a", "c"), ("b", "c")]
    assert [risk.links for risk in network.risks] == [(0, 1)]


def test_costs_in_one_currency(read, tmp_path):
    network, offers = read("source,target\na,b\n"), tmp_path / "offers.csv"
    offers.write_text("source,target,kind,cost\na,b,new,\u20ac 1 200\na,b,new,75.50 EUR\n")
    assert [offer.cost for offer in read_candidates(offers, network, 0.9)] == [1200, 75.5]
    offers.write_text(offers.read_text() + "a,b,new,$3\n")
    with pytest.raises(InputError, match=r"in \$ and EUR"):
        read_candidates(offers, network, 0.9)


def test_a_command_says_what_it_read_and_what_is_doubtful(tmp_path):
    (tmp_path / "map.csv").write_text("from,to,p,length,Owner\na,b,0.5,,us\nc,d,,0,us\n")
    options = ("--availability", "0.9", "--cut-rate", "2", "--repair-hours", "12")
    done = run("reliability", tmp_path / "map.csv", *options, "--json")
    assert json.loads(done.stdout)["reliability"]["upper"] == 0
    for line in (
        "Read map.csv: csv, 4 nodes, 2 links; availability 0.5 to 1 (1 from 'p', 1 by length); "
        "ignored 'Owner'.",
        "line 3: the link has a length of 0",
        "in 2 parts, and no link leads from 'c' to 'a'",
        "--availability served no link; to overrule the file's own figures, add --ignore-column",
    ):
        assert line in done.stderr


def test_inspect_needs_no_availabilities(tmp_path):
    rows = ["a,b,", "b,c,", "c,a,1", "c,St. Louis,", "St. Louis,e,", "St. Louis,e,", "st louis,f,"]
    (tmp_path / "map.csv").write_text("\n".join(["from,to,availability", *rows, "f,f,"]))
    found = fedrel_json("inspect", tmp_path / "map.csv")
    assert (
        found.items()
        >= {
            "nodes": 7,
            "links": 8,
            "parts": 2,
            "bridges": [["c", "St. Louis"], ["st louis", "f"]],
            "cut_nodes": ["c", "St. Louis"],
            "parallel_links": [["St. Louis", "e"]],
            "loops": ["f"],
            "never_fail": [["a", "c"]],
            "similar_names": [["St. Louis", "st louis"]],
            "availability_sources": {"unknown": 7, "from 'availability'": 1},
            "exact_in_reach": True,
        }.items()
    )
    (tmp_path / "wide.edges").write_text("".join(f"{a} {b}\n" for a, b, _ in grid(30)))
    assert "out of reach" in run("inspect", tmp_path / "wide.edges").stdout
