"""Whatever the format, an attribute is either read or reported."""

import json
import random
from fractions import Fraction

import networkx
import pytest

import fedrel
from fedrel import InputError
from fedrel.engine.graphs.union_find import joined_parts
from fedrel.engine.model.probability import parse_probability
from fedrel.formats.networks import read_and_summarise
from fedrel.harness import provision
from support import scenarios
from support.commands import edit_config
from support.commands import fedrel as run
from support.networks import ends

WRITERS = {
    "gexf": networkx.write_gexf,
    "graphml": networkx.write_graphml,
    "gml": networkx.write_gml,
    "net": networkx.write_pajek,
    "cyjs": lambda graph, path: path.write_text(json.dumps(networkx.cytoscape_data(graph))),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_the_column_options_reach_every_format(tmp_path, caplog, suffix):
    graph, path = networkx.Graph(), tmp_path / f"n.{suffix}"
    graph.add_node("a", availability="0.75")
    graph.add_edge("a", "b", availibility="0.5", owner="us")
    graph.add_edge("b", "c", availibility="0.25", owner="them")
    WRITERS[suffix](graph, path)
    with pytest.raises(InputError, match="'availibility' is not read"):
        fedrel.read_network(path, 0.9)
    network, summary = read_and_summarise(path, availability=0.9, ignore_columns=["availibility"])
    assert {"availibility", "owner"} <= set(summary.ignored_columns)
    assert network.node_availability[network.resolve("a")].up == 0.75
    chosen = fedrel.read_network(
        path, columns={"unavailability": "availibility"}, filter={"owner": "them"}
    )
    assert [link.availability for link in chosen.links] == [0.75]


@pytest.mark.parametrize(
    "text",
    [
        '<graphml><key id="k" for="edge" attr.name="Avbl"><default>0.5</default></key><graph>'
        '<node id="a"/><node id="b"/><edge source="a" target="b"/></graph></graphml>',
        '<gexf><graph><attributes class="edge"><attribute id="0" title="Avbl">'
        '<default>0.5</default></attribute></attributes><nodes><node id="a"/><node id="b"/>'
        '</nodes><edges><edge source="a" target="b"/></edges></graph></gexf>',
    ],
)
def test_a_default_value_with_an_unknown_name(read, tmp_path, text):
    assert read(text, columns={"availability": "Avbl"}).links[0].availability == 0.5
    assert read_and_summarise(tmp_path / "export", availability=0.9)[1].ignored_columns == ("Avbl",)


def test_pajeks_line_pattern_is_no_probability(read):
    assert read("*Vertices 2\n*Edges\n1 2 1 p Dots c Blue\n").links[0].availability == 0.9
    with pytest.raises(InputError, match="line 2: '3' is not the number of a vertex"):
        read('*Vertices 2\n3 "c"\n*Edges\n1 2\n')


@pytest.mark.parametrize("wrap", [list, lambda items: {"elements": items}])
def test_cytoscapes_flat_list_and_its_groups(read, wrap):
    items = [{"id": "west"}, {"id": "a", "parent": "west"}, {"id": "b"}]
    items.append({"source": "a", "target": "b"})
    network = read(json.dumps(wrap([{"data": item} for item in items])))
    assert (network.nodes, ends(network)) == (("a", "b"), [("a", "b")])


def ietf(forth, back):
    links = [
        {"source": {"source-node": a}, "destination": {"dest-node": b}, **own}
        for a, b, own in (("a", "b", forth), ("b", "a", back))
    ]
    network = {"network-id": "n", "node": [{"node-id": x} for x in "ab"], "link": links}
    return json.dumps({"ietf-network:networks": {"network": [network]}})


def test_the_attributes_of_rfc_8345s_links(read, caplog):
    half, quarter = ({"ex:sla": {"ex:uptime": x}} for x in ("0.5", "0.25"))
    named = {"columns": {"availability": "sla.uptime"}}
    assert [link.availability for link in read(ietf(half, half), **named).links] == [0.5]
    with pytest.raises(InputError, match=r"other direction has a different 'sla\.uptime'"):
        read(ietf(half, quarter), **named)
    arcs = read(ietf(half, quarter), directed=True, **named)
    assert [(*link[:2], link.availability) for link in arcs.links] == [
        ("a", "b", 0.5),
        ("b", "a", 0.25),
    ]
    read(ietf({"supporting-link": [{"link-ref": "x"}]}, {"te": {"oper-status": "down"}}))
    assert "another layer" in caplog.text
    assert "1 as down" in caplog.text


def test_a_length_that_no_map_confirms(read, caplog):
    spans = [{"start": "a", "end": "b", "fibreLength": 5000}]
    read(json.dumps({"networks": [{"nodes": [{"id": "a"}, {"id": "b"}], "spans": spans}]}))
    assert "is read as km" in caplog.text


def test_side_tables_take_the_column_options_and_say_what_they_cannot_use(read, tmp_path, caplog):
    (nodes := tmp_path / "nodes.csv").write_text("Host,Up,availability\na,0.5,0.25\n")
    links = "source,target,availability\na,b,0.125\n"
    named = {"node": "Host", "unavailability": "Up"}
    with pytest.raises(InputError, match="keep one of them"):
        read(links, nodes_file=nodes, columns=named)
    network = read(
        links, nodes_file=nodes, columns={"node": "Host"}, ignore_columns=["availability"]
    )
    assert (network.links[0].availability, network.node_availability["a"].up) == (0.9, 0.25)
    network = read(
        "source,target\na,b\n", nodes_file=nodes, columns=named, ignore_columns=["availability"]
    )
    assert network.node_availability["a"].up == 0.5


def test_a_plan_says_what_it_read_of_the_candidates(tmp_path):
    (tmp_path / "n.csv").write_text("source,target\na,b\nb,c\n")
    command = "plan", "n.csv", "--candidates", "c.csv", "--availability", 0.9, "--budget", 50
    (tmp_path / "c.csv").write_text("source,target,vendor\na,c,acme\n")
    said = run(*command, cwd=tmp_path).stderr
    assert "Read c.csv: 1 candidate, each at a cost of 1; ignored 'vendor'" in said
    for column, remedy in (("conduit\na,c,x", "name it 'risks'"), ("Rent\na,c,70", "cost=Rent")):
        (tmp_path / "c.csv").write_text(f"source,target,{column}\n")
        assert remedy in run(*command, cwd=tmp_path, status=2).stderr
    printed = run(*command, "--column", "cost=Rent", cwd=tmp_path).stdout
    assert "No affordable candidate saves enough downtime" in printed


def test_the_commands_of_a_federation_say_what_they_read(tmp_path):
    scenario = scenarios.triangle()
    alpha = scenario["domains"]["alpha"]
    rows = "".join(f"{a},{b},{p},us\n" for a, b, p in alpha.pop("links"))
    (tmp_path / "alpha.csv").write_text("source,target,availability,owner\n" + rows + "x,y,1,us\n")
    alpha |= {"network": "alpha.csv", "availability": 0.5}
    (tmp_path / "s.json").write_text(json.dumps(scenario))
    provisioned = run("provision", "s.json", "out", cwd=tmp_path).stderr
    assert "Read s.json: scenario, 3 domains" in provisioned
    config = tmp_path / "out" / "alpha" / "dp.toml"
    edit_config(config, {"network": {"file": str(tmp_path / "alpha.csv"), "availability": 0.5}})
    checked = run("check", "--config", config, "--offline").stdout
    for said in (provisioned, checked, run("dp", "preview", "--config", config).stderr):
        assert "ignored 'owner'" in said
        assert "`availability` served no link" in said
        assert "the network is in 2 parts" in said


def test_a_domains_config_is_inspected_without_availabilities(tmp_path):
    config = provision(scenarios.triangle(), tmp_path / "out")["alpha"]
    (tmp_path / "bare.csv").write_text("source,target\na,b\n")
    edit_config(config, {"network": {"file": str(tmp_path / "bare.csv")}})
    assert "1 unknown" in run("inspect", config).stdout


@pytest.mark.parametrize("seed", range(20))
def test_a_table_gives_what_its_rows_give_one_by_one(read, seed):
    rng = random.Random(seed)
    cells = ["0.5", "0.999", "99.95%", "50%", "1", "", "n/a", "9e-1", " 0.25"]
    rows = [
        {
            "source": rng.choice("abc"),
            "target": rng.choice("déf"),
            "availability": rng.choice(cells),
            "status": rng.choice(["active", "", "planned"]),
            "risks": rng.choice(["", "x", "x;y"]),
        }
        for _ in range(40)
    ]
    lines = [",".join(rows[0]), *(",".join(row.values()) for row in rows)]
    table = read("\n".join(lines), risk_availability=0.5)
    listed = read(json.dumps({"links": rows}), risk_availability=0.5)
    assert (table.links, table.risks) == (listed.links, listed.risks)


def test_plain_numbers_are_complemented_exactly():
    rng = random.Random(1)
    for _ in range(2000):
        digits = "".join(rng.choices("0999999123", k=rng.randint(1, 30)))
        for text in (f"0.{digits}", f"{rng.randint(10, 99)}.{digits}%"):
            exact = Fraction(text.rstrip("%")) / (100 if "%" in text else 1)
            assert parse_probability(text) == (float(exact), float(1 - exact))


@pytest.mark.parametrize("seed", range(20))
def test_the_parts_are_those_that_networkx_finds(seed):
    graph = networkx.gnm_random_graph(60, 45, seed)
    links = random.Random(seed).sample(list(graph.edges), 45)
    assert joined_parts(60, links) == sorted(map(sorted, networkx.connected_components(graph)))
