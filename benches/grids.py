"""What the benchmarks on real grids share: their files, and runs of tieline."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandapower as pp

Json = dict[str, Any]
Maker = Callable[[], Any]

ROOT = Path(__file__).resolve().parent.parent
LIMITS = ["--v-min", "0.9", "--v-max", "1.1"]
AGREEMENT = 1e-5
MEDIUM_VOLTAGE = [
    f"1-MV-{kind}--{scenario}-sw"
    for scenario in range(3)
    for kind in ("rural", "semiurb", "urban", "comm")
]


def saved(folder: Path, name: str, make: Maker) -> Path:
    path = folder / f"{name}.json"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        pp.to_json(make(), str(path))
    return path


def run(tieline: Path, *arguments: Any) -> tuple[Json, float]:
    """The result, or the message of a refusal, and the seconds of the whole process."""
    start = time.perf_counter()
    command = [tieline, *map(str, arguments), "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - start
    if done.returncode not in (0, 2, 3):
        sys.exit(f"{command}: {done.stderr}")
    refusal = {"status": "refused: " + done.stderr.split(": ", 2)[-1].strip()}
    return json.loads(done.stdout) if done.stdout else refusal, seconds


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*titles: str) -> None:
    print_row(*titles)
    print("|---" * len(titles) + "|")
