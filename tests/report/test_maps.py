"""Projections, coastlines and labels, without a browser."""

import re
from importlib.resources import files

import pytest

import fedrel
from fedrel.report.maps import coastlines
from fedrel.report.maps.drawing import draw
from fedrel.report.maps.labels import shortened
from fedrel.report.maps.layout import WIDTH, lay_out


def drawing_of(network):
    return draw(network, lay_out(network))


def chain(*places):
    links = [(i, i + 1, 0.9) for i in range(len(places) - 1)]
    network = fedrel.Network(links, places={str(i): at for i, at in enumerate(places)})
    return drawing_of(network)


def points_of(path):
    """Yields the absolute points of a path of land."""
    for ring in path.split("M")[1:]:
        numbers, point = list(map(float, re.findall(r"-?[\d.]+", ring))), 0j
        for x, y in zip(numbers[::2], numbers[1::2], strict=True):
            yield (point := point + complex(x, y))


@pytest.mark.parametrize(
    "places",
    [
        [(-9, 39), (25, 60)],
        [(3, 51), (7, 53.5)],
        [(178, -18), (-172, -14)],
        [(-122, 38), (0, 51), (104, 1), (151, -34)],
        [(0, 90), (0, -90)],
        [(-170, -85), (0, -85), (100, -70)],
    ],
    ids=["continent", "country", "antimeridian", "world", "poles", "Antarctica"],
)
def test_a_page_holds_only_the_land_in_view(places):
    drawing = chain(*places)
    view, points = drawing.layout.view, list(points_of(drawing.land))
    assert points
    assert all(view.left - 5 < p.real < view.right + 5 for p in points)
    assert all(view.top - 5 < p.imag < view.bottom + 5 for p in points)
    assert len(drawing.land) < 120_000


def test_the_open_sea_has_no_land_and_a_city_has_no_coastlines():
    assert chain((-40, 30), (-38, 33)).land == ""
    assert chain((4.8, 52.3), (5, 52.4)).land is None
    assert chain((180, 10), (-180, 10)).land is None
    assert drawing_of(fedrel.Network([("a", "b", 0.9)])).land is None


def test_a_link_takes_the_short_way_round_the_earth():
    drawing = chain((-122, 38), (-74, 41), (0, 51), (77, 28), (140, 36), (-123, 49))
    *others, pacific = (link.path for link in drawing.links)
    assert [path.count("M") for path in others] == [1] * 4
    (tokyo, _, way_out), (way_in, _, vancouver) = (
        [float(point.split()[0]) for point in piece.split("L")] for piece in pacific.split("M")[1:]
    )
    assert 0 <= way_in < vancouver < tokyo < way_out <= WIDTH


def test_the_coastlines_are_small_and_another_format_is_refused(monkeypatch):
    stored = files("fedrel.report").joinpath("templates", coastlines.FILE_NAME)
    assert len(stored.read_bytes()) < 250_000
    monkeypatch.setattr(coastlines, "FORMAT_VERSION", coastlines.FORMAT_VERSION + 1)
    with pytest.raises(fedrel.FedrelError, match="another release"):
        coastlines._levels.__wrapped__()


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("Frankfurt am Main", "Frankfurt am Main"),
        ("Lawrence Livermore National Laboratory", "Lawrence Livermore National…"),
        ("core-router-amsterdam-sciencepark-01", "core-router-amsterdam…"),
        ("x" * 500, "x" * 29 + "…"),
    ],
)
def test_a_long_label_ends_after_a_whole_word(name, label):
    assert shortened(name) == label
