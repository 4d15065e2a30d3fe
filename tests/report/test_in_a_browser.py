"""Reports in headless Chromium. They skip without one, unless FEDREL_TEST_BROWSER is set."""

import json
import os
import re
import shutil
from itertools import pairwise

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

import fedrel
from fedrel.engine.geography.places import Place
from fedrel.report.maps.layout import lay_out
from support import brute, commands
from support.reports import evaluation_page, network_page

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


@pytest.fixture
def emulate(browser):
    def emulate(width=1400, theme="light", media="screen"):
        size = {"width": width, "height": 1000, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        features = [{"name": "prefers-color-scheme", "value": theme}]
        browser.execute_cdp_cmd(
            "Emulation.setEmulatedMedia", {"media": media, "features": features}
        )

    yield emulate
    emulate()


def page_of(network):
    title = f"topozoo/Internetwork {network.nodes[0]}"
    return network_page(network, None, fedrel.reliability(network), title)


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
    assert f"risk {HOSTILE[0]}" in column(browser, "cuts", 3)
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
    find = show(network_page(network, terminals, result, seconds=None if result.exact else 1))
    inside = """const map = document.getElementById("map").getBoundingClientRect();
        return [...document.querySelectorAll("circle")].map(node => node.getBoundingClientRect())
            .filter(b => b.left >= map.left && b.right <= map.right)
            .filter(b => b.top >= map.top && b.bottom <= map.bottom).length"""
    assert browser.execute_script(inside) == len(network.nodes)
    assert bool(find("#nines")) == (not result.exact)
    text = browser.execute_script("return document.body.innerText")
    assert ("are not ranked" in text) == network.directed
    assert ("sorted by estimates" in text) == (not result.exact)


def test_an_evaluation_against_its_target(show):
    find = show(evaluation_page(fedrel.Probability(0.9999, 1e-4)))
    bar, target = find(".bar")[0], float(find(".target")[0].get_attribute("x1"))
    assert (float(bar.get_attribute("x1")) + float(bar.get_attribute("x2"))) / 2 == pytest.approx(
        target, abs=0.2
    )
    assert find(".undecided dd")[0].text == "undecided"
    assert "99% to 99.9%" in find("#links")[0].text


BROKEN_WORDS = """
const broken = [], texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
while (texts.nextNode()) {
  const text = texts.currentNode, range = new Range();
  for (const word of text.data.matchAll(text.parentNode.closest("td") ? /\\S+/g : /\\p{L}+/gu)) {
    range.setStart(text, word.index);
    range.setEnd(text, word.index + word[0].length);
    if (new Set([...range.getClientRects()].map(box => box.top)).size > 1) broken.push(word[0]);
  }
}
return broken"""


@pytest.mark.parametrize(
    ("width", "media"), [(320, "screen"), (700, "screen"), (1200, "screen"), (700, "print")]
)
def test_only_a_word_that_is_too_long_for_a_line_is_broken(browser, show, emulate, width, media):
    emulate(width, media=media)
    names = ["renater", "Mönchengladbach", "core-ams-01", "Frankfurt am Main", "garr"]
    for more in ([], ["W" * 400]):
        ring = [*names, *more]
        find = show(page_of(fedrel.Network((a, b, 0.9) for a, b in pairwise([ring[-1], *ring]))))
        assert {word.rstrip(";") for word in browser.execute_script(BROKEN_WORDS)} == set(more)
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width
        if media == "print":
            assert all(table.rect["width"] < width for table in find("table"))
        whole = find("#map")[0].rect
        for label in (text.rect for text in find("#map text")):
            assert whole["x"] - 1 <= label["x"] <= whole["x"] + whole["width"] - label["width"] + 1


@pytest.mark.parametrize(
    ("nodes", "land", "sea"),
    [
        ([(-9, 39), (25, 65), (35, 32)], [(2, 47), (-2, 53), (9, 40)], [(3, 56), (34, 43)]),
        ([(4, 51), (7, 53.4)], [(5.1, 52.1), (6.5, 53)], [(4, 52.6)]),
        (
            [(140, 36), (175, -37), (-118, 34), (-150, 70)],
            [(179.5, 67), (-179.5, 67), (135, -25), (-110, 40), (-155.5, 19.6)],
            [(180, 55), (180, 0), (160, -35)],
        ),
        (
            [(-122, 38), (-58, -35), (0, 51), (77, 28), (151, -34), (0, -80)],
            [(-100, 40), (20, 5), (100, 60), (135, -25), (100, -78), (-100, -80)],
            [(-30, 30), (80, -20), (51, 42)],
        ),
    ],
    ids=["Europe", "the Netherlands", "the Pacific", "the world"],
)
def test_land_and_sea_are_where_they_belong(browser, show, nodes, land, sea):
    links = [(a, b, 0.9) for a, b in pairwise(range(len(nodes)))]
    network = fedrel.Network(links, places={str(i): at for i, at in enumerate(nodes)})
    find, projection = show(page_of(network)), lay_out(network).projection
    first, drawn = projection.point(Place(*nodes[0])), find("#n0")[0]
    assert abs(first - complex(*(float(drawn.get_attribute(x)) for x in ("cx", "cy")))) < 0.1
    script = (
        "return document.getElementById(arguments[0]).isPointInFill(new DOMPoint(...arguments[1]))"
    )
    for place in land + sea:
        point = projection.point(Place(*place))
        inside = [
            browser.execute_script(script, x, [point.real, point.imag]) for x in ("sea", "land")
        ]
        assert inside == [True, place in land], place
    assert "Natural Earth" in find(".map")[0].text


def test_a_map_follows_a_dark_theme_but_prints_light(show, emulate):
    page = page_of(fedrel.Network([("a", "b", 0.9)], places={"a": (-9, 39), "b": (25, 60)}))

    def brightness(**settings):
        emulate(**settings)
        find = show(page)
        fills = (find(x)[0].value_of_css_property("fill") for x in ("#sea", "#land", "#map text"))
        return [sum(map(int, re.findall(r"\d+", fill))) / 3 for fill in fills]

    sea, land, text = light = brightness()
    assert text < 60 < 200 < sea < land
    sea, land, text = brightness(theme="dark")
    assert sea < land < 60 < 200 < text
    assert brightness(theme="dark", media="print") == light
