#!/usr/bin/env python3
"""Times restorations, and prints a Markdown table.

plans   the 33-bus cases, and the first plans for faults beside a substation of bus880-a
each    `--each` on bus136-a, mv_oberrhein and four SimBench grids; needs `pip install simbench`
"""

import argparse
import statistics
import subprocess
from functools import partial
from pathlib import Path

from runs import ROOT, print_header, print_row, run

FEEDERS = ["1-3", "1-160", "1-161", "1-328", "1-329", "416-417", "416-582", "416-767"]
CASES = {
    "peak": ["8-9", "3-4", "3-23", "6-26", "1-2"],
    "priorities": ["2-3", "3-23", "29-30"],
    "island": ["1-2"],
}


def plans(options: argparse.Namespace) -> None:
    print_header("Study", "Fault", "Status", "Unserved, kW", "Operations", "Seconds")
    for name, faults in CASES.items():
        for fault in faults:
            words = ROOT / f"tests/cases/features/{name}.toml", "--fault", fault, "--gap", 1e-6
            runs = [run(options.tieline, "restore", *words)[0] for _ in range(5)]
            seconds = statistics.median(own["stats"]["seconds"] for own in runs)
            aims = (runs[0][key] for key in ("status", "unserved_kw", "operations"))
            print_row(name, fault, *aims, f"{seconds:.3f}")
    print()
    print_header("Fault on bus880-a", "First plan, s", "First with the load of the last, s")
    for fault in options.faults:
        command = [options.tieline, "restore", "bus880-a", "--fault", fault, "-v"]
        times = []
        for _ in range(5):
            done = subprocess.run([*command, "--time-limit", "2"], capture_output=True, check=True)
            rows = [row.split() for row in done.stderr.splitlines() if b"kW unserved" in row]
            best = next(row for row in rows if row[-5] == rows[-1][-5])
            times.append((float(rows[0][0]), float(best[0])))
        print_row(fault, *(f"{statistics.median(own):.3f}" for own in zip(*times, strict=True)))


def each(options: argparse.Namespace) -> None:
    import pandapower.networks
    import simbench
    from grids import MEDIUM_VOLTAGE, saved

    makers = {name: partial(simbench.get_simbench_net, name) for name in MEDIUM_VOLTAGE[:4]}
    makers["mv_oberrhein"] = pandapower.networks.mv_oberrhein
    studies = [saved(options.grids, name, make) for name, make in makers.items()]
    print_header("Study", "Faults", "Proved", "Load proved", "Leave load dark", "Seconds")
    for study in [*studies, Path("bus136-a")]:
        limit = "--time-limit", options.time_limit
        result, seconds = run(options.tieline, "restore", study, "--each", *limit)
        found = result["contingencies"]
        proved = (sum(aim in own["proved"] for own in found) for aim in ("cost", "load"))
        short = sum(own["unserved_kw"] != 0 for own in found)
        print_row(study.stem, len(found), *proved, short, f"{seconds:.0f}")


def main() -> None:
    parts = {part.__name__: part for part in (plans, each)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--faults", nargs="+", default=FEEDERS)
    parser.add_argument("--tieline", type=Path, default=ROOT / "target/release/tieline")
    parser.add_argument("--grids", type=Path, default=ROOT / "target/grids", help="their cache")
    parser.add_argument("--time-limit", type=float, default=120, help="for each study")
    options = parser.parse_args()
    parts[options.part](options)


if __name__ == "__main__":
    main()
