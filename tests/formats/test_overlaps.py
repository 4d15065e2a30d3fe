import json
import math
import random
from itertools import product

import networkx
import pytest

import fedrel
from support import commands
from support.lines import HAZARD_A_KM, RATES, length, pair_of_routes, wander, write_map


def read(tmp_path, lines, origin=(8, 50), points=(), **settings):
    path = write_map(tmp_path / "map.geojson", lines, origin, points)
    return fedrel.read_network(
        path, **(settings if "availability" in settings else RATES | settings)
    )


def both(paths):
    return [(f"K{i}", "a", "z", path) for i, path in enumerate(paths)]


def shared_km(network):
    return sum(overlap.km for overlap in fedrel.diversity(network).overlaps)


def down(network, terminals=("a", "z"), **more):
    return fedrel.reliability(network, terminals, **more).unreliability.upper


@pytest.mark.parametrize("seed", range(30))
def test_the_shared_length_is_found_anywhere_on_the_globe(tmp_path, seed):
    rng = random.Random(seed)
    origin = rng.choice([(8, 50), (179.9, -17), (-70, 0), (20, 69)])
    shared, apart = rng.choice([2, 5, 30]), rng.choice([0, 0.03, 0.07, 0.1])
    near = read(tmp_path, both(pair_of_routes(rng, shared, apart)), origin)
    assert shared_km(near) == pytest.approx(shared, rel=0.03, abs=0.5)
    far = both(pair_of_routes(rng, shared, rng.choice([0.2, 1])))
    assert shared_km(read(tmp_path, far, origin)) == 0


def test_a_stretch_fails_once_and_each_link_keeps_its_availability(tmp_path):
    paths = pair_of_routes(random.Random(1), 60, 0.05)
    network, apart = (read(tmp_path, both(paths), separate=x) for x in (None, True))
    for link, alone in enumerate(apart.links):
        assert down(network, routes=[[f"K{link}"]]) == pytest.approx(alone.unavailability, rel=1e-9)
    assert down(network) == pytest.approx(60 * HAZARD_A_KM + (40 * HAZARD_A_KM) ** 2, rel=0.01)
    assert down(apart) == pytest.approx((100 * HAZARD_A_KM) ** 2, rel=0.01)
    assert "known to be separate" in apart.assumptions[-1]
    outages = fedrel.outages(network, ["a", "z"])
    assert outages.mean_outage_hours == pytest.approx(12, rel=0.01)


def test_circuits_on_one_line_are_as_reliable_as_the_better_one(tmp_path):
    path = wander(random.Random(0), 0j, 40, 1, 2)
    lines = [(x, "a", "z", path, {"availability": p}) for x, p in (("A", 0.99), ("B", 0.999))]
    network = read(tmp_path, lines, availability=None)
    assert down(network) == pytest.approx(0.001, rel=1e-9)
    swept = fedrel.sweep(network, ["a", "z"], availabilities=[0.9])
    swept += fedrel.sweep(network, ["a", "z"], scales=[2])
    assert [x.unreliability.upper for x in swept] == pytest.approx([0.1, 0.002])


def test_a_chain_of_near_lines_is_one_trench_in_any_order(tmp_path):
    path = [0j, 10 + 0j, 20 + 0.1j]
    for order in ([0, 1, 2, 3], [0, 3, 1, 2], [2, 0, 3, 1]):
        network = read(tmp_path, both([at + 0.08j * k for at in path] for k in order))
        assert down(network) == pytest.approx(20 * HAZARD_A_KM, rel=0.03)


def test_a_crossing_is_no_corridor_and_a_common_end_is_nothing(tmp_path):
    paths = [0j, 10 + 10j, 30 - 10j, 40 + 0j], [0j, 10 - 10j, 30 + 10j, 40 + 0j]
    (found,) = fedrel.diversity(read(tmp_path, both(paths))).overlaps
    assert (found.kind, found.links, found.km <= 0.5) == ("crossing", (0, 1), True)
    corners = [0j, 0.05 + 0j, 0.05 + 0.05j]
    short = [(f"K{i}", f"n{i}", f"n{i + 1}", corners[i : i + 2]) for i in range(2)]
    assert down(read(tmp_path, short, availability=0.9), ["n0", "n2"]) == pytest.approx(0.19)


def test_a_straight_line_is_no_evidence(tmp_path):
    network = read(tmp_path, both([[0j, 50 + 0j]] * 2), availability=0.9)
    assert down(network) == pytest.approx(0.01)
    assert "no evidence of a route, so 2 links may share" in network.assumptions[-1]
    assert fedrel.diversity(network).undrawn == (0, 1)


def test_the_corridor_can_be_widened(tmp_path):
    lines = both(pair_of_routes(random.Random(2), 30, 0.4))
    assert shared_km(read(tmp_path, lines, corridor=500)) == pytest.approx(30, abs=1.5)
    with pytest.raises(fedrel.InputError, match="5 to 2,000 metres"):
        read(tmp_path, lines, corridor=0.1)


@pytest.mark.parametrize("seed", range(10))
def test_links_along_the_streets_of_a_grid_match_brute_force_over_the_streets(tmp_path, seed):
    rng, streets = random.Random(seed), networkx.grid_2d_graph(3, 2)
    sites, lines, used = rng.sample(sorted(streets), 3), [], {}
    for number in range(4):
        a, b = sites[number % 3], sites[(number + 1) % 3]
        ways = [x for x in networkx.all_simple_paths(streets, a, b) if len(x) > 2]
        way = rng.choice(ways)
        used[number] = (a, b, {frozenset(x) for x in networkx.utils.pairwise(way)})
        path, own = [40 * complex(*at) for at in way], {"availability": 0.9 ** (len(way) - 1)}
        lines.append((f"K{number}", str(a), str(b), path, own))
    network = read(tmp_path, lines, origin=(0, 0), availability=None)
    truth, up = 0, 0.9
    for state in product([True, False], repeat=7):
        cut = {frozenset(x) for x, works in zip(streets.edges, state, strict=True) if not works}
        left = networkx.Graph([(a, b) for a, b, own in used.values() if not own & cut])
        is_joined = len(left) == 3 and networkx.is_connected(left)
        truth += math.prod(up if works else 1 - up for works in state) * (not is_joined)
    assert down(network, None) == pytest.approx(truth, rel=0.01)


ROUTERS = "source,target\na,b\nb,z\na,c\nc,z\n"


def with_nodes(tmp_path, nodes, **settings):
    (tmp_path / "links.csv").write_text(ROUTERS)
    (tmp_path / "nodes.csv").write_text(nodes)
    files = {"nodes_file": tmp_path / "nodes.csv"}
    if "risks" in settings:
        (files.setdefault("risks_file", tmp_path / "risks.csv")).write_text(settings.pop("risks"))
    return fedrel.read_network(tmp_path / "links.csv", 1, **files, **settings)


@pytest.mark.parametrize(
    ("nodes", "settings"),
    [
        ("node,risks\nb,hotel\nc,hotel\n", {"risk_availability": 0.99}),
        ("node,Building\nb,hotel\nc,hotel\n", {"risks": "building,availability\nhotel,99%\n"}),
        ("node\nb\n", {"risks": "risk,node,availability\nhotel,b,0.99\nhotel,c,\n"}),
        ("node,facility\nb,hotel\nc,hotel\n", {"building_availability": 0.99}),
        ("node,lat,lon\nb,50,8\nc,50.0003,8\na,51,8\n", {"building_availability": 0.99}),
    ],
)
def test_nodes_in_one_building_fail_together(tmp_path, nodes, settings):
    network = with_nodes(tmp_path, nodes, **settings)
    assert (down(network), down(network, ["b"])) == pytest.approx((0.01, 0.01))
    found = fedrel.diversity(network, ["a", "z"])
    assert (found.overlaps[0].nodes, found.unreliabilities) == (("b", "c"), (pytest.approx(0.01),))
    # A new link to a node in the building goes down with it.
    gains = fedrel.plan(network, [fedrel.Candidate("b", "z", 1)], ["a", "z"]).ranking
    assert gains[0].unreliability_saved == pytest.approx(0, abs=1e-15)


def test_a_building_without_an_availability_is_listed_and_not_counted(tmp_path):
    network = with_nodes(tmp_path, "node,building\nb,hotel\nc,hotel\n")
    assert fedrel.diversity(network).unreliabilities == (None,)
    assert "buildings without an availability (1) never fail" in network.assumptions[-1]


LINKS = "source,target,spans,name\nAMS,FRA,S1;S2,ae1\nAMS,HAM,S1;S3,ae2\nHAM,FRA,S4,ae3\n"
SPANS = "span,from,to,length\nS1,AMS,ARN,100\nS2,ARN,FRA,350\nS3,ARN,HAM,400\nS4,HAM,FRA,500\n"


def layered(tmp_path, links=LINKS, spans=SPANS, **settings):
    (tmp_path / "links.csv").write_text(links)
    (tmp_path / "spans.csv").write_text(spans)
    settings = RATES | {"spans_file": tmp_path / "spans.csv"} | settings
    return fedrel.read_network(tmp_path / "links.csv", **settings)


def test_links_ride_on_spans_that_fail_by_length(tmp_path):
    network = layered(tmp_path)
    s1, s2, s3, s4 = (1 / (1 + km * HAZARD_A_KM) for km in (100, 350, 400, 500))
    truth = 1 - s1 * (1 - (1 - s2) * (1 - s3 * s4))
    assert down(network, ["AMS", "FRA"]) == pytest.approx(truth, rel=1e-9)
    (found,) = fedrel.diversity(network, ["AMS", "FRA"]).overlaps
    assert (found.kind, found.risk, found.km, found.links) == ("span", "S1", 100, (0, 1))
    by_length = "duct,length\nS1,100\nS2,350\nS3,400\nS4,500\n"
    (tmp_path / "ducts.csv").write_text(by_length)
    settings = {"spans_file": None, "risks_file": tmp_path / "ducts.csv", "availability": 1}
    named = layered(tmp_path, **settings, columns={"risks": "spans"})
    assert down(named, ["AMS", "FRA"]) == pytest.approx(truth, rel=1e-9)


@pytest.mark.parametrize(
    ("links", "message"),
    [
        (LINKS.replace("S1;S2", "S2"), "line 2: its spans do not lead from AMS to FRA"),
        (LINKS.replace("S4", "S9"), "line 4: no span in service has the id 'S9'"),
        ("source,target\nAMS,FRA\n", "no link rides on any of the spans"),
    ],
)
def test_spans_that_cannot_carry_a_link_are_refused(tmp_path, links, message):
    with pytest.raises(fedrel.InputError, match=message):
        layered(tmp_path, links)


def test_drawn_spans_share_their_trenches_with_the_links_above(tmp_path):
    paths = pair_of_routes(random.Random(3), 50, 0.02)
    spans = write_map(tmp_path / "spans.geojson", both(paths))
    network = layered(tmp_path, "source,target,duct\na,z,K0\na,z,K1\n", spans_file=spans)
    assert down(network) == pytest.approx(50 * HAZARD_A_KM, rel=0.02)
    assert shared_km(network) == pytest.approx(50, abs=0.5)


def test_the_command_lists_overlaps_with_or_without_availabilities(tmp_path):
    paths = pair_of_routes(random.Random(4), 30, 0.05)
    path, page = write_map(tmp_path / "map.geojson", both(paths)), tmp_path / "page.html"
    bare = commands.fedrel("diversity", path, "--json", "--report", page)
    (found,) = json.loads(bare.stdout)["overlaps"]
    assert (found["km"], found["unreliability_saved"]) == (pytest.approx(30, abs=0.5), None)
    assert "No downtime is given" in bare.stderr
    rates = ["--cut-rate", 2, "--repair-hours", 12, "--target", "99.999%"]
    (found,) = commands.fedrel_json("diversity", path, *rates, status=3)["overlaps"]
    assert found["unreliability_saved"] == pytest.approx(30 * HAZARD_A_KM, rel=0.02)
    assert length(paths[0]) == pytest.approx(70, abs=0.1)
    assert 'id="o0" class="route overlap"' in page.read_text()
