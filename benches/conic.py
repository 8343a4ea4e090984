#!/usr/bin/env python3
"""Runs `tieline conic` and SCIP on the mixed-integer ones of some CBF files, each on one thread.

Needs `pip install pyscipopt`. Prints a Markdown table.
"""

import argparse
import statistics
import time
from pathlib import Path
from typing import Any

import pyscipopt
from runs import ROOT, print_header, print_row, run

GAP = 1e-6


def sections(path: Path) -> dict[str, list[list[str]]]:
    """The lines below each keyword, as words."""
    found: dict[str, list[list[str]]] = {}
    for words in map(str.split, path.read_text().splitlines()):
        if len(words) == 1 and words[0].isalpha() and words[0] not in ("MIN", "MAX"):
            lines = found[words[0]] = []
        elif words and not words[0].startswith("#"):
            lines.append(words)
    return found


def constrain(model: Any, cone: str, rows: list[Any]) -> None:
    if cone in ("Q", "QR"):
        # SCIP recognises a cone over plain variables.
        heads = len(cone)
        own = [model.addVar(lb=0 if at < heads else None) for at in range(len(rows))]
        for variable, row in zip(own, rows, strict=True):
            model.addCons(variable == row)
        room = own[0] * own[0] if cone == "Q" else 2 * own[0] * own[1]
        model.addCons(pyscipopt.quicksum(x * x for x in own[heads:]) <= room)
    elif cone != "F":
        for row in rows:
            model.addCons({"L+": row >= 0, "L-": row <= 0, "L=": row == 0}[cone])


def read(path: Path) -> Any:
    parts, model = sections(path), pyscipopt.Model()
    whole = {int(line[0]) for line in parts["INT"][1:]}
    kinds = ("I" if at in whole else "C" for at in range(int(parts["VAR"][0][0])))
    x = [model.addVar(vtype=kind, lb=None) for kind in kinds]
    rows = [pyscipopt.Expr() for _ in range(int(parts["CON"][0][0]))]
    for row, column, value in parts["ACOORD"][1:]:
        rows[int(row)] += float(value) * x[int(column)]
    for row, value in parts.get("BCOORD", [])[1:]:
        rows[int(row)] += float(value)
    for key, entries in (("VAR", x), ("CON", rows)):
        for cone, size in parts[key][1:]:
            constrain(model, cone, entries[: int(size)])
            entries = entries[int(size) :]
    terms = (float(value) * x[int(column)] for column, value in parts.get("OBJACOORD", [])[1:])
    cost = pyscipopt.quicksum(terms) + float(parts.get("OBJBCOORD", [["0"]])[0][0])
    model.setObjective(cost, "minimize" if parts["OBJSENSE"] == [["MIN"]] else "maximize")
    return model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--tieline", type=Path, default=ROOT / "target/release/tieline")
    parser.add_argument("--time-limit", type=float, default=20)
    options = parser.parse_args()

    print_header("File", "tieline", "Objective", "Seconds", "SCIP", "Objective", "Seconds", "Ratio")
    ratios = []
    for path in (path for path in options.files if "INT" in sections(path)):
        limits = ["--threads", 1, "--gap", GAP, "--time-limit", options.time_limit]
        ours, seconds = run(options.tieline, "conic", path, *limits)
        peer = read(path)
        peer.hideOutput()
        peer.setParams({"limits/time": options.time_limit, "limits/gap": GAP})
        start = time.perf_counter()
        peer.optimize()
        theirs = time.perf_counter() - start
        ratios.append(theirs / seconds)
        costs = ours["objective"], peer.getObjVal() if peer.getNSols() else None
        own, other = ("-" if cost is None else f"{cost:.6g}" for cost in costs)
        sides = ours["status"], own, f"{seconds:.3f}", peer.getStatus(), other, f"{theirs:.3f}"
        print_row(path.stem, *sides, f"{ratios[-1]:.2f}")
    mean = statistics.geometric_mean(ratios)
    print(f"\nSCIP takes {mean:.2f} times as long, in the geometric mean of single runs.")


if __name__ == "__main__":
    main()
