"""Makes the coastlines of the reports' maps from Natural Earth's land polygons at 1:10 million.

Natural Earth is in the public domain. Debian's libmagics++-data has a copy:

    pip install pyshp shapely
    python scripts/make_coastlines.py /usr/share/magics/10m/ne_10m_land.shp

fedrel/report/coastlines.py describes the format.
"""

import argparse
import gzip
import json
from itertools import pairwise
from pathlib import Path

import shapefile
import shapely
from shapely.affinity import translate
from shapely.geometry import shape

from fedrel.report.maps.coastlines import FILE_NAME, FORMAT_VERSION

OUTPUT = Path(__file__).resolve().parent.parent / "fedrel/report/templates" / FILE_NAME
TOLERANCES = (0.36, 0.14, 0.06, 0.025)
"""For each level of detail, how many degrees its outlines may stray from the source's."""
STEPS_A_TOLERANCE = 2
LEAST_ISLAND = 10
"""Islands that are smaller than this many squared tolerances are left out."""
LEAST_INLAND_SEA = 30
"""In square degrees. This keeps the Caspian Sea, and none of the lakes that some copies have."""


def read_land(path: Path) -> list[shapely.Polygon]:
    """Returns the land masses, with those that the source cuts at 180 degrees made whole."""
    with shapefile.Reader(path) as reader:
        shapes = [shapely.make_valid(shape(record)) for record in reader.shapes() if record.points]
    pieces = shapely.get_parts(shapely.union_all(shapes, grid_size=1e-4))
    # Antarctica reaches both edges, and stays as it is.
    moved = [translate(p, 360) if p.bounds[0] <= -180 and p.bounds[2] < 0 else p for p in pieces]
    whole = shapely.get_parts(shapely.union_all([p for p in moved if p.area], grid_size=1e-4))
    filled = shapely.get_parts(shapely.union_all(list(map(without_lakes, whole))))
    return sorted(filled, key=lambda polygon: (-polygon.area, polygon.bounds))


def without_lakes(land: shapely.Polygon) -> shapely.Polygon:
    """Returns a land mass with its holes filled in, except for inland seas."""
    seas = [ring for ring in land.interiors if shapely.Polygon(ring).area >= LEAST_INLAND_SEA]
    return shapely.Polygon(land.exterior, seas)


def level_of_detail(land: list[shapely.Polygon], tolerance: float) -> dict[str, object]:
    """Returns the outlines of the land, simplified to the tolerance and rounded to a grid."""
    step, rings = tolerance / STEPS_A_TOLERANCE, []
    for ring in shapely.get_rings(land):
        if shapely.Polygon(ring).area >= LEAST_ISLAND * tolerance**2:
            corners = ring.simplify(tolerance).coords[:-1]
            points = [(0, 0), *((round(x / step), round(y / step)) for x, y in corners)]
            rings.append([[b - a for a, b in pairwise(axis)] for axis in zip(*points, strict=True)])
    return {"tolerance": tolerance, "step": step, "rings": rings}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("source", type=Path, help="the path of ne_10m_land.shp")
    source = parser.parse_args().source
    release = source.with_suffix(".VERSION.txt").read_text(encoding="utf-8").strip()
    land = read_land(source)
    document = {
        "version": FORMAT_VERSION,
        "credit": f"Made with Natural Earth ({source.stem} {release}), in the public domain.",
        "levels": [level_of_detail(land, tolerance) for tolerance in TOLERANCES],
    }
    text = json.dumps(document, separators=(",", ":"))
    OUTPUT.write_bytes(gzip.compress(text.encode(), mtime=0))


if __name__ == "__main__":
    main()
