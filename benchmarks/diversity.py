"""Times the search for overlaps in one network, and the private check against its arithmetic."""

import random
import sys
import tempfile
import time
from pathlib import Path

import psutil

import fedrel
from benchmarks.measure import header, in_fresh_process, peak_megabytes, row, seconds, timed
from fedrel.harness import Federation
from fedrel.protocol.diversity.blinding import Power, hashed
from fedrel.protocol.diversity.cells import band_cells, step_cells

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from support import lines

_LINK_KM = 250


def overlaps() -> None:
    """Reads maps in which half of every link is shared, with and without the search."""
    header(
        "links in a trench", "km of route", "the search", "for 1,000 km", "over reading", "memory"
    )
    for together in (2, 20):
        for kilometres in (10_000, 30_000, 100_000):
            search, reading, peak = in_fresh_process(_search, kilometres, together)
            each = seconds(1000 * search / kilometres)
            shown = f"{kilometres:,}", seconds(search), each, f"{search / reading:.1f}"
            row(together, *shown, f"{peak:.0f} MB")


def _search(kilometres: int, together: int) -> tuple[float, float, float]:
    rng, links, count = random.Random(0), [], kilometres // _LINK_KM // together
    for number in range(count):
        trench = lines.wander(rng, complex(number % 10 * 300, number // 10 * 150), 125, 1, 0.5)
        for k in range(together):
            path = lines.beside(trench, 0.1 * k / together)
            away = complex(1, 2 * (k + 0.5) / together - 1)
            path += [path[-1] + step * 0.5 * away / abs(away) for step in range(1, 251)]
            links.append((f"K{number}-{k}", f"n{number}", f"n{number}-{k}", path))
    with tempfile.TemporaryDirectory() as folder:
        path = lines.write_map(Path(folder, "map.geojson"), links, (-20, -10))
        reading, _ = timed(lambda: fedrel.read_network(path, 0.99, separate=True), 0)
        total, network = timed(lambda: fedrel.read_network(path, 0.99), 0)
    shared = sum(x.km * len(x.links) for x in network.ground.overlaps)
    if abs(shared - kilometres / 2) > 0.03 * kilometres:
        raise SystemExit(f"{shared:,.0f} km of {kilometres:,} are shared, and not half")
    return total - reading, reading, peak_megabytes()


def diversity() -> None:
    """Checks two routes of 1,000 km that share 120, with real daemons and the default padding."""
    paths = lines.pair_of_routes(random.Random(0), 120, 0.1, lead=440)
    first, second = map(lines.on_globe, paths)
    sets = step_cells([(first, (True, True))]), band_cells([second])
    with tempfile.TemporaryDirectory() as folder:
        scenario = lines.circuits_along(Path(folder), paths)
        with Federation(scenario, settings={"sp": {"diversity_km": 1200}}) as federation:
            daemons = psutil.Process().children(recursive=True)
            before = sum(sum(x.cpu_times()[:2]) for x in daemons)
            elapsed, result = timed(lambda: federation.evaluate(diversity=True), 0)
            used = sum(sum(x.cpu_times()[:2]) for x in daemons) - before
    # The bare operations are one hash and two powers for each true cell.
    started, powers = time.process_time(), (Power(), Power())
    for cells in sets:
        powers[1].tags(powers[0].blinded(hashed(cells, 0)), 0)
    bare = time.process_time() - started
    header("km found", "time", "processor time", "the bare operations", "ratio")
    found = sum(x.km for x in result.diversity.overlaps) if result.diversity else 0
    row(found, seconds(elapsed), seconds(used), seconds(bare), f"{used / bare:.2f}")
