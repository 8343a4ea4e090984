"""Runs of tieline, and Markdown tables of them."""

import json
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

Json = dict[str, Any]

ROOT = Path(__file__).resolve().parent.parent


def run(tieline: Path, *arguments: Any) -> tuple[Json, float]:
    """The result, or the message of a refusal, and the seconds of the whole process."""
    start = time.perf_counter()
    command = [str(tieline), *map(str, arguments), "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - start
    if done.returncode not in (0, 2, 3):
        sys.exit(f"{command}: {done.stderr}")
    refusal = {"status": "refused: " + done.stderr.split(": ", 2)[-1].strip()}
    return json.loads(done.stdout) if done.stdout else refusal, seconds


def cell(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*titles: str) -> None:
    print_row(*titles)
    print("|---" * len(titles) + "|")
