"""What the benchmarks on real grids share: their names and their files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandapower as pp

Maker = Callable[[], Any]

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
