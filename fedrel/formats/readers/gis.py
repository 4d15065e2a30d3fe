"""Reads shapefiles, GeoPackage and projected GeoJSON through GDAL, which gives them in WGS 84."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

from fedrel.engine.errors import InputError
from fedrel.engine.notices import Remedy
from fedrel.formats.drafts.draft import Draft
from fedrel.formats.files.archives import members
from fedrel.formats.files.inputs import record_input
from fedrel.formats.files.text import decode_json
from fedrel.formats.files.workbook import ZIP_MARK
from fedrel.formats.readers.features import Feature, features_in
from fedrel.formats.reading import Reading

SHAPEFILE_MARK, GEOPACKAGE_MARK = b"\x00\x00\x27\x0a", b"SQLite format 3\x00"
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def gis_features(path: Path, data: bytes, draft: Draft, reading: Reading) -> list[Feature]:
    """Returns the features of a file's layers. Among several of lines, the user must choose."""
    try:
        import pyogrio
    except ImportError:
        remedy = "install it with `pip install 'fedrel[gis]'`, or export KML"
        raise InputError("this file needs the extra `gis`", remedy, place=path) from None
    with TemporaryDirectory() as folder, _reporting_damage(path):
        layers = [
            (source, str(name), "Point" in kind or "Polygon" in kind)
            for source in _sources(path, data, Path(folder))
            for name, kind in pyogrio.list_layers(source)
            if kind
        ]
        lines = [name for _, name, is_of_nodes in layers if not is_of_nodes]
        chosen = [name for name in lines if reading.layer in (None, name)]
        if (not chosen and reading.layer) or (len(chosen) > 1 and "folder" not in reading.filter):
            raise InputError(
                f"the file has the layers of lines {', '.join(map(repr, lines[:20]))}",
                Remedy("choose one with {}", "layer"),
                Remedy("several with {}", "filter", {"folder": ",".join(lines[:2])}),
                place=path,
            )
        draft.has_layers = True
        return [
            Feature(f"{name}, {x.place}", x.geometry, x.fields | {"folder": name}, f"{path}/{name}")
            for source, name, is_of_nodes in layers
            if is_of_nodes or name in chosen
            for x in features_in(_in_degrees(path, source, name, reading), draft)
        ]


def _sources(path: Path, data: bytes, folder: Path) -> list[str]:
    """Names the files for GDAL. A prefix keeps it to one driver, since others fetch URLs."""
    if data.startswith(SHAPEFILE_MARK):
        for part in (x for x in (".shx", ".dbf") if not _has_part(path, x)):
            cause = f"the shapefile has no {part} beside it"
            raise InputError(cause, "keep all its files in one folder, or in one zip", place=path)
        for suffix in (x for part in SHAPEFILE_PARTS[1:] for x in (part, part.upper())):
            if (part_path := path.with_suffix(suffix)).is_file():
                record_input(part_path.name, part_path.read_bytes())
        return [str(path.resolve())]
    if not data.startswith(ZIP_MARK):
        driver, name = ("GPKG", "a.gpkg") if data.startswith(GEOPACKAGE_MARK) else ("GeoJSON", "a")
        (copy := folder / name).write_bytes(data)
        return [f"{driver}:{copy}"]
    parents, found = dict[PurePosixPath, Path](), []
    for name, content in members(path, data, *SHAPEFILE_PARTS):
        inner = PurePosixPath(name)
        (own := parents.setdefault(inner.parent, folder / str(len(parents)))).mkdir(exist_ok=True)
        (own / inner.name).write_bytes(content)
        if inner.suffix.lower() == ".shp" and content.startswith(SHAPEFILE_MARK):
            found.append(str(own / inner.name))
    return found


def _has_part(path: Path, suffix: str) -> bool:
    return any(path.with_suffix(x).exists() for x in (suffix, suffix.upper()))


def _in_degrees(path: Path, source: str, layer: str, reading: Reading) -> Any:
    """Returns a layer as parsed GeoJSON."""
    from pyogrio import raw

    # Only a shapefile leaves its encoding open.
    encoding = reading.encoding if source.lower().endswith(".shp") else None
    about, _, shapes, columns = raw.read(
        source, layer, encoding=encoding, force_2d=True, datetime_as_string=True
    )
    crs, written = reading.crs or about["crs"], io.BytesIO()
    # GDAL projects whatever it writes as RFC 7946. Without a system it keeps the numbers.
    settings = {"RFC7946": "YES", "WRAPDATELINE": "NO"} if crs else {}
    settings |= {"COORDINATE_PRECISION": "8", "SIGNIFICANT_FIGURES": "15"}
    form = {"driver": "GeoJSON", "geometry_type": "Unknown", "layer_options": settings}
    raw.write(written, shapes, columns, about["fields"], crs=crs, **form)
    return decode_json(path, written.getvalue(), "utf-8")


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except (RuntimeError, ValueError, OSError, NotImplementedError) as error:
        remedy = Remedy("if its coordinates are the cause, name their system with {}", "crs")
        raise InputError(f"GDAL cannot read it ({str(error)[:200]})", remedy, place=path) from None
