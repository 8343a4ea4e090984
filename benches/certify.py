#!/usr/bin/env python3
"""Certifies studies to a gap of 1e-4, verifies each certificate, and prints a Markdown table.

It fails unless every one verifies, with the objective of papers/best_known.csv where that has one.
"""

import argparse
import csv
import statistics
import sys
import tempfile
from pathlib import Path

from runs import ROOT, cell, print_header, print_row, run

GAP = 1e-4
STUDIES = [f"bus{buses}-{case}" for case in "ab" for buses in (69, 136, 880)]


def certify(options: argparse.Namespace, study: str, file: Path, known: float | None) -> bool:
    def median(*arguments: object) -> float:
        runs = (run(options.tieline, *arguments)[1] for _ in range(options.runs))
        return statistics.median(runs)

    solve = "solve", study, "--gap", GAP, "--time-limit", options.time_limit
    plain, certified = median(*solve), median(*solve, "--certificate", file)
    verdict = run(options.tieline, "verify", study, file)[0]
    if not verdict.get("verified"):
        print_row(Path(study).stem, verdict.get("cause", "no certificate"))
        return False
    figures = (cell(verdict[key], ".4f") for key in ("objective", "bound"))
    seconds = (f"{own:.2f}" for own in (plain, certified, median("verify", study, file)))
    size = f"{file.stat().st_size / 1e6:.2f}"
    print_row(Path(study).stem, *figures, *seconds, verdict["steps"], size)
    return known is None or abs(verdict["objective"] - known) <= GAP * known


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=STUDIES)
    parser.add_argument("--tieline", type=Path, default=ROOT / "target/release/tieline")
    parser.add_argument("--out", type=Path, help="a folder that keeps the certificates")
    parser.add_argument("--runs", type=int, default=1, help="of each command, for a median")
    parser.add_argument("--time-limit", type=float, default=120)
    options = parser.parse_intermixed_args()
    with (ROOT / "papers/best_known.csv").open(encoding="utf-8") as table:
        known = {row["study"]: float(row["objective"]) for row in csv.DictReader(table)}

    print_header(
        "Study", "Objective", "Bound", "Solve, s", "Certified, s", "Verify, s", "Steps", "MB"
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.out or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        files = {study: folder / f"{Path(study).stem}.cert" for study in options.studies}
        verified = [
            certify(options, study, file, known.get(study)) for study, file in files.items()
        ]
    return int(not all(verified))


if __name__ == "__main__":
    sys.exit(main())
