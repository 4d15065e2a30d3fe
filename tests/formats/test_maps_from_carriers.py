import json
import math
import random
import sys
import zipfile

import pytest

import fedrel
from support import commands
from support.lines import HAZARD_A_KM, RATES, feature, on_globe, wander, write_map

TRENCH = wander(random.Random(0), 0j, 60, 1, 2)
SOUTH = [0j, 10 - 20j, 50 - 20j, TRENCH[-1]]


def coordinates(path):
    text = "\n  ".join(f"{x:.7f}, {y:.7f},0" for x, y in on_globe(path))
    return f"<coordinates>{text}</coordinates>"


def line(name, *pieces, more=""):
    shapes = "".join(f"<LineString>{coordinates(x)}</LineString>" for x in pieces)
    return (
        f"<Placemark><name>{name}</name>{more}<MultiGeometry>{shapes}</MultiGeometry></Placemark>"
    )


def point(name, at):
    return f"<Placemark><name>{name}</name><Point>{coordinates([at])}</Point></Placemark>"


def folder(name, *parts):
    return f"<Folder><name>{name}</name>{''.join(parts)}</Folder>"


def kml(path, *parts):
    text = (
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(parts)}</Document></kml>'
    )
    if path.suffix == ".kml":
        path.write_text(text, encoding="utf-8")
    else:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("doc.kml", text)
            archive.writestr("__MACOSX/._doc.kml", b"\0\5")
    return path


SITES = folder("Sites", point("Köln", 0j), point("Kassel", TRENCH[-1]))


def down(source, *args, **settings):
    network = fedrel.read_network(source, *args, **settings)
    return fedrel.reliability(network, ["Köln", "Kassel"]).unreliability.upper


@pytest.mark.parametrize("name", ["map.kml", "map.kmz"])
def test_a_line_in_pieces_is_one_link_however_it_is_cut(tmp_path, name):
    pieces = [TRENCH[20:][::-1], TRENCH[:9], TRENCH[8:21]]
    for lines in ([line("A", *pieces)], [line("A", piece) for piece in pieces]):
        path = kml(tmp_path / name, SITES, folder("Fibre", folder("North", *lines)))
        assert down(path, 0.9) == pytest.approx(0.1)
        assert down(path, **RATES) == pytest.approx(60 * HAZARD_A_KM, rel=0.002)


def test_two_carriers_files_share_their_sites_and_their_trench_but_not_their_joints(tmp_path):
    cuts = ([TRENCH[:11], TRENCH[10:]], [TRENCH[:11], TRENCH[10:18], TRENCH[17:]])
    files = [
        kml(tmp_path / name, SITES, *(line(f"{name} part {k}", x) for k, x in enumerate(pieces)))
        for name, pieces in zip(["alpha.kmz", "beta.kml"], cuts, strict=True)
    ]
    assert down(files, **RATES) == pytest.approx(60 * HAZARD_A_KM, rel=0.01)
    assert down(files, 0.9, separate=True) == pytest.approx((1 - 0.9**2) * (1 - 0.9**3))
    found = commands.fedrel_json("diversity", *files)["overlaps"]
    assert sum(item["km"] for item in found) == pytest.approx(60, abs=0.5)


def test_two_routes_of_one_name_stay_two(tmp_path):
    path = kml(tmp_path / "map.kml", line("Circuit 7", TRENCH), line("Circuit 7", SOUTH))
    assert fedrel.reliability(fedrel.read_network(path, 0.9)).reliability.lower == pytest.approx(
        0.99
    )


@pytest.mark.parametrize(
    "planned",
    [
        folder("Planned routes", line("B", SOUTH)),
        line(
            "B",
            SOUTH,
            more='<ExtendedData><Data name="Status"><value>future</value></Data></ExtendedData>',
        ),
        line(
            "B",
            SOUTH,
            more="<description><![CDATA[<tr> <td>STATUS</td> <td>future</td></tr>]]></description>",
        ),
    ],
)
def test_a_planned_route_protects_nothing(tmp_path, planned):
    data = '<SchemaData><SimpleData name="availability">99%</SimpleData></SchemaData>'
    built = line("A", TRENCH, more=f"<ExtendedData>{data}</ExtendedData>")
    assert down(kml(tmp_path / "map.kml", SITES, built, planned), 0.9) == pytest.approx(0.01)


def test_distant_points_of_one_name_are_different_nodes(tmp_path):
    marks = [point("Untitled", at) for at in (0j, TRENCH[-1])]
    network = fedrel.read_network(kml(tmp_path / "map.kml", *marks, line("A", TRENCH)), 0.9)
    assert network.nodes == ("Untitled", "Untitled (2)")


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (
            "<NetworkLink><Link><href>https://x.invalid/a.kml</href></Link></NetworkLink>",
            "not followed",
        ),
        (line("A", TRENCH).replace(",0", ",0,"), "line 1: a position must be"),
        ("", "the file has no links"),
    ],
)
def test_a_map_that_cannot_be_read_whole_is_refused(tmp_path, part, message):
    with pytest.raises(fedrel.InputError, match=message):
        fedrel.read_network(kml(tmp_path / "map.kmz", part), 0.9)


def test_only_maps_are_read_together(tmp_path):
    (table := tmp_path / "links.csv").write_text("source,target\na,b\n")
    with pytest.raises(fedrel.InputError, match="only maps can be read together"):
        fedrel.read_network([kml(tmp_path / "map.kml", SITES), table], 0.9)


def exported(tmp_path, target, layers):
    """Writes each layer's features in Web Mercator."""
    raw = pytest.importorskip("pyogrio.raw")
    for layer, features in layers.items():
        document = {"type": "FeatureCollection", "features": features}
        about, _, shapes, columns = raw.read(json.dumps(document).encode())
        path = tmp_path / (target or f"{layer}.shp")
        raw.write(
            str(path),
            shapes,
            columns,
            about["fields"],
            layer=layer,
            crs="EPSG:3857",
            geometry_type=about["geometry_type"],
        )
    return path


def mercator(path):
    radius = 6378137
    return [
        [radius * math.radians(x), radius * math.asinh(math.tan(math.radians(y)))]
        for x, y in on_globe(path)
    ]


LAYERS = {
    "sites": [
        feature("Point", mercator([at])[0], name=x)
        for x, at in (("Köln", 0j), ("Kassel", TRENCH[-1]))
    ],
    "fibre": [feature("LineString", mercator(TRENCH), name=x, availability=0.999) for x in "AB"],
}


@pytest.mark.filterwarnings("ignore:Normalized/laundered")
def test_shapefiles_and_geopackage_are_read_in_any_projection(tmp_path):
    package = exported(tmp_path, "map.gpkg", LAYERS)
    exported(tmp_path, None, LAYERS)
    with zipfile.ZipFile(packed := tmp_path / "map.zip", "w") as archive:
        for part in (x for layer in LAYERS for x in tmp_path.glob(f"{layer}.*")):
            archive.write(part, f"export/{part.name}")
    shapefiles = sorted(tmp_path.glob("*.shp"))
    for source in (package, packed, shapefiles):
        assert down(source) == pytest.approx(0.001)
        (found,) = fedrel.diversity(fedrel.read_network(source)).overlaps
        assert found.km == pytest.approx(60, abs=0.2)
    for path in tmp_path.glob("*.prj"):
        path.unlink()
    with pytest.raises(fedrel.InputError, match="name its system with"):
        down(shapefiles)
    assert down(shapefiles, crs="EPSG:3857") == pytest.approx(0.001)
    (tmp_path / "fibre.dbf").unlink()
    with pytest.raises(fedrel.InputError, match=r"has no \.dbf beside it"):
        down(shapefiles)


def test_a_second_layer_of_lines_must_be_chosen(tmp_path):
    roads = [feature("LineString", mercator(SOUTH), name="B7", availability=0.5)]
    package = exported(tmp_path, "map.gpkg", LAYERS | {"roads": roads})
    with pytest.raises(fedrel.InputError, match="layers of lines 'fibre', 'roads'"):
        down(package)
    assert down(package, layer="roads") == pytest.approx(0.5)
    assert down(package, filter={"folder": ["roads", "fibre"]}) == pytest.approx(0.0005, rel=0.01)


def test_geojson_may_name_a_projection(tmp_path, monkeypatch):
    pytest.importorskip("pyogrio")
    system = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    features = [x for own in LAYERS.values() for x in own]
    document = {"type": "FeatureCollection", "crs": system, "features": features}
    (path := tmp_path / "map.geojson").write_text(json.dumps(document))
    assert down(path) == pytest.approx(0.001)
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(fedrel.InputError, match=r"fedrel\[gis\]"):
        down(path)
    assert fedrel.read_network(write_map(path, [("A", "a", "b", TRENCH)]), 0.9).link_count == 1
