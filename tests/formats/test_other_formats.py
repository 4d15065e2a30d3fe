"""Formats are recognised by their content, and what other programs write is read as they meant."""

import gzip
import json
import subprocess

import networkx
import pytest

import fedrel
from fedrel import InputError
from fedrel.formats.candidates import read_candidates
from fedrel.formats.files import text
from fedrel.formats.readers.detection import READERS
from support.brute import close_to
from support.commands import FEDREL
from support.networks import ends
from support.shared import DATA, needs_data

PATH = [("north", "hub"), ("hub", "south")]
SNDLIB = """?SNDlib native format; type: network; version: 1.0
META (
  origin = a survey (unfinished
)
NODES (
  north ( 10.5 60 )  # a comment
  hub ( 10.5 59 )
  south ( 10.5 57 )
)
LINKS (
  L1 ( north hub ) 0.00 0.00 1.00 0.00 ( 40.00 3.00 )
  L2 ( hub south ) 0.00 0.00 1.00 0.00 ( )
)
DEMANDS (
  D1 ( north south ) 1 5.00 UNLIMITED
)
ADMISSIBLE_PATHS (
  D1 (
    P1 ( L1 L2 )
  )
)
"""
SNDLIB_XML = (
    '<network xmlns="http://sndlib.zib.de/network"><networkStructure>'
    '<nodes coordinatesType="geographical">'
    + "".join(
        f'<node id="{name}"><coordinates><x>10.5</x><y>{y}</y></coordinates></node>'
        for name, y in (("north", 60), ("hub", 59), ("south", 57))
    )
    + "</nodes><links>"
    + "".join(f"<link><source>{a}</source><target>{b}</target></link>" for a, b in PATH)
    + "</links></networkStructure><demands><demand><source>north</source><target>south</target>"
    "</demand></demands></network>"
)
GRAPH = networkx.Graph(PATH)
SAMPLES = {
    "csv": "A title\nfrom;to\nnorth;hub\nhub;south\n",
    "gml": 'Creator "x"\n' + "\n".join(networkx.generate_gml(GRAPH)),
    "graphml": "<!-- <gexf> -->\n" + "\n".join(networkx.generate_graphml(GRAPH)),
    "gexf": "\n".join(networkx.generate_gexf(GRAPH)),
    "json": json.dumps(networkx.node_link_data(GRAPH, edges="edges")),
    "pajek": "\n".join(networkx.generate_pajek(GRAPH)),
    "sndlib": SNDLIB,
    "sndlib-xml": SNDLIB_XML,
}


def assert_is_the_path(network):
    assert {frozenset(pair) for pair in ends(network)} == set(map(frozenset, PATH))
    assert (len(network.nodes), network.link_count, network.directed) == (3, 2, False)


@pytest.mark.parametrize("kind", SAMPLES)
@pytest.mark.parametrize("name", ["export", "export.txt", "export.gz"])
def test_the_content_decides(read, kind, name):
    content = SAMPLES[kind].encode("utf-16" if name == "export" else "utf-8")
    assert_is_the_path(read(gzip.compress(content) if name.endswith("gz") else content, name))


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_file_that_is_cut_short_is_refused_or_read_but_never_crashes(read, kind):
    for length in range(0, len(SAMPLES[kind]), 7):
        try:
            assert read(SAMPLES[kind][:length], format=kind).link_count <= 2
        except InputError:
            continue


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("export", "north hub\n", f"name one with `format`: {', '.join(READERS)}"),
        ("map.xml", "<?xml version='1.0'?>\n<svg><node id='a'/></svg>", "starts with <svg> is not"),
        ("map.txt", "*Vertices 2\n*Matrix\n0 1\n1 0\n", r"line 2: \*Matrix is not read"),
        ("map.csv.gz", gzip.compress(b"a,b\n" * 99, mtime=0)[:-9], "damaged or cut short"),
        ("map.txt", SNDLIB[: SNDLIB.index("  L2")], "section LINKS: the file ends"),
    ],
)
def test_no_format_is_assumed(read, name, content, message):
    with pytest.raises(InputError, match=message):
        read(content, name)


def test_a_gzip_file_that_unpacks_past_the_limit(read, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 2 << 20)
    with pytest.raises(InputError, match="unpacks to more than the limit of 2 MiB"):
        read(gzip.compress(b"a b\n" * 10**6), "map.edges.gz")


def test_standard_input_with_a_named_format():
    command = [*FEDREL, "reliability", "-", "--format", "edgelist", "--json"]
    printed = subprocess.check_output(command, input=gzip.compress(b"a b 0.5\nb c 0.5\n"))
    assert json.loads(printed)["reliability"]["lower"] == 0.25


@pytest.mark.parametrize(
    ("degrees", "pixels"),
    [
        (SNDLIB, SNDLIB.replace("10.5", "10")),
        (SNDLIB_XML, SNDLIB_XML.replace("geographical", "pixel")),
    ],
)
def test_sndlibs_degrees_give_lengths_and_its_pixels_do_not(read, degrees, pixels):
    by_length = {"availability": None, "cut_rate": 1, "repair_hours": 8766}
    odds = [link.unavailability / link.availability for link in read(degrees, **by_length).links]
    assert odds == [close_to(0.1112, 1e-3), close_to(0.2224, 1e-3)]
    with pytest.raises(InputError, match="no length"):
        read(pixels, **by_length)


@pytest.mark.parametrize("name", ["newyork", "india35"])
def test_topohubs_lengths_from_pixels_are_not_used(name):
    with pytest.raises(InputError, match="no length"):
        fedrel.read_network(f"topohub:sndlib/{name}", cut_rate=2, repair_hours=12)


@needs_data
@pytest.mark.parametrize("file", ["sndlib-germany50.xml", "sndlib-abilene.txt"])
def test_sndlibs_own_files_are_topohubs_maps(file):
    sources = (DATA / "formats" / file, f"topohub:sndlib/{file[7:-4]}")
    own, known = (fedrel.read_network(x, cut_rate=2, repair_hours=12) for x in sources)
    assert sorted(map(sorted, ends(own))) == sorted(map(sorted, ends(known)))
    assert fedrel.reliability(own).unreliability.upper == close_to(
        fedrel.reliability(known).unreliability.upper, 0.01
    )


@pytest.mark.parametrize("kind", [networkx.MultiGraph, networkx.MultiDiGraph])
def test_gexf_and_cytoscape_as_networkx_writes_them(read, kind):
    graph = kind()
    graph.add_node("hub", availability=0.75)
    graph.add_edge("north", "hub", availability=0.5)
    graph.add_edge("north", "hub", availability=0.25)
    for content in (
        "\n".join(networkx.generate_gexf(graph)),
        json.dumps(networkx.cytoscape_data(graph)),
    ):
        network = read(content, both_directions="parallel")
        assert sorted(link.availability for link in network.links) == [0.25, 0.5]
        assert network.directed == graph.is_directed()
        assert network.node_availability["hub"].up == 0.75


GEXF = """<gexf><graph defaultedgetype="directed"><attributes class="edge">
<attribute id="7" title="availability"><default>0.5</default></attribute>
<attribute id="8" title="SRLG" type="liststring"/></attributes>
<nodes><node id="a"/><node id="b"/></nodes><edges><edge source="a" target="b" type="mutual">
<attvalues><attvalue for="8" value="[duct, bridge]"/></attvalues></edge></edges></graph></gexf>"""


def test_gexfs_defaults_lists_and_mutual_edges(read):
    network = read(GEXF, risk_availability=0.9)
    assert (network.directed, network.links[0].availability) == (False, 0.5)
    assert [risk.name for risk in network.risks] == ["duct", "bridge"]
    with pytest.raises(InputError, match="line 4: the graph changes over time"):
        read(GEXF.replace('type="mutual"', 'start="2020"'))


def drawn_in_yed(*edges):
    def node(number, label):
        shape = f"<y:ShapeNode><y:NodeLabel>{label}</y:NodeLabel></y:ShapeNode>"
        return f'<node id="n{number}"><data key="d">{shape}</data></node>'

    return (
        '<graphml xmlns:y="http://www.yworks.com/xml/graphml"><graph edgedefault="directed">'
        f'<node id="n9" yfiles.foldertype="group"><graph>{node(0, "north")}{node(1, "hub")}</graph>'
        f"</node>{node(2, 'south')}"
        + "".join(
            f'<edge source="n{a}" target="n{b}"><data key="e"><y:PolyLineEdge>'
            f'<y:Arrows source="{back}" target="{forth}"/></y:PolyLineEdge></data></edge>'
            for a, b, back, forth in edges
        )
        + "</graph></graphml>"
    )


def test_yeds_labels_groups_and_arrowheads(read):
    assert_is_the_path(read(drawn_in_yed((0, 1, "none", "none"), (2, 1, "standard", "standard"))))
    one_way = read(drawn_in_yed((0, 1, "none", "standard"), (2, 1, "delta", "none")))
    assert (ends(one_way), one_way.directed) == (sorted(PATH), True)
    with pytest.raises(InputError, match="the link ends at a group"):
        read(drawn_in_yed((9, 2, "none", "none")))


NAMES = ["north", "hub", "south"]


@pytest.mark.parametrize(
    "document",
    [
        {"edges": [{"from": a, "to": b, "availability": 0.5} for a, b in PATH]},
        {"links": [{"source": a, "target": b, "properties": {"p": 0.5}} for a, b in PATH]},
        *(
            {
                "nodes": [{key: name} for name in NAMES],
                "links": [{"source": k, "target": k + 1, "p": 0.5} for k in range(2)],
            }
            for key in ("id", "name")
        ),
    ],
)
def test_node_link_json_of_other_programs(read, document):
    network = read(json.dumps(document))
    assert_is_the_path(network)
    assert {link.availability for link in network.links} == {0.5}


def test_ends_that_could_be_ids_are_never_positions(read):
    document = {"nodes": [{"id": 1}, {"id": 2}], "links": [{"source": 0, "target": 1}]}
    with pytest.raises(InputError, match="undeclared node '0'"):
        read(json.dumps(document))


@pytest.mark.parametrize(
    "content",
    [
        "% sym unweighted\n%\nnorth hub\nhub south\n",
        "U V\nnorth hub\nhub south\n",
        "north hub\t0.9\nhub south\t0.9\n",
    ],
)
def test_edge_lists_with_comments_a_short_header_or_mixed_spaces(read, content):
    assert_is_the_path(read(content, "map.edges"))


def test_edge_lists_that_need_a_second_look(read, caplog):
    assert ends(read("Le Mans\tLa Rochelle\t0.5\n", "map.txt")) == [("Le Mans", "La Rochelle")]
    assert read("u v\nv w\n", "map.txt").link_count == 2
    assert read("% asym\na b\n", "map.txt").directed
    assert not caplog.text
    with pytest.raises(InputError, match="line 1: this may be a link, or the numbers"):
        read("4 2\n1 2\n2 3\n", "map.txt")
    assert read("source target\n4 2\n1 2\n2 3\n", "map.txt").link_count == 3


def test_gephis_type_column_gives_the_direction(read):
    assert read("Source,Target,Type\na,b,Directed\n").directed
    assert not read("Source,Target,Type\na,b,Undirected\nb,c,fibre\n").directed


@pytest.mark.parametrize("marker", ["NA", "nan", "N/A", "#N/A", "None", "NULL", "-", "[]"])
def test_a_marker_for_a_missing_value_is_no_shared_risk(read, marker, caplog):
    content = f"source,target,risks\na,b,\"['duct', 'pole']\"\nb,c,{marker}\nc,a,{marker}\n"
    assert [risk.name for risk in read(content, risk_availability=0.9).risks] == ["duct", "pole"]
    assert "line 3: a marker" in caplog.text


def test_lists_and_ampersands_in_gml(read):
    graph = networkx.Graph()
    graph.add_edge("a", "b", risks=["duct"])
    graph.add_edge("b", "c", risks=[])
    content = "\n".join(networkx.generate_gml(graph))
    content = content.replace('"a"', '"R&D &notes; &copy &amp; &#233;"')
    network = read(content, risk_availability=0.9)
    assert [risk.name for risk in network.risks] == ["duct"]
    assert network.labels["0"] == "R&D &notes; &copy & \u00e9"


def test_a_point_that_may_group_thousands_is_refused_in_every_kind_of_table(read, tmp_path):
    links, side = "source,target,availability\na,b,0.99\n", tmp_path / "side.csv"
    with pytest.raises(InputError, match="may mean 4380"):
        read("source;target;mtbf;mttr\na;b;4.380;6\n", "map.txt")
    for setting, heading in (("nodes_file", "node"), ("risks_file", "risk")):
        side.write_text(f"{heading};mtbf;mttr\na;4.380;6\n")
        with pytest.raises(InputError, match=r"side\.csv, line 2: .* may mean 4380"):
            read(links, **{setting: side})
    side.write_text("source;target;cost;kind\na;b;25.000;new\n")
    with pytest.raises(InputError, match="may mean 25000"):
        read_candidates(side, read(links), 0.9)


def test_a_fraction_under_a_heading_in_percent_is_refused(read):
    with pytest.raises(InputError, match=r"line 3: Uptime \[%\] 0\.995 may be a fraction"):
        read("source,target,Uptime [%]\na,b,99.5\nb,c,0.995\n")
    assert read("source,target,Uptime [%]\na,b,0.5%\nb,c,0\n").links[0].availability == 0.005
