#!/usr/bin/env python3
"""Times the features with which a grid is operated, and prints a Markdown table.

controls    voltage-dependent loads and taps on the B studies, and case D
worth       what each feature of bus69-d saves
switching   budgets, alternatives and schedules
scip        SCIP on the export of a small study of each feature; needs `pip install pyscipopt`
"""

import argparse
import re
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

from runs import ROOT, cell, print_header, print_row, run

CASES = ROOT / "tests/cases/features"


def measure(options: argparse.Namespace, *arguments: Any, limit: float) -> None:
    """The median of five runs, or one run if that takes over five seconds."""
    once = ["--time-limit", min(limit, options.time_limit)]
    runs = [run(options.tieline, *arguments, *once)[0]]
    if runs[0]["stats"]["seconds"] <= 5:
        runs += [run(options.tieline, *arguments, *once)[0] for _ in range(4)]
    seconds, last = statistics.median(own["stats"]["seconds"] for own in runs), runs[-1]
    words = " ".join(own.stem if isinstance(own, Path) else str(own) for own in arguments)
    figures = cell(last["objective"], ".4f"), cell(last["gap"], ".1e"), f"{seconds:.2f}", len(runs)
    print_row(f"`{words}`", last["status"], *figures)


def print_measure_header() -> None:
    print_header("Command", "Status", "Objective", "Gap", "Seconds", "Runs")


def converted(options: argparse.Namespace, name: str, path: Path) -> Path:
    subprocess.run([options.tieline, "convert", name, "-o", path], check=True, capture_output=True)
    return path


def with_mixed_loads_and_tap(options: argparse.Namespace, name: str, folder: Path) -> Path:
    """Case B with the loads and the tap of case D."""
    path = converted(options, name + "-d", folder / f"{name}-b-mixed-tap.toml")
    devices = "switched_capacitors|generators|pv|batteries|flexible_loads"
    text = without(devices, path.read_text()).replace('"supply"', '"losses"')
    path.write_text(re.sub(r"(?m)^name = .*\n", "", text))
    return path


def without(lists: str, study: str) -> str:
    return re.sub(rf"(?ms)^({lists}) = \[\n.*?^\]\n", "", study)


def controls(options: argparse.Namespace, folder: Path) -> None:
    print_measure_header()
    for name in ("impedance", "current", "mixed", "taps-losses", "taps-supply", "flexible"):
        measure(options, "solve", CASES / f"{name}.toml", "--gap", "1e-6", limit=30)
    for name in ("bus69", "bus136"):
        measure(options, "solve", with_mixed_loads_and_tap(options, name, folder), limit=30)
    for name in ("bus69-d", "bus136-d", "bus880-d"):
        measure(options, "solve", name, "--gap", "1e-3", limit=120)


def worth(options: argparse.Namespace, folder: Path) -> None:
    path = converted(options, "bus69-d", folder / "d.toml")
    whole, loads = path.read_text(), (folder / "d-loads.csv").read_text()
    plain = [",".join(line.split(",")[:3]) for line in loads.splitlines()]
    (folder / "plain.csv").write_text("\n".join(plain) + "\n")

    def rigid(found: re.Match[str]) -> str:
        """The fleet draws evenly over its ten hours, and no demand moves."""
        kw = float(found[1]) / 10
        return f"min_kw = {kw}, max_kw = {kw}, energy_kwh = {found[1]}"

    variants = {
        "All of case D": whole,
        "With the tap fixed at 0": without("tap_changers", whole),
        "With constant-power loads": whole.replace("d-loads.csv", "plain.csv"),
        "With rigid vehicles and demand": re.sub(
            r"min_kw = [^,]+, max_kw = [^,]+, energy_kwh = ([^,]+)", rigid, whole
        ),
        "Without batteries": without("batteries", whole),
        "Without generators": without("generators", whole),
    }
    print_header("bus69-d", "Best found", "Bound")
    for title, text in variants.items():
        path.write_text(text)
        limits = ["--gap", "1e-3", "--time-limit", min(30, options.time_limit)]
        result = run(options.tieline, "solve", path, *limits)[0]
        print_row(title, *(cell(result[key], ".1f") for key in ("objective", "bound")))


def switching(options: argparse.Namespace, _: Path) -> None:
    print_measure_header()
    exact = ["--gap", "1e-6"]
    measure(options, "solve", "bus136-a", "--alternatives", 100, *exact, limit=30)
    for budget in range(2, 13, 2):
        measure(options, "solve", "bus136-a", "--max-operations", budget, *exact, limit=30)
    for name in ("day", "day-cost-2", "day-cost-10"):
        measure(options, "schedule", CASES / f"{name}.toml", *exact, limit=60)
    measure(options, "schedule", CASES / "day.toml", "--max-operations", 12, *exact, limit=60)
    measure(options, "schedule", "bus69-c", "--gap", "1e-2", limit=120)
    measure(options, "schedule", "bus136-day", "--gap", "1e-3", limit=120)


def scip(options: argparse.Namespace, folder: Path) -> None:
    import pyscipopt

    small = converted(options, "gen-14-2-x4-s1", folder / "small.toml")
    (folder / "z.csv").write_text("bus,p_kw,q_kvar,z_share\n9,400,100,0.6\n")
    (folder / "i.csv").write_text("bus,p_kw,q_kvar,i_share\n9,400,100,0.6\n")
    features = {
        "impedance loads": 'loads = "z.csv"',
        "current loads (a relaxation)": 'loads = "i.csv"',
        "a tap": "tap_changers = [{ bus = 7, step = 0.0125, min_tap = -2, max_tap = 2 }]",
        "a price on supply": 'priced = "supply"',
        "a flexible load": "flexible_loads = [{ bus = 9, max_kw = 300, energy_kwh = 3000 }]",
        "a cost and a budget": "switch_cost = 0.001\nmax_operations = 2",
    }
    studies = [("schedule", "the 33-bus schedule", CASES / "day-cost-2.toml")]
    for number, (title, keys) in enumerate(features.items()):
        (folder / f"{number}.toml").write_text(keys + "\n" + small.read_text())
        studies.insert(number, ("solve", title, folder / f"{number}.toml"))
    print_header("Study", "tieline", "Seconds", "SCIP", "Its bound", "Seconds")
    for command, title, path in studies:
        ours, model = run(options.tieline, command, path, "--gap", "1e-6")[0], folder / "model.lp"
        export = [options.tieline, "export", path, "-o", model]
        subprocess.run(
            export + ["--schedule"] * (command == "schedule"), check=True, capture_output=True
        )
        peer = pyscipopt.Model()
        peer.hideOutput()
        peer.setParams({"limits/time": options.time_limit, "limits/gap": 1e-6})
        peer.setParam("propagating/obbt/freq", -1)
        peer.readProblem(str(model))
        start = time.perf_counter()
        peer.optimize()
        theirs = f"{peer.getObjVal():.5f}" if peer.getNSols() else "none"
        own = f"{ours['objective']:.5f}", f"{ours['stats']['seconds']:.2f}"
        bound, seconds = f"{peer.getDualbound():.5f}", f"{time.perf_counter() - start:.2f}"
        print_row(title, *own, theirs, bound, seconds)


def main() -> None:
    parts = {part.__name__: part for part in (controls, worth, switching, scip)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--tieline", type=Path, default=ROOT / "target/release/tieline")
    parser.add_argument("--time-limit", type=float, default=120, help="lowers every limit")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        parts[options.part](options, Path(folder))


if __name__ == "__main__":
    main()
