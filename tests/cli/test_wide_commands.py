"""The ranking commands answer on a network that is too wide, and label what is an estimate."""

import csv
import io
from itertools import combinations

import pytest

from support.commands import fedrel, fedrel_json
from support.networks import ladder

SOON = "--time-limit", "0.3"


@pytest.fixture
def wide(tmp_path):
    """Returns a 30-clique with a weak spur, beside a table of two candidates."""
    rows = [f"n{a},n{b},0.9,4\n" for a, b in combinations(range(30), 2)]
    (tmp_path / "wide.csv").write_text(
        "".join(["source,target,availability,mttr\n", *rows, "n0,=<spur>,0.99,8\n"])
    )
    (tmp_path / "new.csv").write_text(
        "source,target,availability\nn1,=<spur>,0.9\nn2,=<spur>,0.5\n"
    )
    return tmp_path / "wide.csv"


def table_of(*arguments):
    return list(csv.DictReader(io.StringIO(fedrel(*arguments, *SOON, "--csv").stdout)))


def assert_estimates(row, key, value):
    assert row["estimated"] in (True, "True")
    assert float(row[f"{key}_lower"]) <= value <= float(row[f"{key}_upper"])
    assert float(row[key]) == pytest.approx(value, rel=1e-3)


def test_importance_falls_back_by_default(wide):
    found = fedrel_json("importance", wide, "--top", "2")
    assert (found["exact"], found["order"]["certain_places"]) == (False, 1)
    first, second = found["links"]
    assert_estimates(first, "unreliability_saved", 0.01)
    assert (first["target"], first["worst_rank"], second["best_rank"]) == ("=<spur>", 1, 2)


def test_clients_and_their_report(wide, tmp_path):
    page = tmp_path / "r.html"
    worst = table_of("clients", wide, "--servers", "n1,n2", "--report", page)[0]
    assert (worst["client"], worst["worst_rank"]) == ("'=<spur>", "1")
    assert_estimates(worst, "unreliability", 0.01)
    text = page.read_text(encoding="utf-8")
    assert "<spur>" not in text
    for label in ("Downtime caused (estimate)", "Downtime a year (estimate)", "Down an estimated"):
        assert label in text


def test_outages(wide, tmp_path):
    page = tmp_path / "r.html"
    done = fedrel("outages", wide, "--target", "99%", "--report", page, *SOON, status=3)
    for text in (done.stdout, page.read_text(encoding="utf-8")):
        assert "Outages a year (estimate)" in text
        assert "11 (certainly 10.9 to 11)" in text
        assert "misses 99% (estimate)" in text
        assert "The first place is certain" in text
        assert "are exact" not in text


def test_plans(wide):
    done = fedrel("plan", wide, "--candidates", wide.with_name("new.csv"), "--budget", "1", *SOON)
    assert "Saves a year (estimate)" in done.stdout
    assert "It was chosen by estimates" in done.stdout
    node, link, both = table_of("plan", wide, "--down-link", "n1,n2", "--down-node", "n0")
    assert (node["down"], node["unreliability_lower"], both["best_rank"]) == ("node n0", "1.0", "")
    assert_estimates(link, "unreliability", 0.01)


@pytest.fixture
def long(tmp_path):
    rows = (f"{a},{b},{up}\n" for a, b, up in ladder(1500))
    (tmp_path / "long.csv").write_text("".join(["source,target,availability\n", *rows]))
    return tmp_path / "long.csv"


@pytest.mark.parametrize(
    ("limit", "lacks"), [(("--memory-limit", "8MB"), "memory"), (("--time-limit", "0.4"), "time")]
)
def test_a_report_leaves_out_a_map_that_would_pass_a_limit(long, limit, lacks):
    fedrel("importance", long, "--top", "3", *limit, "--report", page := long.with_name("a.html"))
    text = page.read_text()
    assert f"The map is left out, to keep the {lacks} limit." in text
    assert 'id="map"' not in text
    assert "What causes the downtime" in text


def test_a_mean_over_more_clients_than_the_time_allows_is_refused(long):
    done = fedrel("plan", long, "--servers", "a0", *SOON, status=1)
    assert "the mean over 2,999 clients has no exact figures" in done.stderr
