"""Reports in headless Chromium. They skip without one, unless FEDREL_TEST_BROWSER is set."""

import json
import os
import shutil
from itertools import pairwise

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

import fedrel
from fedrel.report.pages import evaluation_page, network_page
from support import brute, commands

pytestmark = pytest.mark.skipif(
    not (shutil.which("chromedriver") or os.environ.get("FEDREL_TEST_BROWSER")),
    reason="no chromedriver",
)

HOSTILE = [
    '<img src=x onerror="document.title=1">',
    "</title></svg><script>document.title=1</script>",
    "{{ 7*7 }} &amp;",
    "Łódź",
]


@pytest.fixture(scope="module")
def browser():
    os.environ["no_proxy"] = "localhost,127.0.0.1"  # for the driver's own port
    options = webdriver.ChromeOptions()
    # It resolves no name, so nothing leaves this machine.
    for flag in (
        "headless",
        "no-sandbox",
        "disable-dev-shm-usage",
        "window-size=1400,1000",
        "host-resolver-rules=MAP * ~NOTFOUND",
    ):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    service = webdriver.ChromeService(shutil.which("chromedriver") or "chromedriver")
    with webdriver.Chrome(options, service) as driver:
        yield driver


@pytest.fixture
def show(browser, tmp_path):
    def show(page=None):
        if page:
            (tmp_path / "r.html").write_text(page, encoding="utf-8")
        browser.get((tmp_path / "r.html").as_uri())
        return lambda selector: browser.find_elements(By.CSS_SELECTOR, selector)

    yield show
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0


def column(browser, table, number):
    script = "return [...document.querySelectorAll(arguments[0])].map(cell => cell.textContent)"
    return browser.execute_script(script, f"#{table} td:nth-child({number})")


def test_a_geographic_map_its_colours_and_its_tables(browser, show, tmp_path):
    arguments = (
        "topohub:topozoo/Abilene",
        "--cut-rate",
        "2",
        "--repair-hours",
        "12",
        "--terminals",
        "Seattle,Atlanta",
    )
    links = commands.fedrel_json("importance", *arguments, "--report", tmp_path / "r.html")["links"]
    find = show()
    nodes = {node.get_attribute("textContent").split("\n")[0]: node.rect for node in find("circle")}
    assert nodes["Seattle"]["x"] < nodes["Denver"]["x"] < nodes["New York"]["x"]
    assert nodes["Seattle"]["y"] < nodes["Houston"]["y"]
    most, least = (find(f"#l{link['index']}")[0] for link in (links[0], links[-1]))
    assert "s5" in most.get_attribute("class")
    assert most.value_of_css_property("stroke") != least.value_of_css_property("stroke")

    worst_first = column(browser, "clients", 1)
    find("#clients th button")[0].click()
    assert column(browser, "clients", 1) == sorted(worst_first) != worst_first
    for expected in (worst_first[::-1], worst_first):
        find("#clients th button")[3].click()
        assert column(browser, "clients", 1) == expected
    webdriver.ActionChains(browser).move_to_element(find("#cuts tbody tr")[0]).perform()
    assert len(find("#map .marked")) == 2
    width = most.rect["width"]
    find("[data-zoom]")[0].click()
    assert most.rect["width"] > 1.4 * width


def test_names_stay_text(browser, show, tmp_path):
    edges = [{"source": a, "target": b, "risks": [HOSTILE[0]]} for a, b in pairwise(HOSTILE)]
    path = tmp_path / "<b>.json"
    path.write_text(json.dumps({"edges": edges}))
    options = (
        "--availability",
        "0.9",
        "--risk-availability",
        "0.9",
        "--report",
        tmp_path / "r.html",
    )
    commands.fedrel("clients", path, "--servers", "Łódź", *options)
    find = show()
    assert browser.title == "<b>.json: reliability"
    assert column(browser, "clients", 1) == HOSTILE[:3]
    assert f"risk {HOSTILE[0]}" in column(browser, "cuts", 1)
    assert (len(find("script")), find("img, b")) == (1, [])


@pytest.mark.parametrize(
    ("network", "terminals"),
    [
        (fedrel.Network((i, j % 750, 0.99) for i in range(750) for j in (i + 1, i + 2)), None),
        (fedrel.Network(brute.grid(25)), ["0-0", "9-9"]),
        (fedrel.Network(brute.grid(3), directed=True), ["0-0", "2-2"]),
        (fedrel.Network([("a", "a", 1)], ["b", "c"]), None),
        (fedrel.Network([], ["alone"]), None),
    ],
    ids=["750 nodes", "too wide", "directed", "no links", "one node"],
)
def test_every_node_is_on_the_map(browser, show, network, terminals):
    result = fedrel.reliability(network, terminals, time_limit=20, gap=0.1)
    find = show(network_page(network, terminals, result, title="t"))
    inside = """const map = document.getElementById("map").getBoundingClientRect();
        return [...document.querySelectorAll("circle")].map(node => node.getBoundingClientRect())
            .filter(b => b.left >= map.left && b.right <= map.right)
            .filter(b => b.top >= map.top && b.bottom <= map.bottom).length"""
    assert browser.execute_script(inside) == len(network.nodes)
    assert bool(find("#nines")) == (not result.exact)
    assert bool(find(".note")) == (network.directed or not result.exact)


def test_an_evaluation_against_its_target(show):
    result = fedrel.Result(
        fedrel.Interval(0.999, 0.99999), fedrel.Interval(1e-5, 1e-3), False, "product"
    )
    backbone, spans = fedrel.Network([("north", "south", 0.99)]), [fedrel.Interval(0.001, 0.01)]
    find = show(
        evaluation_page(
            [result], backbone, backbone.nodes, spans, fedrel.Probability(0.9999, 1e-4), {}
        )
    )
    bar, target = find(".bar")[0], float(find(".target")[0].get_attribute("x1"))
    assert (float(bar.get_attribute("x1")) + float(bar.get_attribute("x2"))) / 2 == pytest.approx(
        target, abs=0.2
    )
    assert find("#verdict")[0].text == "Undecided"
    assert " to 0.999" in find("#links")[0].text
