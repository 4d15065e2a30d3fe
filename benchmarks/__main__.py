"""Runs the benchmarks that are named, and prints Markdown tables for docs/performance.md.

Without a name it measures the README's headlines, which need no reference data. `all` runs all.
"""

import os
import platform
import sys

from benchmarks import (
    batches,
    blur,
    bounds,
    carriers,
    conditions,
    coverage,
    diversity,
    federated_outages,
    federation,
    ladders,
    large_rosters,
    networks,
    nodes,
    offers,
    outages,
    random_graphs,
    rankings,
    reading,
    records,
    routes,
    sampling,
    scaling,
    sites,
    soak,
    widest,
)
from benchmarks.measure import DATA

BENCHMARKS = {
    "real": networks.real_networks,
    "grids": networks.grids,
    "held-out": networks.held_out,
    "hardest": scaling.hardest,
    "widest": widest.widest,
    "largest": widest.largest,
    "estimates": widest.estimates,
    "ladders": ladders.ladders,
    "clients": scaling.clients,
    "treewidth": scaling.treewidth,
    "threads": scaling.threads,
    "random-graphs": random_graphs.random_graphs,
    "alike": random_graphs.alike,
    "large": bounds.large,
    "wide": bounds.wide,
    "harder": bounds.harder,
    "limits": bounds.limits,
    "sampling": sampling.sampling,
    "sampling-coverage": sampling.sampling_coverage,
    "wide-rankings": rankings.wide_rankings,
    "directed": bounds.directed,
    "nodes": nodes.failing_nodes,
    "outages": outages.outages,
    "conditions": conditions.conditions,
    "offers": offers.offers,
    "pairs": batches.pairs,
    "sweeps": batches.sweeps,
    "reading": reading.reading,
    "coverage": coverage.coverage,
    "start": batches.start,
    "protocol": federation.protocol,
    "carriers": carriers.carriers,
    "sites": sites.sites,
    "federated-outages": federated_outages.federated_outages,
    "widths": federation.widths,
    "federations": federation.federations,
    "embedded": federation.embedded,
    "blur": blur.blur,
    "records": records.records,
    "parties": federation.parties,
    "large-rosters": large_rosters.large_rosters,
    "routes": routes.routes,
    "overlaps": diversity.overlaps,
    "diversity": diversity.diversity,
    "load": federation.load,
    "soak": soak.soak,
}
HEADLINES = [
    "held-out",
    "grids",
    "clients",
    "treewidth",
    "random-graphs",
    "alike",
    "sampling",
    "carriers",
]
NEED_NO_DATA = {
    *HEADLINES,
    "widest",
    "largest",
    "estimates",
    "ladders",
    "sampling-coverage",
    "wide-rankings",
    "limits",
    "directed",
    "nodes",
    "reading",
    "start",
    "soak",
    "coverage",
    "outages",
    "conditions",
    "sites",
    "records",
    "overlaps",
    "offers",
    "diversity",
}


def main() -> None:
    names = list(BENCHMARKS) if sys.argv[1:] == ["all"] else sys.argv[1:] or HEADLINES
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"unknown: {', '.join(unknown)}; the benchmarks are {', '.join(BENCHMARKS)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in names:
        print(f"\n## {name}\n", flush=True)
        if DATA.is_dir() or name in NEED_NO_DATA:
            BENCHMARKS[name]()
        else:
            print(
                f"Skipped: there is no reference data at {DATA}. FEDREL_DATA names another place."
            )


if __name__ == "__main__":
    main()
