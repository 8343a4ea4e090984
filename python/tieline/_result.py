"""What a search found."""

from __future__ import annotations

import html
import io
import json
from functools import cached_property
from typing import TYPE_CHECKING, Any

from . import _native, _pandapower
from ._errors import InputError
from ._study import Study

if TYPE_CHECKING:
    import pandas as pd


class Record(dict[str, Any]):
    """An object of the result JSON, whose keys are attributes too."""

    def __getattr__(self, key: str) -> Any:
        try:
            return self[key]
        except KeyError:
            raise AttributeError(key) from None


class _Shown:
    """The JSON, the summary and the report of a result."""

    _outcome: _native.Outcome | _native.Contingencies

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with ``--json``."""
        return dict(json.loads(self._outcome.json()))

    def to_html(self) -> str:
        """The page that ``--report`` writes."""
        return self._outcome.page()

    def __str__(self) -> str:
        return self._outcome.summary()

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles out of the notebook.
        page = html.escape(self.to_html())
        return f'<iframe sandbox srcdoc="{page}" style="width:100%;height:900px;border:0"></iframe>'


class Result(_Shown):
    """A result, with each key of its JSON as an attribute. A notebook shows it as the report."""

    status: str
    objective: float | None
    bound: float | None
    gap: float | None
    operations: int | None
    initial: Record
    open: list[Record]
    to_open: list[Record]
    to_close: list[Record]
    sequence: list[Record]
    notes: list[str]
    stats: Record

    _outcome: _native.Outcome

    def __init__(self, study: Study, outcome: _native.Outcome) -> None:
        self._study, self._outcome = study, outcome
        self.__dict__ |= {"alternatives": [], "periods": []}
        self.__dict__ |= json.loads(outcome.json(), object_hook=Record)

    if TYPE_CHECKING:

        def __getattr__(self, key: str) -> Any: ...

    def __repr__(self) -> str:
        return f"<Result of {self.study!r}: {self.status}, objective {self.objective}>"

    @cached_property
    def buses(self) -> pd.DataFrame:
        """The voltage of each bus in each scenario."""
        return self._frame("voltages.csv")

    @cached_property
    def branches(self) -> pd.DataFrame:
        """The state and the flow of each branch in each scenario."""
        return self._frame("flows.csv")

    @cached_property
    def dispatch(self) -> pd.DataFrame:
        """What each substation and device gives in each scenario."""
        return self._frame("dispatch.csv")

    def apply(self, net: Any) -> None:
        """Sets the switches of the pandapower network that this is a result of, and freed taps.

        A schedule gives its first period. Without a solution it raises `InputError`.
        """
        if self.objective is None or self.violations:
            raise InputError(f"there is no solution to apply ({self.status})")
        if not self._study._path.lower().endswith(".json"):
            raise InputError(f"{self.study} is no pandapower network")
        _pandapower.apply(self._outcome.rewritten(), net, bool(self._study._flags.get("free_taps")))

    def _frame(self, file: str) -> pd.DataFrame:
        import pandas as pd

        names = dict.fromkeys(["bus", "from", "to", "name"], _unprotected)
        table = io.BytesIO(self._outcome.table(file))
        frame = pd.read_csv(table, converters=names, float_precision="round_trip")
        return frame.drop(columns="format")


def _unprotected(name: str) -> str:
    """Takes off the apostrophe that keeps a spreadsheet from running a name."""
    return name.removeprefix("'") if name.lstrip("'").startswith(tuple("=+-@")) else name


class Contingencies(_Shown):
    """The best plan for a fault on each closed branch, the most unserved load first."""

    def __init__(self, study: Study, outcome: _native.Contingencies) -> None:
        self._outcome = outcome
        self.study = study.name
        self.contingencies = [Result(study, own) for own in outcome.outcomes()]

    def __repr__(self) -> str:
        return f"<Contingencies of {self.study!r}: {len(self.contingencies)} faults>"

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """A row for each fault."""
        import pandas as pd

        return pd.DataFrame(
            {key: own.faults[0].get(key) for key in ("branch", "from", "to", "name")}
            | {key: getattr(own, key) for key in ("unserved_kw", "operations", "status")}
            for own in self.contingencies
        )
