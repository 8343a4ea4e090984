#!/usr/bin/env python3
"""Plots the time of a proof against the buses, loops and scenarios of generated studies.

Each point is the median of three studies. Needs `pip install matplotlib`.
"""

import argparse
import statistics
from pathlib import Path

import matplotlib.pyplot as plt
from runs import ROOT, print_header, print_row, run

GAP = 1e-4
SERIES = {
    "buses, with 10 loops": ("gen-{}-10", [100, 300, 1000, 3000, 10_000]),
    "loops, with 1000 buses": ("gen-1000-{}", [1, 3, 10, 30, 100]),
    "scenarios, with 200 buses and 10 loops": ("gen-200-10-x{}", [4, 12, 48, 120, 480]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plot", type=Path, help="an .svg file")
    parser.add_argument("--tieline", type=Path, default=ROOT / "target/release/tieline")
    parser.add_argument("--time-limit", type=float, default=10)
    options = parser.parse_args()

    plt.rcParams["svg.fonttype"] = "none"
    figure, panels = plt.subplots(1, 3, figsize=(10, 3.2), sharey=True, layout="constrained")
    print_header("Studies", "Seconds", "Nodes", "Gap", "Proved of three")
    for panel, (title, (pattern, sizes)) in zip(panels, SERIES.items(), strict=True):
        medians = []
        for name in map(pattern.format, sizes):
            limits = ["--gap", GAP, "--time-limit", options.time_limit]
            runs = [run(options.tieline, "solve", f"{name}-s{s}", *limits)[0] for s in (1, 2, 3)]
            seconds, nodes = (
                statistics.median(own["stats"][key] for own in runs) for key in ("seconds", "nodes")
            )
            gap = statistics.median(1 if own["gap"] is None else own["gap"] for own in runs)
            proved = sum(own["status"] == "optimal" for own in runs)
            print_row(name, f"{seconds:.3f}", nodes, f"{gap:.0e}", proved)
            medians.append(seconds)
        panel.loglog(sizes, medians, marker="o")
        panel.axhline(options.time_limit, color="grey", linestyle=":")
        panel.set_xlabel(title)
    panels[0].set_ylabel(f"seconds to a gap of {GAP:g}\n(dotted: the time limit)")
    figure.savefig(options.plot, metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
