"""Checks how the readers give latencies and capacities, and that nothing else minds them."""

import json
import pickle

import networkx
import openpyxl
import pytest

import fedrel
from fedrel.engine.conditions.units import CAPACITY, LATENCY


@pytest.fixture
def read(tmp_path):
    def read_text(text, name="net.csv", **settings):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return fedrel.read_network(tmp_path / name, 0.5, **settings)

    return read_text


def values(network, quantity):
    """Returns the links' latencies in ms, or their capacities in Gbps."""
    amounts = network.measures.measured(quantity, network).amounts
    return [quantity.in_usual_unit(amount) for amount in amounts]


@pytest.mark.parametrize(
    ("heading", "cell", "quantity", "value"),
    [
        ("latency (ms)", "2.5", LATENCY, 2.5),
        ("Latency [µs]", "2500", LATENCY, 2.5),
        ("oneWayDelayUs", "2 500", LATENCY, 2.5),
        ("delay in seconds", "2.5e-3", LATENCY, 2.5),
        ("latency_ms", "2,5", LATENCY, 2.5),
        ("latency (s)", "2,5 ms", LATENCY, 2.5),
        ("RTT (ms)", "5", LATENCY, 2.5),
        ("length (km)", "500", LATENCY, 2.5),
        ("capacity (Gbps)", "100", CAPACITY, 100),
        ("CAPACITY (GBPS)", "100", CAPACITY, 100),
        ("Bandwidth (Mbit/s)", "2.500,5", CAPACITY, 2.5005),
        ("Commit Rate (Kbps)", "1000000", CAPACITY, 1),
        ("speed_gbps", "0.1", CAPACITY, 0.1),
        ("capacity", "100GbE", CAPACITY, 100),
        ("capacity", "1.6 Tb/s", CAPACITY, 1600),
        ("LinkSpeedRaw", "2500000000.0", CAPACITY, 2.5),
    ],
)
def test_a_column_is_read_in_its_unit(read, heading, cell, quantity, value):
    assert values(read(f"source;target;{heading}\na;b;{cell}\n"), quantity) == [value]


@pytest.mark.parametrize(
    ("heading", "cell", "quantity", "message"),
    [
        ("latency", "5", LATENCY, "latency '5' has no unit.*in the heading"),
        ("latency (ms)", "fast", LATENCY, "'fast' is not a latency"),
        ("latency (ms)", "-1", LATENCY, "not negative"),
        ("latency (ms)", "1,250", LATENCY, "may mean 1250"),
        ("latency (ms)", "n/a", LATENCY, "b - c has no latency.*coordinates"),
        ("length", "far", LATENCY, "not a number"),
        ("capacity (Gbps)", "2x100G", CAPACITY, "unknown unit"),
        ("capacity (Gbps)", "1 GB/s", CAPACITY, "bytes"),
        ("capacity (Gbps)", "", CAPACITY, "b - c has no capacity.*`capacity`"),
    ],
)
def test_a_bad_cell_stops_only_what_uses_it(read, heading, cell, quantity, message):
    first = "1ms" if heading == "latency" else "1"
    network = read(f"source;target;{heading}\na;b;{first}\nb;c;{cell}\n")
    assert fedrel.reliability(network, max_hops=2).reliability.lower == 0.25
    with pytest.raises(fedrel.InputError, match=f"net.csv, line 3: .*{message}"):
        values(network, quantity)


def test_a_row_of_units_serves(read):
    network = read("source,target,latency,capacity\n,,µs,Mbit/s\na,b,500,100\n")
    assert (values(network, LATENCY), values(network, CAPACITY)) == ([0.5], [0.1])


def test_a_heading_in_bytes_is_refused(read):
    with pytest.raises(fedrel.InputError, match="bytes"):
        values(read("source,target,capacity (GB/s)\na,b,1\n"), CAPACITY)


def test_a_latency_comes_from_its_column_then_a_length_then_the_map(read, tmp_path):
    (tmp_path / "nodes.csv").write_text("node,latitude,longitude\na,0,0\nb,0,1\n")
    text = "source,target,latency (ms),length (m)\na,b,7,100\na,b,,100\na,b,,\n"
    network = read(text, nodes_file=tmp_path / "nodes.csv")
    assert values(network, LATENCY) == [7, 0.0005, pytest.approx(111.195 / 200, rel=1e-5)]
    assert values(pickle.loads(pickle.dumps(network)), LATENCY) == values(network, LATENCY)


def test_a_heading_that_resembles_a_latency_must_be_named_or_ignored(read):
    text = "source,target,Avg latency (ms),km,port type\na,b,7,200,x\n"
    with pytest.raises(fedrel.InputError, match=r"unless 'Avg latency \(ms\)' gives it"):
        values(read(text), LATENCY)
    assert values(read(text, columns={"latency": "Avg latency (ms)"}), LATENCY) == [7]
    assert values(read(text, ignore_columns=["Avg latency (ms)"]), LATENCY) == [1]


def test_two_columns_must_agree_unless_one_is_picked(read):
    text = "source,target,latency (ms),delay (us),rtt (ms)\na,b,1,1000,9\nb,c,1,2000,9\n"
    with pytest.raises(fedrel.InputError, match=r"line 3: .* differ on the latency"):
        values(read(text), LATENCY)
    assert values(read(text, columns={"latency": "delay (us)"}), LATENCY) == [1, 2]


def test_rows_that_are_left_out_do_not_shift_the_values(read):
    text = "source,target,status,latency (ms)\na,b,planned,x\na,b,active,2\nb,c,active,3\n"
    assert values(read(text), LATENCY) == [2, 3]
    assert values(read(text, filter={"latency (ms)": "3"}), LATENCY) == [3]


def test_merged_directions_must_agree(read):
    text = "source,target,latency (ms)\na,b,1\na,b,2\nb,a,1\nb,a,2\nb,c,3\nc,b,{}\n"
    assert values(read(text.format(3), both_directions="merge"), LATENCY) == [1, 2, 3]
    differing = read(text.format(4), both_directions="merge")
    with pytest.raises(fedrel.InputError, match="line 6: the other direction has a different"):
        values(differing, LATENCY)


@pytest.mark.parametrize(("quantity", "value"), [(LATENCY, 5), (CAPACITY, 10)])
@pytest.mark.parametrize("order", [1, -1])
def test_a_link_that_is_listed_again_has_one_measure_in_any_order(read, quantity, value, order):
    def listed(*cells):
        rows = "".join(f"L1,a,b,100,{own}\n" for own in cells[::order])
        return read(f"id,source,target,length (km),latency (ms),capacity (Gbps)\n{rows}")

    assert values(listed("5,10", ",", "5000us,10000M"), quantity) == [value]
    assert values(listed("5,10", ","), quantity) == [value]
    differing = listed("5,10", ",", "50,1")
    assert differing.link_count == 1
    cause = f"line 2: the link is listed again at line 4, with another {quantity.name}"
    with pytest.raises(fedrel.InputError, match=cause):
        values(differing, quantity)


def test_a_two_way_link_of_a_directed_file_fails_as_one(read):
    # One path within both limits takes u - v, and the other v - u. Without that link, one path is
    # too slow and the other has too many hops.
    rows = ["s,u,5", "s,a,0", "a,b,0", "b,v,0", "u,t,5", "v,c,0", "c,d,0", "d,t,0"]
    text = "".join(f"{row},1,yes\n" for row in rows) + "u,v,0,0.5,no\n"
    network = read(f"source,target,latency (ms),availability,directed\n{text}")
    asked = {"terminals": ["s", "t"], "max_latency": "5ms", "max_hops": 5}
    assert fedrel.reliability(network, **asked).reliability.lower == 0.5
    (failure,) = fedrel.likeliest_failures(network, **asked).failures
    assert (failure.links, failure.risks, failure.latency_ms) == ((8,), (), 10)


def test_paired_directions_of_rfc_8345_may_differ_until_they_are_used(read):
    def document(back):
        links = [
            {"source": {"source-node": a}, "destination": {"dest-node": b}, "delay": delay}
            for a, b, delay in (("a", "b", "2ms"), ("b", "a", back))
        ]
        nodes = [{"node-id": "a"}, {"node-id": "b"}]
        layer = {"network-id": "n", "node": nodes, "ietf-network-topology:link": links}
        return json.dumps({"ietf-network:networks": {"network": [layer]}})

    assert values(read(document("2000us"), "net.json"), LATENCY) == [2]
    differing = read(document("3ms"), "net.json")
    with pytest.raises(fedrel.InputError, match="other direction has a different latency"):
        values(differing, LATENCY)


@pytest.mark.parametrize("suffix", ["gml", "graphml", "gexf", "json", "edges", "net", "xlsx"])
def test_every_format_with_attributes_carries_both(tmp_path, suffix):
    graph, path = networkx.Graph(), tmp_path / f"net.{suffix}"
    rows = [("a", "b", 0.1, "10G"), ("b", "c", 2.0, "400M")]
    for a, b, latency, capacity in rows:
        graph.add_edge(
            a, b, latency_ms=str(latency) if suffix == "net" else latency, capacity=capacity
        )
    if suffix == "json":
        path.write_text(json.dumps(networkx.node_link_data(graph, edges="edges")))
    elif suffix == "xlsx":
        book = openpyxl.Workbook()
        for row in [("source", "target", "latency (ms)", "capacity"), *rows]:
            book.active.append(row)
        book.save(path)
    else:
        writer = {"edges": "edgelist", "net": "pajek"}.get(suffix, suffix)
        getattr(networkx, f"write_{writer}")(graph, path)
    network = fedrel.read_network(path, 0.5)
    assert (values(network, LATENCY), values(network, CAPACITY)) == ([0.1, 2], [10, 0.4])


def test_a_default_in_graphml_serves(read):
    text = """<graphml><key id="c" for="edge" attr.name="capacity"><default>10G</default></key>
    <graph edgedefault="undirected"><node id="a"/><node id="b"/><edge source="a" target="b"/>
    <edge source="a" target="b"><data key="c">1G</data></edge></graph></graphml>"""
    assert values(read(text, "net.graphml"), CAPACITY) == [10, 1]


def test_sndlib_gives_its_installed_capacity_in_its_own_unit(read):
    text = "?SNDlib native format; type: network; version: 1.0\nMETA (\n{}\n)\nNODES (\na\nb\n)\n"
    text += "LINKS (\nL1 ( a b ) {} 0.00 0.00 0.00 ( 40000.00 133.00 )\n)\n"
    assert values(read(text.format("unit = MBITPERSEC", "9920.00"), "a.txt"), CAPACITY) == [9.92]
    for unit, installed, message in (
        ("", "1.00", "no unit"),
        ("unit = MBITPERSEC", "0.00", "no cap"),
    ):
        with pytest.raises(fedrel.InputError, match=message):
            values(read(text.format(unit, installed), "a.txt"), CAPACITY)
    text = """<network xmlns="http://sndlib.zib.de/network"><meta><unit>GBITPERSEC</unit></meta>
    <networkStructure><nodes><node id="a"/><node id="b"/></nodes><links><link id="L">
    <source>a</source><target>b</target><preInstalledModule><capacity>40.0</capacity>
    </preInstalledModule></link></links></networkStructure></network>"""
    assert values(read(text, "a.xml"), CAPACITY) == [40]


def test_the_open_fibre_data_standard_has_its_capacity_in_gbps(read):
    span = {"id": "1", "start": "a", "end": "b", "capacity": 4.976}
    text = json.dumps({"networks": [{"nodes": [{"id": "a"}, {"id": "b"}], "spans": [span]}]})
    assert values(read(text, "net.json"), CAPACITY) == [4.976]


def test_spans_that_are_joined_keep_only_their_length(tmp_path):
    book = openpyxl.Workbook()
    sheets = {
        "Links": [
            ("Node A", "Node Z", "Distance (km)", "latency (ms)"),
            ("a", "x", 100, 9),
            ("x", "b", 300, 9),
        ],
        "Nodes": [("City", "Type"), ("a", "ROADM"), ("x", "ILA"), ("b", "ROADM")],
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "net.xlsx")
    assert values(fedrel.read_network(tmp_path / "net.xlsx", 0.5), LATENCY) == [2]


def test_a_latency_along_the_great_circle_can_miss_a_target_and_never_meet_it(read, tmp_path):
    (tmp_path / "nodes.csv").write_text("node,latitude,longitude\na,0,0\nb,0,1\n")

    def solve(lengths, limit="1ms", **settings):
        rows = "".join(f"a,b,{length}\n" for length in lengths)
        network = read(f"source,target,length\n{rows}", "n.csv", nodes_file=tmp_path / "nodes.csv")
        return fedrel.reliability(network, max_latency=limit, **settings)

    for straight in ("", 111.2):
        for method in ("auto", "exact"):
            found = solve([straight], method=method)
            assert (found.reliability, found.exact) == ((0, pytest.approx(0.5)), False)
            assert (found.verdict(0.4), found.verdict(0.6)) == ("undecided", "missed")
    assert "great-circle" in found.note
    assert solve([150, ""]).reliability == pytest.approx((0.5, 0.75))
    assert solve([150]).exact
    assert solve([""], "0.5ms").exact
