"""A pandapower network on its way to the reader, and the switch states on their way back."""

from __future__ import annotations

import copy
import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ._errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Series = Mapping[tuple[str, str], "pd.DataFrame"]

# For each table that may vary: the table of SimBench's profiles, and the suffix for each column.
PROFILES = {
    "load": ("load", {"p_mw": "_pload", "q_mvar": "_qload"}),
    "sgen": ("renewables", {"p_mw": ""}),
    "gen": ("powerplants", {"p_mw": ""}),
    "storage": ("storage", {"p_mw": ""}),
}
BRANCHES = ("line", "trafo", "trafo3w", "impedance")


def require_network(net: Any) -> None:
    if not any(kind.__name__ == "pandapowerNet" for kind in type(net).__mro__):
        raise TypeError(f"expected a pandapower network, not {type(net).__name__}")


def serialised(net: Any, series: Series | None, keeps_profiles: bool) -> str:
    require_network(net)
    import pandapower

    net = copy.copy(net)
    if series is not None:
        _add_profiles(net, series)
    elif not keeps_profiles:
        net.pop("profiles", None)
    return str(pandapower.to_json(net))


def _add_profiles(net: Any, series: Series) -> None:
    """States the series as SimBench does. Elements of one shape share a profile."""
    import pandas as pd

    series = {key: frame for key, frame in series.items() if not frame.empty}
    times = _times(net, series)
    net["profiles"] = {}
    for table, (source, suffixes) in PROFILES.items():
        elements = net[table] = net[table].assign(profile=None)
        frames = {column: series.get((table, column), pd.DataFrame()) for column in suffixes}
        columns: dict[str, Any] = {}
        names: dict[bytes, str] = {}
        for index in dict.fromkeys(own for frame in frames.values() for own in frame.columns):
            shapes = []
            for column, frame in frames.items():
                constant = pd.Series(elements.at[index, column], times.index)
                values = frame.get(index, constant).to_numpy(dtype=float)
                elements.at[index, column] = size = values[abs(values).argmax()]
                shapes.append(values / (size or 1))
            key = b"".join((shape.round(9) + 0.0).tobytes() for shape in shapes)
            name = elements.at[index, "profile"] = names.setdefault(key, f"{table}_{index}")
            for suffix, shape in zip(suffixes.values(), shapes, strict=True):
                columns.setdefault(name + suffix, shape)
        net["profiles"][source] = pd.DataFrame(dict(times.items()) | columns, times.index)


def _times(net: Any, series: Series) -> pd.DataFrame:
    """Checks the frames, and gives a row for each step, with its `time` if they have one."""
    import numpy as np
    import pandas as pd

    if not series:
        raise InputError("the series have no step")
    steps = next(iter(series.values())).index
    for key, frame in series.items():
        if not isinstance(key, tuple) or key[-1] not in PROFILES.get(key[0], ("", {}))[1]:
            known = [(table, column) for table, own in PROFILES.items() for column in own[1]]
            raise InputError(f"the series {key} is none of {known}")
        if not frame.index.equals(steps):
            raise InputError(f"the series {key} has other steps than {next(iter(series))}")
        if unknown := [own for own in frame.columns if own not in net[key[0]].index]:
            raise InputError(f"the series {key} has a column {unknown[0]!r}, which is no {key[0]}")
        if frame.columns.has_duplicates:
            raise InputError(f"the series {key} has a column twice")
        numbers = frame.apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float)
        for row, column in np.argwhere(~np.isfinite(numbers))[:1]:
            place = f"column {frame.columns[column]}, step {steps[row]}"
            raise InputError(f"the series {key} has no number in {place}")
    if not isinstance(steps, pd.DatetimeIndex):
        return pd.DataFrame(index=range(len(steps)))
    steps = steps if steps.tz is None else steps.tz_convert("UTC")
    lengths = set(steps[1:] - steps[:-1])
    if len(lengths) > 1 or any(own.total_seconds() % 60 or own.days < 0 for own in lengths):
        raise InputError("the steps of the series must rise evenly, by whole minutes")
    return pd.DataFrame({"time": steps.strftime("%Y-%m-%d %H:%M")})


def apply(rewritten: bytes, net: Any, with_taps: bool) -> None:
    """Gives a network the switch states of a file of the same network, or changes nothing."""
    require_network(net)
    tables, changes = json.loads(rewritten)["_object"], []
    states = [("switch", "closed"), *((table, "in_service") for table in BRANCHES)]
    for table, column in states + [("trafo", "tap_pos")] * with_taps:
        frame = json.loads(tables[table]["_object"]) if table in tables else {"index": []}
        if sorted(frame["index"]) != sorted(net[table].index):
            raise InputError(f"the result is of another network: its table {table} has other rows")
        if not frame["index"]:
            continue
        cells = dict(zip(frame["columns"], zip(*frame["data"], strict=True), strict=True))
        for key in cells.keys() & {"bus", "element", "from_bus", "to_bus", "hv_bus", "lv_bus"}:
            if list(cells[key]) != list(net[table].loc[frame["index"], key]):
                raise InputError(f"the result is of another network: {table}.{key} differs")
        rows = zip(frame["index"], cells[column], strict=True)
        changes += [(table, index, column, value) for index, value in rows if value is not None]
    for table, index, column, value in changes:
        net[table].at[index, column] = value
