"""A study from a name, a file, a pandapower network or frames."""

from __future__ import annotations

import copy
import json
import os
import shutil
import tempfile
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _native, _pandapower
from ._errors import InputError
from ._flags import arguments

if TYPE_CHECKING:
    import pandas as pd


class _Folder:
    """Holds the files of a study that came from memory, for as long as a result may need them."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="tieline-"))
        weakref.finalize(self, _remove, self.path, os.getpid())


def _remove(path: Path, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(path, ignore_errors=True)


class Study:
    """A study that is read once, for several searches.

    Args:
        source: A bundled name, a path, or a pandapower network, which is copied as it is now.
        series: For a network, its powers over time: frames by table and column, as in
            ``{("load", "p_mw"): frame}``, with a row for each step and a column for each element.
        **flags: Those that change a study, such as ``v_min``, ``switches`` or ``free_taps``.
    """

    def __init__(self, source: Any, series: _pandapower.Series | None = None, **flags: Any) -> None:
        self._folder: _Folder | None = None
        if isinstance(source, (str, os.PathLike)):
            if series is not None:
                raise InputError("series go with a pandapower network in memory")
            self._path = os.fsdecode(source)
        else:
            text = _pandapower.serialised(source, series, bool(flags.get("profiles")))
            self._folder = _Folder()
            self._path = str(self._folder.path / "net.json")
            Path(self._path).write_text(text, encoding="utf-8")
        self._read(flags if series is None else flags | {"profiles": True})

    @classmethod
    def from_frames(
        cls,
        buses: pd.DataFrame,
        branches: pd.DataFrame,
        loads: pd.DataFrame | None = None,
        scenarios: pd.DataFrame | None = None,
        **keys: Any,
    ) -> Study:
        """A study of the study format's tables, and its keys such as ``substations``."""
        study = cls.__new__(cls)
        study._folder = folder = _Folder()
        tables = {"buses": buses, "branches": branches, "loads": loads, "scenarios": scenarios}
        for name, frame in tables.items():
            if frame is not None:
                frame.to_csv(folder.path / f"{name}.csv", index=False)
                keys[name] = f"{name}.csv"
        study._path = str(folder.path / "study.toml")
        lines = (
            f"{_toml(key)} = {_toml(value)}\n" for key, value in ({"format": 1} | keys).items()
        )
        Path(study._path).write_text("".join(lines), encoding="utf-8")
        study._read({})
        return study

    @property
    def name(self) -> str:
        return self._native.name

    def __repr__(self) -> str:
        buses, scenarios = self._native.bus_count, self._native.scenario_count
        return f"<Study {self.name!r}: buses {buses}, scenarios {scenarios}>"

    def _read(self, flags: dict[str, Any]) -> None:
        self._flags = flags
        try:
            self._native = _native.Study([*arguments(flags), "--", self._path])
        except InputError as error:
            if self._folder is None:
                raise
            raise type(error)(str(error).replace(f"{self._folder.path}{os.sep}", "")) from None

    def _with(self, flags: dict[str, Any]) -> Study:
        if not flags:
            return self
        changed = copy.copy(self)
        changed._read(self._flags | flags)
        return changed


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(own)}" for key, own in value.items()) + "}"
    if isinstance(value, (list, tuple)):
        return "[" + ", ".join(map(_toml, value)) + "]"
    # A number of numpy's has `item`.
    return json.dumps(value.item() if hasattr(value, "item") else value, ensure_ascii=False)
