"""Reconfiguration of an unbalanced OpenDSS feeder. Needs ``pip install tieline[opendss]``.

tieline proves the best few topologies of a *balanced* model of the feeder, and OpenDSS prices each
in its own unbalanced flow. The proof covers the balanced model only.
"""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._result import Result
from .._study import Study
from .._tasks import solve
from ._balanced import Balanced
from ._feeder import Feeder, Flow

__all__ = ["Plan", "balanced_study", "reconfigure"]

CAVEAT = "The proof covers the balanced model only. The losses are OpenDSS's own."


@dataclass(frozen=True)
class Plan:
    """The best switching that was found, by OpenDSS's own flow."""

    commands: list[str]
    """For OpenDSS, after the feeder is compiled. None if the feeder is best as it is."""
    loss_kw: float
    initial_loss_kw: float
    candidates: pd.DataFrame
    """Each topology that was tried: its commands, its losses, and why it was rejected."""
    balanced: Result
    """The search of the balanced model, which alone the proof covers."""

    def __str__(self) -> str:
        losses = f"! Losses: {self.initial_loss_kw:.3f} kW before, {self.loss_kw:.3f} kW after"
        return "\n".join([losses, f"! {CAVEAT}", *self.commands])


def balanced_study(path: str | os.PathLike[str], switches: Iterable[str] | None = None) -> Study:
    """The balanced model of a feeder. The arguments are those of `reconfigure`."""
    return Balanced(Feeder(path), switches).study


def reconfigure(
    path: str | os.PathLike[str],
    switches: Iterable[str] | None = None,
    *,
    alternatives: int = 20,
    v_min: float = 0.9,
    v_max: float = 1.1,
    **flags: Any,
) -> Plan:
    """Finds switching that lowers the losses of a feeder and serves every load.

    Args:
        path: The master file. It is run as OpenDSS runs it, in an engine of its own.
        switches: The names of the lines that may change state. By default, those that are marked
            ``switch=yes``, open or disabled.
        alternatives: How many of the best balanced topologies OpenDSS prices.
        v_min: The lowest voltage of any phase, in OpenDSS's flow, unless the feeder is lower today.
        v_max: The same for the highest.
        **flags: As for `tieline.solve`.
    """
    feeder = Feeder(path)
    model, today = Balanced(feeder, switches), feeder.flow([])
    assert today is not None, "the feeder has converged before"
    limits = min(v_min, today.v_min_pu), max(v_max, today.v_max_pu)
    result = solve(model.study, alternatives=alternatives, **flags)

    rows = [{"commands": [], "balanced_kw": result.initial.objective, "loss_kw": today.loss_kw}]
    for alternative in result.alternatives:
        opened = {own.branch - 1 for own in alternative.open}
        if not (commands := model.commands(opened)):
            continue
        row: dict[str, Any] = {"commands": commands, "balanced_kw": alternative.objective}
        flow = None if (rejected := model.lacking_phases(opened)) else feeder.flow(commands)
        row["loss_kw"] = flow.loss_kw if flow else None
        rows.append(row | {"rejected": rejected or _objection(flow, today, limits)})
    best: Any = min(
        (row for row in rows if not row.get("rejected")), key=lambda row: row["loss_kw"]
    )
    columns = ["commands", "balanced_kw", "loss_kw", "rejected"]
    candidates = pd.DataFrame(rows, columns=columns)
    return Plan(best["commands"], best["loss_kw"], today.loss_kw, candidates, result)


def _objection(flow: Flow | None, today: Flow, limits: tuple[float, float]) -> str | None:
    if flow is None:
        return "OpenDSS does not converge"
    if dark := today.live_nodes - flow.live_nodes:
        return f"node {min(dark)} is dark"
    if flow.v_min_pu < limits[0] or flow.v_max_pu > limits[1]:
        return f"the voltages range from {flow.v_min_pu:.3f} to {flow.v_max_pu:.3f} pu"
    return None
