"""Proves the best radial topology of a distribution network.

>>> import tieline
>>> tieline.solve("bus69-a", gap=1e-6).status
'optimal'
"""

from typing import Any

from ._errors import (
    InputError,
    InternalError,
    ReadError,
    SettingError,
    TielineError,
    UnsupportedError,
)
from ._native import Node, Progress, __version__
from ._result import Contingencies, Result
from ._study import Study
from ._tasks import evaluate, restore, schedule, solve

__all__ = [
    "Contingencies",
    "InputError",
    "InternalError",
    "Node",
    "Progress",
    "ReadError",
    "Result",
    "SettingError",
    "Study",
    "TielineError",
    "UnsupportedError",
    "__version__",
    "cvxpy_solver",
    "evaluate",
    "restore",
    "schedule",
    "solve",
]


def cvxpy_solver() -> Any:
    """A solver of SOCPs and MISOCPs, for cvxpy's ``problem.solve(solver=...)``.

    That call also takes ``gap``, ``time_limit``, ``node_limit`` and ``threads``.
    """
    from ._cvxpy import Tieline

    return Tieline()
