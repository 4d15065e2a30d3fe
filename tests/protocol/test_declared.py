import random
from copy import deepcopy

import pytest

import fedrel
from fedrel.harness import EvaluationError, provision
from fedrel.sp_node.config import read_service
from support import commands, scenarios
from support.scenarios import assert_holds
from support.simulated import World


def partly_declared(seed):
    """Returns a connected federation, and the same with some or all of its domains declared."""
    rng = random.Random(seed)
    while not scenarios.is_connected(plain := scenarios.random_federation(rng)):
        pass
    scenarios.add_failing_nodes(rng, plain, [0.9, 0.99])
    for domain in plain["domains"].values():
        # A node that no link reaches would be a part of the backbone that is cut off.
        domain["links"] += [[domain["nodes"][0], node, 0.5] for node in domain["nodes"][1:]]
    scenario = deepcopy(plain)
    for name in rng.sample(sorted(plain["domains"]), rng.randint(1, len(plain["domains"]))):
        scenario["domains"][name]["declared"] = True
    return plain, scenario


@pytest.mark.parametrize("seed", range(30))
def test_every_method_holds_the_truth_with_declared_domains(tmp_path, seed):
    plain, scenario = partly_declared(seed)
    world, truth = World(tmp_path, scenario), scenarios.solved_whole(plain)
    methods = [
        "product",
        "embedded",
        *(["refined", "embedded-thorough"] if world.names[1:] else []),
    ]
    for method in methods:
        result = world.evaluate_own(method)
        assert result.unreliability.lower <= truth * (1 + 1e-14)
        assert truth * (1 - 1e-14) <= result.unreliability.upper
        assert set(result.declared) == scenario["domains"].keys() - set(world.names)
        assert result.exact or world.names


@pytest.mark.parametrize("seed", range(15))
def test_single_sites_and_hubs_may_be_declared(tmp_path, seed):
    plain, scenario = partly_declared(seed)
    hub = next(name for name, domain in plain["domains"].items() if domain["terminals"])
    result = World(tmp_path, scenario).evaluate_own("embedded", hubs=[hub])
    network, terminals = scenarios.merged(plain)
    targets = [site for site in terminals if site.startswith(hub)]
    assert len(result.sites) == len(terminals) - len(targets)
    for key, site in result.sites.items():
        domain, _, name = key.partition("/")
        name = plain["domains"][domain]["terminals"][int(name[1:]) - 1] if name[0] == "#" else name
        truth = fedrel.reliability(network, [f"{domain}/{name}", *targets], any_target=True)
        assert site.unreliability.lower <= truth.unreliability.upper * (1 + 1e-14)
        assert truth.unreliability.upper * (1 - 1e-14) <= site.unreliability.upper


def two_shops():
    """Two declared sites, joined by a carrier with a daemon and by one that is declared."""
    lines = [
        {
            "id": f"{name}-{site}",
            "a": ["shops", site],
            "b": [name, node],
            "availability": 0.999,
            "repair_hours": 3,
        }
        for name in ("alpha", "big")
        for site, node in (("lyon", "x"), ("graz", "y"))
    ]
    domains = {
        "alpha": {"links": [["x", "y", 0.99, 12]]},
        "big": {"declared": True, "availability": 0.9995, "repair_hours": 6},
        "shops": {"declared": True, "terminals": ["lyon", "graz"]},
    }
    return {"domains": domains, "interconnects": lines}


TWO_SHOPS = (1 - 0.999**2 * 0.99) * (1 - 0.999**2 * 0.9995)


@pytest.mark.parametrize("method", ["embedded", "routes"])
def test_outages_count_the_declared_repair_times(tmp_path, method):
    scenario = two_shops()
    if method == "routes":
        scenario["routes"] = [[f"{name}-lyon", f"{name}-graz"] for name in ("alpha", "big")]
    result = World(tmp_path, scenario).evaluate_own(outages={})
    links = [
        ("l", "x", 0.999),
        ("x", "y", 0.99),
        ("y", "g", 0.999),
        ("l", "b", 0.999),
        ("b", "g", 0.999),
    ]
    hours = fedrel.RepairHours([3, 12, 3, 3, 3], {"b": 6})
    whole = fedrel.Network(links, node_availability={"b": 0.9995}, repair_hours=hours)
    expected = fedrel.outages(whole, ["l", "g"]).outages_a_year
    assert (result.method, result.unreliability_if_shared) == (method, None)
    assert result.outages.outages_a_year == pytest.approx(expected, rel=1e-4)


def test_only_a_domains_own_figure_counts_for_its_interconnect(tmp_path):
    world = World(tmp_path, two_shops())
    stated = [
        {key: x[key] for key in ("id", "a", "b", "availability")}
        for x in two_shops()["interconnects"]
    ]
    stated[0]["availability"] = 0.5
    commands.edit_config(world.configs["sp"], {"interconnects": stated})
    world.reload_provider()
    assert_holds(world.evaluate_own("embedded"), TWO_SHOPS)


@pytest.mark.parametrize("method", ["product", "embedded", "routes"])
def test_a_changed_declared_figure_needs_approval(tmp_path, method):
    routes = [[f"{x}-lyon", f"{x}-graz"] for x in ("alpha", "big") if method == "routes"]
    world = World(tmp_path, two_shops() | {"routes": routes}, {"*": {"policy": {"questions": 1}}})
    world.evaluate_own(method)
    world.evaluate_own(method)
    commands.edit_config(
        world.configs["sp"], {"domains": {"big": {"failing_nodes": {"big": 0.9994}}}}
    )
    world.reload_provider()
    with pytest.raises(EvaluationError) as caught:
        world.evaluate_own(method)
    assert (caught.value.code, caught.value.parties) == ("needs_approval", ("alpha",))


@pytest.mark.parametrize("method", ["product", "embedded", "routes"])
def test_a_declared_domain_hides_nobody(tmp_path, method):
    routes = [[f"{x}-lyon", f"{x}-graz"] for x in ("alpha", "big") if method == "routes"]
    world = World(tmp_path, two_shops() | {"routes": routes})
    for policy, code in (
        ({"ask_if_exposed": True}, "needs_approval"),
        ({"min_other_domains": 1}, "roster_not_allowed"),
    ):
        world.reconfigure("alpha", {"policy": policy})
        with pytest.raises(EvaluationError) as caught:
            world.evaluate_own(method)
        assert caught.value.code == code


@pytest.mark.parametrize("method", ["product", "embedded", "routes"])
def test_no_neighbour_can_be_declared_without_its_domains_leave(tmp_path, method):
    routes = [[f"{x}-lyon", f"{x}-graz"] for x in ("alpha", "big") if method == "routes"]
    world = World(tmp_path, two_shops() | {"routes": routes})
    own = [
        {
            "id": f"alpha-{site}",
            "neighbour": "shops",
            "border": "x",
            "availability": 0.9,
            "declared_by": "rival",
        }
        for site in ("lyon", "graz")
    ]
    world.reconfigure("alpha", {"interconnects": own})
    with pytest.raises(EvaluationError, match=r'alpha lists no interconnect .* declared_by = "sp"'):
        world.evaluate_own(method)
    assert not any(x.report.connections for _, _, x in world.sent if hasattr(x, "report"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"domains": {"shops": {"availability": 0.9}}}, "domains.shops: an availability makes"),
        ({"domains": {"shops": {"site": ["x"]}}}, "domains.shops.site: unknown key"),
        ({"domains": {"sp": {"declared": True, "availability": 1}}}, "sp is a party"),
        ({"interconnects": [{"id": "x", "a": ["shops", "lion"], "b": "big"}]}, r"\[0\]: .*'lyon'"),
        ({"interconnects": [{"id": "x", "a": ["shops", "lyon"], "b": "bog"}]}, "no domain 'bog'"),
        ({"interconnects": [{"id": "x", "a": ["shops", "lyon"], "b": "big"}]}, "give it an avail"),
    ],
)
def test_a_wrong_declaration_names_its_place(tmp_path, changes, message):
    config = provision(two_shops(), tmp_path)["sp"]
    commands.edit_config(config, changes)
    with pytest.raises(fedrel.InputError, match=message):
        read_service(config)


def waiting_for_approval(world, method):
    for name in world.names:
        world.reconfigure(name, {"policy": {"ask_if_exposed": True}})
    try:
        world.evaluate_own(method)
    except EvaluationError as error:
        return list(error.parties) if error.code == "needs_approval" else error
    return []


def test_a_domain_beside_another_does_not_hide_it_if_its_route_can_be_declared_dead(tmp_path):
    def line(a, b):
        return {"id": f"{a[1]}-{b[1]}", "a": a, "b": b, "availability": 0.999}

    domains = {"shops": {"declared": True, "terminals": ["lyon", "graz"]}}
    domains |= {
        name: {"links": [[f"{name}1", f"{name}2", 0.999]], "node_availability": 0.9999}
        for name in "xy"
    }
    lines = [
        line(["shops", site], [name, name + k])
        for name in "xy"
        for site, k in (("lyon", "1"), ("graz", "2"))
    ]
    routes = [["lyon-x1", "graz-x2"], ["lyon-y1", "graz-y2"]]
    scenario = {"domains": domains, "interconnects": lines, "routes": routes}
    assert waiting_for_approval(World(tmp_path / "fair", scenario), "routes") == []
    domains["dead"] = {"declared": True, "availability": 0.001}
    lines[3:] = [line(["y", "y2"], ["dead", "dead"]), line(["dead", "dead"], ["shops", "graz"])]
    routes[1] = ["lyon-y1", "y2-dead", "dead-graz"]
    assert waiting_for_approval(World(tmp_path / "steered", scenario), "routes") == ["x", "y"]


@pytest.mark.parametrize(
    ("method", "waiting"), [("product", []), ("embedded", ["alpha", "bravo", "charlie"])]
)
def test_a_declared_detour_needs_approval_where_it_weighs_the_domains(tmp_path, method, waiting):
    scenario = scenarios.triangle()
    scenario["domains"]["bypass"] = {"declared": True, "availability": 0.5}
    for end in ("east", "west"):
        border = ["alpha", f"alpha-secret-{end}"]
        scenario["interconnects"].append({"a": border, "b": "bypass", "availability": 0.9})
    assert waiting_for_approval(World(tmp_path, scenario), method) == waiting


def test_a_declared_neighbour_keeps_its_own_border_node_whatever_its_name(tmp_path):
    def site(name, border, up):
        return {"a": ["middle", border], "b": [name, "x"], "availability": up}

    for declared in ("aaa", "zzz"):
        domains = {x: {"terminals": ["x"], "links": []} for x in ("east", declared)}
        domains[declared]["declared"] = True
        domains["middle"] = {"links": [["p", "q", 0.9], ["q", "r", 0.99]]}
        lines = [site(declared, "p", 1), site("east", "q", 0.5), site("east", "r", 0.8)]
        world = World(tmp_path / declared, {"domains": domains, "interconnects": lines})
        truth = 1 - 0.9 * (1 - 0.5 * (1 - 0.99 * 0.8))
        assert world.evaluate_own("embedded").unreliability.lower == pytest.approx(truth)
