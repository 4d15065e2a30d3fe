"""Checks the column that marks routes, and the table of circuits."""

from pathlib import Path

import networkx
import openpyxl
import pytest

import fedrel
from fedrel.formats.settings import ReadingSettings
from support.brute import close_to

ENDS = ("b,c", "a,d", "b,d", "a,b", "c,d")
PROTECTED = (1 - 0.81) ** 2
MARKS = "working,protection,,working,protection"


def marked(folder, heading="role", marks=MARKS, **settings):
    rows = (f"{ends},0.9,{mark}" for ends, mark in zip(ENDS, marks.split(","), strict=True))
    (folder / "net.csv").write_text("\n".join([f"source,target,availability,{heading}", *rows]))
    return fedrel.read_network(folder / "net.csv", **settings)


def down(network, *terminals, **asked):
    return fedrel.reliability(network, terminals or None, **asked).unreliability.upper


@pytest.mark.parametrize(
    ("heading", "marks", "settings"),
    [
        ("role", MARKS, {}),
        ("Path", "W,P,-,w,p", {}),
        ("type", "Primary,Backup,dark,Primary,Backup", {}),
        ("Verwendung", " Working path,PROTECT,spare,working,protect", {}),
        ("mode", "active,standby,,active,standby", {}),
        ("notes", "Working (via b),protected,,working_east,Protection via d", {}),
        ("is_backup", "no,yes,,no,yes", {}),
        ("Leg", "east,west,,east,west", {"columns": {"role": "Leg"}}),
    ],
)
def test_a_column_marks_routes(tmp_path, caplog, heading, marks, settings):
    network = marked(tmp_path, heading, marks, **settings)
    assert down(network) == down(network, "a", "c") == close_to(PROTECTED)
    assert "marks routes, which leave out 1 link" in caplog.text
    assert "keeps to its 2 routes" in network.assumptions[0]
    assert down(marked(tmp_path, heading, marks, ignore_columns=[heading]), "a", "c") < 0.03


@pytest.mark.parametrize("marks", ["working,,protection,both,protection", "w,,p,w+p,p"])
def test_a_shared_link_counts_once(tmp_path, marks):
    assert down(marked(tmp_path, marks=marks)) == close_to(0.1 + 0.9 * 0.1 * 0.19)


@pytest.mark.parametrize(
    ("rows", "settings"),
    [
        ("a,b,K1,working\na,b,K1,protection", {}),
        ("a,b,,working\nb,a,,protection", {"both_directions": "merge"}),
    ],
)
def test_a_link_that_is_listed_twice_is_on_both_routes(tmp_path, rows, settings):
    (tmp_path / "net.csv").write_text(f"from,to,id,role\n{rows}\nb,c,K2,working\nb,c,K3,protection")
    assert down(fedrel.read_network(tmp_path / "net.csv", 0.9, **settings)) == close_to(0.109)


@pytest.mark.parametrize(
    ("heading", "marks"),
    [
        ("notes", ",backup,,,"),
        ("role", "core,edge,core,core,edge"),
        ("protection", "protected,none,,,"),
    ],
)
def test_a_remark_marks_no_route(tmp_path, heading, marks):
    assert marked(tmp_path, heading, marks).routes == ()


@pytest.mark.parametrize(
    ("marks", "message"),
    [
        ("working,working,,,", r"'working': it has a gap before a - d, and stops at c"),
        ("working,,working,working,", "it branches at b"),
        (",working,working,working,", "makes a loop"),
        ("working,protection,,working,", "'protection': it runs from a to d"),
        (",backup,,,backup", "no link is marked as working"),
    ],
)
def test_marks_that_make_no_routes_are_refused(tmp_path, marks, message):
    with pytest.raises(fedrel.InputError, match=f"column 'role'.*{message}.*ignore_columns"):
        marked(tmp_path, marks=marks)


def test_marked_routes_are_never_solved_as_a_mesh(tmp_path):
    network = marked(tmp_path)
    for call in (
        lambda: down(network, "a", "b"),
        lambda: fedrel.client_reliability(network, ["a"]),
        lambda: fedrel.all_pairs(network),
        lambda: fedrel.minimal_paths(network, ["a", "c"]),
        lambda: fedrel.likeliest_failures(network, ["a", "c"], max_hops=3),
        lambda: fedrel.maintenance(network, ["a", "c"], clients={"b": 1}),
        lambda: fedrel.circuits(network, [fedrel.Circuit("K", ends=("a", "b"))]),
        lambda: ReadingSettings().read("net.csv", tmp_path),
    ):
        with pytest.raises(fedrel.InputError, match=r"column 'role' marks.*ignore_columns"):
            call()
    assert fedrel.sweep(network, scales=[1])[0].unreliability.upper == close_to(PROTECTED)
    assert down(network.with_links(network.links[::-1])) == close_to(PROTECTED)
    assert down(network, routes=[["b", "d"]]) == close_to(0.1)


def test_a_graph_marks_routes_too(tmp_path):
    graph = networkx.Graph()
    for ends, mark in zip(ENDS, MARKS.split(","), strict=True):
        graph.add_edge(*ends.split(","), availability=0.9, use=mark)
    with pytest.raises(fedrel.InputError, match="'use' marks routes"):
        fedrel.reliability(graph)
    networkx.write_graphml(graph, tmp_path / "net.graphml")
    networkx.write_gml(graph, tmp_path / "net.gml")
    for source in (graph, tmp_path / "net.graphml", tmp_path / "net.gml"):
        assert down(fedrel.read_network(source)) == close_to(PROTECTED)


NETWORK = fedrel.Network([("New York", "b-1", 0.9), ("b-1", "c", 0.9)], link_ids=["K-1", "K-2"])


def circuits(folder, text):
    Path(folder, "sold.csv").write_text(text)
    return fedrel.read_circuits(folder / "sold.csv", NETWORK)


@pytest.mark.parametrize(
    "text",
    [
        'circuit,working,target\nK,"New York, b-1, c",99.5%',
        "Circuit ID;Working route;Target (%)\nK;New York -> b-1 -> c;99,5",
        "name,route,SLA,customer\nK,New York - b-1 - c,0.995,bank",
        "service,Protection,Working,target\nK,n/a,K-1 K-2,99.5%",
        "circuit,source,target,availability\nK,New York,c,99.5%",
        "circuit,from,to,target\nK,New York,c,99.5%",
    ],
)
def test_a_table_of_circuits(tmp_path, text):
    (found,) = fedrel.circuits(NETWORK, circuits(tmp_path, text)).each
    assert (found.name, found.ends, found.target.down) == ("K", ("New York", "c"), 0.005)
    assert found.result.reliability.lower == close_to(0.81)


def test_a_workbook_of_circuits(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Circuit", "Working", "Target"], [7, "K-2", 0.995]):
        book.active.append(row)
    book.active["C2"].number_format = "0.0%"
    book.save(tmp_path / "sold.xlsx")
    (found,) = fedrel.read_circuits(tmp_path / "sold.xlsx", NETWORK)
    assert (found.name, found.routes, found.target.down) == ("7", (("K-2",),), 0.005)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("circuit,working\nK,New York > c", "line 2: column 'working': no link leads"),
        ("circuit,working\nK,New York > b-2 > c", "no node 'b-2'"),
        ("circuit,working\nK,K-1\nK,K-2", "line 3: the circuit 'K' is also at line 2"),
        ("circuit,working,protection\nK,,K-1", "no working route"),
        ("circuit,working,protection\nK,K-1,K-2", "line 2: route 2: it runs from b-1 to c"),
        ("circuit,working,from,to\nK,K-1,b-1,c", "terminals differ"),
        ("circuit,from,to\nK,c,", "only one end"),
        ("circuit,working\nK,", "needs a route"),
        ("circuit,from,to,Diverse route\nK,b-1,c,K-2", "'Diverse route' is not read"),
        ("circuit,working,target,SLA\nK,K-1,0.9,0.99", "could each be the target"),
        ("circuit,working,target\nK,K-1,99.9", "write 99.9%"),
    ],
)
def test_a_bad_circuit_is_named(tmp_path, text, message):
    with pytest.raises(fedrel.InputError, match=message):
        circuits(tmp_path, text)
