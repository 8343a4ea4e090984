#!/usr/bin/env python3
"""Times tieline over the year of SimBench's twelve medium-voltage grids, 35,136 steps each.

  evaluate   one power flow of the year, the median of five
  peers      the same beside pandapower's run_timeseries and power-grid-model's batch flow
  solve      the proof, once; --out keeps the switched networks
  classes    what the best topologies for the peak, for a day and for the year lose over the year

Needs `pip install pandapower simbench`, and for `peers` also `numba power-grid-model-io`.
"""

import argparse
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from json import loads
from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp
import simbench
from grids import LIMITS, MEDIUM_VOLTAGE, saved
from runs import ROOT, print_header, print_row, run

YEAR = ["--profiles", *LIMITS]
STEPS = 35_136
# run_timeseries would take minutes, so it gets two days and its time is scaled.
PANDAPOWER_STEPS = 192


def median(measure: Callable[[], float]) -> float:
    return statistics.median(measure() for _ in range(5))


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def our_seconds(tieline: Path, path: Path, *flags: str) -> float:
    return median(lambda: run(tieline, "evaluate", path, *YEAR, *flags)[0]["stats"]["seconds"])


def evaluate(options: argparse.Namespace, paths: list[Path]) -> None:
    print_header("Grid", "Seconds", "For a tenth of the steps")
    for path in paths:
        parts = [[], ["--steps", f"0:{STEPS // 10}"]]
        print_row(path.stem, *(f"{our_seconds(options.tieline, path, *own):.3f}" for own in parts))


def pandapower_seconds(net: Any, series: Any) -> float:
    from pandapower.timeseries import OutputWriter, run_timeseries

    simbench.apply_const_controllers(net, series)
    OutputWriter(net, output_path=None, log_variables=[("res_line", "loading_percent")])
    # The first run compiles numba's kernels.
    run_timeseries(net, range(2), verbose=False)
    seconds = timed(partial(run_timeseries, net, range(PANDAPOWER_STEPS), verbose=False))
    return seconds * STEPS / PANDAPOWER_STEPS


def grid_model_seconds(net: Any, series: Any) -> float:
    """Its faster method, on all cores, to its default tolerance of 1e-8, for the losses alone."""
    from power_grid_model import PowerGridModel, initialize_array
    from power_grid_model_io.converters import PandaPowerConverter

    # SimBench leaves it empty, which the converter refuses. A balanced flow does not use it.
    net.trafo["vector_group"] = "Dyn"
    converter = PandaPowerConverter()
    data, _ = converter.load_input_data(net)
    updates = {}
    for table, kind, name in (("load", "sym_load", "const_power"), ("sgen", "sym_gen", None)):
        update = initialize_array("update", kind, (STEPS, len(net[table])))
        update["id"] = [converter.get_id(table, index, name) for index in net[table].index]
        for column, key in (("p_mw", "p_specified"), ("q_mvar", "q_specified")):
            if (table, column) in series:
                update[key] = 1e6 * np.asarray(series[table, column])
        updates[kind] = update
    flow = partial(
        PowerGridModel(data).calculate_power_flow,
        update_data=updates,
        threading=0,
        output_component_types={"line": ["p_from", "p_to"], "transformer": ["p_from", "p_to"]},
    )
    methods = ("iterative_current", "newton_raphson")
    fastest = min(methods, key=lambda method: timed(partial(flow, calculation_method=method)))
    return median(partial(timed, partial(flow, calculation_method=fastest)))


def peers(options: argparse.Namespace, paths: list[Path]) -> None:
    print_header("Grid", "tieline, s", "run_timeseries, ratio", "power-grid-model, ratio")
    for path in paths:
        net = pp.from_json(str(path))
        series = simbench.get_absolute_values(net, profiles_instead_of_study_cases=True)
        ours = our_seconds(options.tieline, path)
        batch, stepwise = grid_model_seconds(net, series), pandapower_seconds(net, series)
        print_row(path.stem, f"{ours:.3f}", f"{stepwise / ours:.0f}", f"{batch / ours:.1f}")


def solve(options: argparse.Namespace, paths: list[Path]) -> None:
    print_header("Grid", "Status", "kWh before", "kWh after", "Gap", "Seconds", "Nodes", "MB")
    for path in paths:
        flags = ["--gap", options.gap, "--time-limit", options.time_limit, "--json"]
        flags += ["--write", options.out / path.name] if options.out else []
        command = [options.tieline, "solve", path, *YEAR, *flags]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            result = loads(process.stdout.read() if process.stdout else "")
            megabytes = os.wait4(process.pid, 0)[2].ru_maxrss // 1024
        losses = (f"{own['objective'] or float('nan'):.2f}" for own in (result["initial"], result))
        stats, gap = result["stats"], f"{result['gap'] or float('nan'):.1e}"
        work = f"{stats['seconds']:.0f}", stats["nodes"], megabytes
        print_row(path.stem, result["status"], *losses, gap, *work)


def classes(options: argparse.Namespace, _: list[Path]) -> None:
    print_header("Best for", "Gap", "Saving that it claims", "kWh over the year", "Saving then")
    with tempfile.TemporaryDirectory() as folder:
        day, best = Path(folder, "day.toml"), Path(folder, "best.json")
        command = [options.tieline, "scenarios", "bus136-year", "--extremes", "-o", day]
        subprocess.run(command, check=True, capture_output=True)
        studies = {"the peak": "bus136-a", "a clustered day": day, "the year": "bus136-year"}
        for title, study in studies.items():
            flags = ["--gap", options.gap, "--time-limit", options.time_limit, "--save", best]
            found = run(options.tieline, "solve", study, *flags)[0]
            priced = run(options.tieline, "evaluate", "bus136-year", "--result", best)[0]
            claimed, true = (
                f"{1 - own['loss_kwh'] / own['initial']['loss_kwh']:.2%}" for own in (found, priced)
            )
            print_row(title, f"{found['gap']:.0e}", claimed, f"{priced['loss_kwh']:.0f}", true)


def main() -> None:
    parts = {part.__name__: part for part in (evaluate, peers, solve, classes)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("names", nargs="*", default=MEDIUM_VOLTAGE, help="SimBench codes")
    parser.add_argument("--tieline", type=Path, default=ROOT / "target/release/tieline")
    parser.add_argument("--grids", type=Path, default=ROOT / "target/grids", help="their cache")
    parser.add_argument("--out", type=Path, help="a folder")
    parser.add_argument("--gap", default="1e-3")
    parser.add_argument("--time-limit", default="120")
    options = parser.parse_intermixed_args()
    names = [] if options.part == "classes" else options.names
    paths = [saved(options.grids, own, partial(simbench.get_simbench_net, own)) for own in names]
    parts[options.part](options, paths)


if __name__ == "__main__":
    main()
