"""Whatever the format, what was read is checked: the right network comes out, or a refusal."""

import itertools
import json
import random

import networkx
import pytest

import fedrel
from fedrel import InputError
from fedrel.engine.geography.places import Place
from fedrel.formats.readers.plane import Index
from fedrel.formats.scenario import read_scenario
from fedrel.formats.writing import write_network
from support.networks import ends

BY_LENGTH = {"cut_rate": 1000, "repair_hours": 1}
ONE, TWO = [("a", "b")], [("a", "b")] * 2


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def line(*positions, **properties):
    return feature("LineString", positions, **properties)


def point(x, y, name, **properties):
    return feature("Point", [x, y], name=name, **properties)


def collection(*features):
    return json.dumps({"type": "FeatureCollection", "features": features})


def kilometres(network):
    return sorted(round(x.unavailability / x.availability * 8766, 1) for x in network.links)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        # One link is listed twice.
        ("from,to,circuit id\na,b,K1\nb,a,K1", ONE),
        ("from,to,circuit id\na,b,K1\na,b,K2", TWO),
        ("from,to,id,port a,port b\na,b,LAG,e1,e1\na,b,LAG,e2,e2", TWO),
        ("from,to,from port,to port\na,b,Te0/1,Te0/2\nb,a,TenGigE0/2,TenGigE0/1", ONE),
        ("from,to,from port,to port\na,b,e1,e2\nb,a,e3,e4", [("a", "b"), ("b", "a")]),
        ("from,to,termination a,termination z,id\na,b,a,b,1\na,b,a,b,2", TWO),
        ("from,to,src_if,dst_if\na,b,e1,e2\nb,a,e2,e1", ONE),
        ("from,to,Circuit Ref\na,b,k-1\na,b,K-1", ONE),
        ("from,to,label\na,b,10G\na,b,10G", TWO),
        # A link carries no traffic.
        ("from,to,phase\na,b,built\na,b,planned", ONE),
        ("from,to,medium\na,b,fibre\na,c,AC power\nb,c,Power cord", ONE),
        ("from,to,enabled\na,b,yes\na,b,no", ONE),
        ("from,to,is_planned\na,b,0\na,b,1", ONE),
        ("from,to,Admin status,Oper state\na,b,up,up(1)\na,b,up,down(2)", ONE),
        ("from,to,state\na,b,\na,b,Not in service", ONE),
        ("from,to,state\na,b,Ohio\na,b,OK", TWO),
        ("from,to,in service\na,b,2021-04-01\na,b,2022-05-01", TWO),
        ("from,to,type\na,b,Cat6\na,c,Console\nb,c,dcim.powerport", ONE),
        ("from,to,port a,port b\na,b,e1,e1\na,c,PSU1,3\nb,c,mgmt0,4\nb,c,con0,ttyS1", ONE),
        ("from,to,type\na,b,power\na,b,power", TWO),
        # An end is no node.
        ("from,to\na,b\na,\n,b", ONE),
        *((f"from,to,id\na,b,1\na,{x},2\n{x},b,3", ONE) for x in ("", "--", "N/A", "(none)", "?")),
        ("from,to\nZA,NA", [("ZA", "NA")]),
        ('from,to\n"Bend, OR",Bend', [("Bend, OR", "Bend")]),
        ('from,to,port b\na,"b,b","e1,e2"', ONE),
        (
            "Device A,Device B,Termination B\na,,C: Termination A\nb,,C: Termination Z\n"
            "a,,T: Termination A",
            [("a", "circuit C"), ("b", "circuit C")],
        ),
        # These are as they seem.
        ("side_a_device,side_a_name,side_b_device,side_b_name\na,e1,b,e1", ONE),
        ("id,spans/0/id,spans/0/start,spans/0/end,spans/0/status\n"
         "n,1,a,b,operational\nn,2,a,b,operational\nn,3,a,b,planned", TWO),
        ("from,to,type\nnode1,node2,circuit\n\nsrc,dst,x", [("node1", "node2"), ("src", "dst")]),
        ("from,to,date\na,b,2020\nb,c,2021", [("a", "b"), ("b", "c")]),
    ],
)  # fmt: skip
def test_a_table_whose_meaning_is_plain(read, content, expected):
    assert ends(read(content, "n.csv")) == expected


@pytest.mark.parametrize(
    ("content", "cause", "setting", "count"),
    [
        ("from,to,name\na,b,ae1\na,b,ae1", "the same name", {"duplicates": "merge"}, 1),
        ("from,to,id,port a\na,b,1,e1\na,b,2,e1", "the same port", {"duplicates": "parallel"}, 2),
        ("from,to,id,p\na,b,K,0.9\na,b,K,0.8", "with another 'p'", {"duplicates": "parallel"}, 2),
        ("from,to\na,b\nb,a\nb,c", "listed the other way", {"both_directions": "merge"}, 2),
        ("from,to,status\na,b,up\na,b,spare", "'spare' may or", {"filter": {"status": "up"}}, 1),
        ("from,to,state\na,b,up\na,b,mothballed", "is not read", {"ignore_columns": ["state"]}, 2),
        ("from,to,layer\na,b,ip\na,c,optical\nc,b,optical", "'ip', 'optical'", {"layer": "ip"}, 1),
        ("from,to,month\na,b,May\na,b,June", "another 'month'", {"filter": {"month": "May"}}, 1),
        *(
            (f"from,to,{heading}\na,b,x\na,b,x", "is not read", {"ignore_columns": [heading]}, 2)
            for heading in (
                "Conduit",
                "cable_system",
                "SRLG ID",
                "ductName",
                "failure rate",
                "Cable",
            )
        ),
    ],
)
def test_an_ambiguous_table_is_refused_with_the_setting_that_resolves_it(
    read, content, cause, setting, count
):
    with pytest.raises(InputError, match=cause) as caught:
        read(content, "n.csv")
    assert setting.keys() <= {remedy.setting for remedy in caught.value.remedies}
    assert read(content, "n.csv", **setting).link_count == count


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('from,to\na,"b,c"\nb,c', "lists several nodes"),
        ("from,to,p\na,b,1\n\nnode,latitude,longitude\na,1,2", "a second table"),
        ("from,to,p\na,b,1\nsource,dest,traffic\na,b,1", "a second table"),
        ("x,y,cost\na,b,1\nb,c,1\n\nfrom,to,traffic\na,c,9", "a second table"),
        ("*Vertices 2\n*Edges\n1 2 1 [3-9]", "changes over time"),
        ("*Vertices 2\n*Edges\n1: 1 2\n2: 1 2", "the networks '1', '2'"),
        ("digraph {\n a -> b\n}", "Graphviz"),
    ],
)
def test_what_no_setting_can_mend(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content, "n.csv")


@pytest.mark.parametrize("write", [networkx.write_gml, networkx.write_graphml, networkx.write_gexf])
def test_every_format_gets_the_same_checks(tmp_path, write):
    graph = networkx.MultiGraph()
    graph.add_node("old", status="retired")
    graph.add_edge("a", "b", circuit="K1", risks="x")
    graph.add_edge("a", "b", circuit="K1", risks="y")
    graph.add_edge("a", "b", circuit="K2", active="false")
    graph.add_edge("a", "old", circuit="K3")
    write(graph, tmp_path / "n")
    network = fedrel.read_network(tmp_path / "n", 0.9, risk_availability=0.5)
    assert (network.link_ids, len(network.nodes)) == (("K1",), 2)
    assert fedrel.reliability(network).reliability.lower == pytest.approx(0.9 / 4)


def test_two_way_links_that_a_directed_file_lists_twice(read):
    content = "from,to,oneway,latency (ms)\na,b,no,1\nb,a,no,1\nb,c,yes,2\nc,d,no,3"
    with pytest.raises(InputError, match="listed the other way"):
        read(content, "n.csv")
    network = read(content, "n.csv", both_directions="merge")
    assert ends(network) == [("a", "b"), ("b", "a"), ("b", "c"), ("c", "d"), ("d", "c")]
    for limit, expected in (("6ms", 0.729), ("5ms", 0)):
        found = fedrel.reliability(network, ["a", "d"], max_latency=limit)
        assert found.reliability.lower == pytest.approx(expected)


def test_yeds_gml_is_read_as_it_was_drawn(read):
    nodes = (
        "node [ id 0 ] node [ id 1 ] node [ id 2 isGroup 1 ] edge [ source 0 target 1 graphics ["
    )
    text = f'Creator "yFiles"\ngraph [ directed 1 {nodes} %s ] ] ]'
    assert (read(text % "").directed, read(text % "").nodes) == (False, ("0", "1"))
    assert ends(read(text % 'sourceArrow "standard"')) == [("1", "0")]


@pytest.mark.parametrize("gap", [0, 0.0005])
def test_a_tee_is_the_same_in_any_order_of_features(read, gap):
    lines = [line([0, 0], [0.3, 0], [2, 0]), line([1, gap], [1, 1]), line([1, 1], [2, 0])]
    for features in itertools.permutations(lines):
        with pytest.raises(InputError, match="the line passes the end of a line"):
            read(collection(*features))
        joined = read(collection(*features), junctions="join", **BY_LENGTH)
        assert kilometres(joined) == pytest.approx([111.2, 111.2, 111.2, 157.2], abs=0.11)
        assert read(collection(*features), junctions="apart").link_count == 3


def test_an_end_just_off_its_point(read):
    content = collection(point(0, 0, "a"), point(1, 0, "b"), line([0, 0], [1.001, 0]))
    with pytest.raises(InputError, match="ends 111 m from the node 'b'"):
        read(content)
    assert ends(read(content, junctions="join")) == ONE


def test_a_line_in_pieces_and_one_that_branches(read):
    pieces = [[[-179, 0], [-180, 0]], [[178, 0], [179, 0]], [[179, 0], [180, 0]]]
    assert kilometres(read(collection(feature("MultiLineString", pieces)), **BY_LENGTH)) == [333.6]
    branching = feature("MultiLineString", [[[0, 0], [3, 0]], [[1, 0], [1, 1]]], length=600)
    assert kilometres(read(collection(branching), **BY_LENGTH)) == [150, 150, 300]
    with pytest.raises(InputError, match="pieces do not meet"):
        read(collection(feature("MultiLineString", pieces[:2])))


def test_a_node_may_be_any_geometry(read):
    square = [[[1, 0], [1.002, 0], [1.002, 0.002], [1, 0.002], [1, 0]]]
    nested = {
        "type": "GeometryCollection",
        "geometries": [{"type": "Point", "coordinates": [2, 0]}],
    }
    content = collection(
        feature("MultiPoint", [[0, 0], [0, 1]], name="a"),
        feature("MultiPolygon", [square], name="hall", availability=0.5),
        {"properties": {"name": "b"}, "geometry": nested},
        feature("Polygon", [[[-1, -1], [3, -1], [3, 3], [-1, -1]]], name="county"),
        line([0, 1], [1.0005, 0.001]),
        line([1.002, 0.001], [2, 0]),
    )
    assert fedrel.reliability(read(content), ["a", "b"]).reliability.lower == pytest.approx(0.405)


def test_two_lines_on_one_route(read):
    route = [0, 0], [0.5, 0.2], [1, 0]
    assert read(collection(line(*route, name="x"), line(*route[::-1], name="x"))).link_count == 1
    pair = read(collection(line(*route, name="x"), line(*route, name="y")))
    assert fedrel.reliability(pair).reliability.lower == pytest.approx(0.9)
    with pytest.raises(InputError, match="the same route"):
        read(collection(line(*route[::2]), line(*route[::2])))
    assert (
        read(collection(line(*route[::2], name="x"), line(*route[::2], name="y"))).link_count == 2
    )


def test_a_stated_length_must_fit_its_line(read):
    def content(length):
        return collection(line([0, 0], [1, 0], length=length))

    assert kilometres(read(content(120), **BY_LENGTH)) == [120]
    assert kilometres(read(content(120_000), **BY_LENGTH)) == [120]
    for in_another_unit in (69, 365_000, 1):
        assert read(content(in_another_unit)).link_count == 1
        with pytest.raises(InputError, match=r"and the map 111\.2 km"):
            read(content(in_another_unit), **BY_LENGTH)
    assert kilometres(read(content(69), ignore_columns=["length"], **BY_LENGTH)) == [111.2]


def test_ofds_spans_that_carry_their_nodes_and_their_network(read):
    def span(network, *names):
        nodes = [
            {"id": x, "name": x.upper(), "status": "planned" if x == "c" else None} for x in names
        ]
        return line([0, 0], [1, 1], start=nodes[0], end=nodes[1], network={"id": network})

    content = collection(span("east", "a", "b"), span("east", "b", "c"), span("west", "a", "b"))
    with pytest.raises(InputError, match="the networks 'east', 'west'"):
        read(content)
    network = read(content, layer="east")
    assert (ends(network), network.resolve("A")) == ([("A", "B")], "a")


def test_the_index_finds_all_that_lies_in_a_box():
    rng = random.Random(0)
    positions = {Place(rng.randrange(30), rng.randrange(30)) for _ in range(400)}
    index = Index(positions)
    for _ in range(100):
        a, b = (Place(rng.randrange(30), rng.randrange(30)) for _ in range(2))
        spans = [sorted(own) for own in zip(a, b, strict=True)]
        inside = {
            at for at in positions if all(x <= v <= y for v, (x, y) in zip(at, spans, strict=True))
        }
        assert set(index.around([a, b], 0.001)) == inside


@pytest.mark.parametrize(
    ("domain", "cause"),
    [
        ({"links": [], "nodes": ["x"], "availability": 0.9}, "it has none"),
        (
            {"links": [["x", "y", 1]], "risks": {"r": {"availability": 0.8, "links": [0]}}},
            "another availability",
        ),
    ],
)
def test_a_scenario_whose_figure_would_not_count(domain, cause):
    other = {"links": [["a", "b", 1]], "risks": {"r": {"availability": 0.9, "links": [0]}}}
    with pytest.raises(InputError, match=cause):
        read_scenario({"domains": {"north": other, "south": domain}})


def test_gnpys_elements_must_be_of_a_known_type(read):
    with pytest.raises(InputError, match=r"elements\[0\]: an element's type must be one of"):
        read(json.dumps({"elements": [{"uid": "a", "type": "ROADM"}], "connections": []}))


def test_a_scenarios_nodes_keep_names_that_look_like_no_node(tmp_path):
    network = fedrel.Network([("NA", "-", 0.9), ("-", "NA,-", 0.8), ("null", "NA", 0.7)])
    files = write_network(tmp_path, network)
    written = fedrel.read_network(
        tmp_path / files["file"], nodes_file=tmp_path / files["nodes_file"]
    )
    assert sorted(written.nodes) == sorted(network.nodes)
    assert fedrel.reliability(written).reliability.lower == pytest.approx(0.504)


def test_a_risk_goes_with_its_links_but_a_table_of_risks_must_reach_some(read, tmp_path):
    (risks := tmp_path / "risks.csv").write_text("risk,availability\nx,0.9\ny,0.9\n")
    content = "from,to,status,{}\na,b,up,x\na,b,planned,y"
    assert [x.name for x in read(content.format("risks"), "n.csv", risks_file=risks).risks] == ["x"]
    with pytest.raises(InputError, match="no link has the risk 'x'"):
        read(content.format("via"), "n.csv", risks_file=risks)


def test_a_nodes_own_name_is_no_port_that_tells_opposite_rows_apart(read):
    content = "from,to,termination a,termination z\npop1,pop2,pop1,pop2\npop2,pop1,pop2,pop1"
    with pytest.raises(InputError, match="listed the other way"):
        read(content, "n.csv")
