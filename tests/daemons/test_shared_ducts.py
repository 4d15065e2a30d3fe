import json
import random
import struct

import pytest
from h3.api import basic_int as h3

from fedrel.admin.party import Party
from fedrel.harness import Client, EvaluationError, Federation
from fedrel.protocol.diversity.blinding import hashed
from support import commands, instrumented
from support.commands import fedrel, fedrel_json
from support.lines import HAZARD_A_KM, circuits_along, on_globe, pair_of_routes
from support.shared import DATA, expected, needs_data

REFERENCES = {k: x for k, x in dict(expected("services/expected.json")).items() if "common" in k}
PATHS = pair_of_routes(random.Random(0), 12, 0.06, lead=4)


@needs_data
@pytest.mark.parametrize("name", REFERENCES)
def test_the_references_hold_and_are_no_wider_than_their_formula(name):
    values = REFERENCES[name]
    with Federation(DATA / "services" / name) as federation:
        result = federation.evaluate("embedded" if "formula" in values else None)
        product = federation.evaluate("product")
    (least, most), (lower, upper) = values["exact"], result.unreliability
    assert lower <= most and least <= upper  # noqa: PT018
    assert product.unreliability.lower <= least <= product.unreliability.upper
    low, high = values.get("formula", (0.9999 * least, 1.0001 * most))
    assert upper - lower <= (high - low) * (1 + 1e-6)
    assert result.common_risks[0].unreliability_saved.lower > 1e-5


def test_each_party_ranks_the_common_risks_that_it_knows():
    ring = [["a", "b", 0.9999], ["b", "c", 0.9999], ["c", "a", 0.9999]]
    domains = {x: {"terminals": ["a"], "links": ring} for x in ("east", "west")}
    domains["east"]["common_risks"] = {"hotel": {"nodes": ["b", "c"]}}
    lines = [{"a": ["east", x], "b": ["west", x], "availability": 0.9999} for x in "bc"]
    scenario = {"domains": domains, "interconnects": lines}
    with Federation(scenario | {"common_risks": {"hotel": {"availability": 0.99}}}) as federation:
        result = federation.evaluate("embedded")
        assert result.common_risks[0].unreliability_saved == pytest.approx((0.01, 0.01), rel=1e-3)
        for party, name in (("sp", "hotel"), ("east", "hotel"), ("west", "common risk 1")):
            config = federation.daemons[party].config
            (risk,) = fedrel_json("importance", config, "--evaluation", "latest")["risks"]
            assert (risk["name"], risk["unreliability_saved"]) == (
                name,
                pytest.approx(0.01, rel=1e-3),
            )
        with Client(federation.service_provider.config) as client:
            (error,) = client.dry_run("refined")[0].errors
        assert error.code == "common_risks"


def test_each_check_is_approved_and_its_finding_stays_in_the_bounds(tmp_path):
    policy = {"ask_for_each_check": True, "questions": 1, "free_repeats": True}
    settings = {"*": {"policy": policy}, "sp": {"target": "99.999%"}}
    with Federation(circuits_along(tmp_path, PATHS), settings=settings) as federation:
        provider, *carriers = (daemon.config for daemon in federation.daemons.values())
        assert federation.evaluate().verdict("99.999%") == "met"
        for _ in range(2):
            with pytest.raises(EvaluationError, match="each check of diversity needs") as caught:
                federation.evaluate(diversity=True)
            assert (caught.value.code, caught.value.parties) == ("needs_approval", ("c0", "c1"))
            assert "This allows one check" in commands.pending(carriers[0])[0]["discloses"][0]
            for config in carriers:
                commands.approve_pending(config)
            found = fedrel_json("evaluate", "--config", provider, "--diversity", status=3)
            assert [x["km"] for x in found["overlaps"]] == [pytest.approx(12, abs=1)]
        # Neither pruning nor another order of the routes loses the finding.
        fedrel("prune", "--config", provider, "--before", "2999-01-01")
        commands.edit_config(provider, {"routes": [["z1", "a1"], ["a0", "z0"]]})
        assert Party.read(provider).reload()
        for config in carriers:
            commands.edit_config(config, {"policy": {"questions": 2}})
            assert Party.read(config).reload()
        later = federation.evaluate()
        assert (later.verdict("99.999%"), later.diversity.overlaps[0].routes) == ("missed", (1, 0))
        assert later.unreliability.lower < 12 * HAZARD_A_KM < later.unreliability.upper
        text = fedrel("evaluate", "--config", provider, status=3).stdout
        assert "1 in c1 and 2 in c0   corridor" in text
        assert "diversity" in fedrel("history", "--config", provider).stdout


def test_no_party_is_sent_a_place_a_cell_or_a_point_that_it_could_test(tmp_path):
    settings = {"c1": {"policy": {"methods": ["routes"]}}}
    scenario, launcher = circuits_along(tmp_path, PATHS), instrumented.LAUNCHER
    with Federation(scenario, settings=settings, launcher=launcher) as federation:
        with pytest.raises(EvaluationError, match="not opted in to the diversity method"):
            federation.evaluate(diversity=True)
        config = federation.daemons["c1"].config
        commands.edit_config(config, {"policy": {"methods": ["routes", "diversity"]}})
        assert Party.read(config).reload()
        result = federation.evaluate(diversity=True)
        entries = [x for own in federation.daemons.values() for x in instrumented.transcript(own)]
    # The rows are what the domains read once they have opened their parcels.
    seen = b"".join(bytes.fromhex(x.get("data") or x.get("row") or "") for x in entries)
    places = on_globe(PATHS[0][::7] + PATHS[1][::7])
    cells = [h3.latlng_to_cell(y, x, 10) for x, y in places]
    secrets = [struct.pack("<d", x)[2:] for at in places for x in at] + hashed(cells, 0)
    secrets += (cell.to_bytes(8, order) for cell in cells for order in ("big", "little"))
    assert len(seen) > 50_000
    assert [secret for secret in secrets if secret in seen] == []
    assert "50.0" not in json.dumps(result.as_dict()["overlaps"])
