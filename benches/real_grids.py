#!/usr/bin/env python3
"""Runs tieline on the grids that SimBench and pandapower ship, and checks it against pandapower.

  snapshots   SimBench's twelve medium-voltage grids with switches, timed
  survey      every low- and medium-voltage network of both packages, once

Needs `pip install pandapower simbench`. Prints a Markdown table, and fails if a figure differs.
"""

import argparse
import statistics
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandapower as pp
import pandapower.networks as shipped
import simbench
from grids import AGREEMENT, LIMITS, MEDIUM_VOLTAGE, Maker, saved
from runs import ROOT, print_header, print_row, run

# Functions of pandapower.networks by the start of their names, and those that need arguments.
PREFIXES = ("create_kerber_", "kb_extrem_", "simple_", "four_loads", "panda_four", "example_")
NAMES = ["case33bw", "create_cigre_network_lv", "create_dickert_lv_network", "lv_schutterwald"]
VARIANTS: dict[str, list[Any]] = {
    "create_cigre_network_mv": [False, "pv_wind", "all"],
    "mv_oberrhein": ["load", "generation"],
    "ieee_european_lv_asymmetric": ["on_peak_566", "off_peak_1", "off_peak_1440"],
    "create_synthetic_voltage_control_lv_network": [
        "rural_1",
        "rural_2",
        "village_1",
        "village_2",
        "suburb_1",
    ],
}


def all_networks() -> Iterator[tuple[str, Maker]]:
    found = [name for name in dir(shipped) if name.startswith(PREFIXES)]
    for name in NAMES + [name for name in found if callable(getattr(shipped, name))]:
        yield name, getattr(shipped, name)
    for name, variants in VARIANTS.items():
        for variant in variants:
            yield f"{name}-{variant}", partial(getattr(shipped, name), variant)
    for case in VARIANTS["mv_oberrhein"]:
        make = partial(shipped.mv_oberrhein, case, include_substations=True)
        yield f"mv_oberrhein-{case}-substations", make
    for code in simbench.collect_all_simbench_codes():
        if code.split("-")[1] in ("MV", "LV", "MVLV"):
            yield code, partial(simbench.get_simbench_net, code)


def loss_kw(path: Path) -> float:
    net = pp.from_json(str(path))
    pp.runpp(net, numba=False, tolerance_mva=1e-10)
    tables = (net.res_line, net.res_trafo, net.res_trafo3w, net.res_impedance)
    return 1e3 * float(sum(table.pl_mw.sum() for table in tables))


def solve(options: argparse.Namespace, path: Path, repeats: int) -> tuple[list[str], bool]:
    """A row of the table, and whether pandapower agrees with it."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "out.json")
        flags = [*LIMITS, "--time-limit", options.time_limit, "--write", out]
        runs = [run(options.tieline, "solve", path, *flags) for _ in range(repeats)]
        result = runs[-1][0]
        ours = [result.get("initial", {}).get("objective"), result.get("objective")]
        pairs = zip(ours, (path, out), strict=True)
        error = max((abs(kw / loss_kw(file) - 1) for kw, file in pairs if kw), default=0.0)
    obstacles = ", ".join(obstacle["limit"] for obstacle in result.get("obstacles", []))
    row = [
        path.stem,
        result["status"] + (f" ({obstacles})" if obstacles else ""),
        *("-" if kw is None else f"{kw:.3f}" for kw in ours),
        "-" if result.get("gap") is None else f"{result['gap']:.0e}",
        f"{statistics.median(seconds for _, seconds in runs):.2f}",
        f"{error:.0e}",
    ]
    return row, error <= AGREEMENT


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=["snapshots", "survey"])
    parser.add_argument("--tieline", type=Path, default=ROOT / "target/release/tieline")
    parser.add_argument("--grids", type=Path, default=ROOT / "target/grids", help="their cache")
    parser.add_argument("--time-limit", type=float, default=20)
    options = parser.parse_args()

    networks = dict(all_networks())
    names, repeats = (MEDIUM_VOLTAGE, 5) if options.part == "snapshots" else (list(networks), 1)
    print_header("Grid", "Status", "kW before", "kW after", "Gap", "Seconds", "Against runpp")
    all_agree = True
    for name in names:
        row, agrees = solve(options, saved(options.grids, name, networks[name]), repeats)
        print_row(*row)
        all_agree &= agrees
    return int(not all_agree)


if __name__ == "__main__":
    sys.exit(main())
