"""The questions that can be asked of a study."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any, Literal, overload

from . import _native
from ._errors import SettingError
from ._flags import Branches, arguments, branch_list
from ._progress import Display
from ._result import Contingencies, Result
from ._study import Study

Earlier = Result | str | os.PathLike[str]
Plugin = Callable[[_native.Node], Iterable[int] | None]

STUDY_FLAGS = _native.study_flags()


def solve(
    study: Any,
    *,
    start: Earlier | None = None,
    branching_rule: Plugin | None = None,
    heuristic: Plugin | None = None,
    certificate: str | os.PathLike[str] | None = None,
    **flags: Any,
) -> Result:
    """Finds the best radial topology, and proves it. Ctrl-C returns the best so far.

    Args:
        study: A bundled name, a path, a pandapower network or a `Study`.
        start: A result to start from, or its file.
        branching_rule: Gives the switches on which to split a `Node`, or nothing to leave it to
            the built-in rule.
        heuristic: Gives the open branches of a topology that is worth pricing, or nothing.
        certificate: A file for a proof that ``tieline verify`` checks. A note says if there is none.
        **flags: The command's, with underscores, such as ``gap`` and ``time_limit``. Also
            ``series`` as for `Study`, ``progress`` to show or hide a live line, and ``callback``,
            which is given each `Progress` and ends the search by returning ``True``.
    """
    with _task(study, flags) as (read, task):
        return Result(read, task.solve(_earlier(start), branching_rule, heuristic, certificate))


def evaluate(
    study: Any, open: Branches | None = None, *, result: Earlier | None = None, **flags: Any
) -> Result:
    """Gives the figures of one topology: by default the study's own.

    Args:
        study: As for `solve`, like the flags.
        open: Every open branch.
        result: A result whose topology to take, or its file.
    """
    if open is not None and result is not None:
        raise SettingError("give either open or result")
    with _task(study, flags) as (read, task):
        listed = None if open is None else branch_list(open)
        return Result(read, task.evaluate(listed, _earlier(result)))


def schedule(
    study: Any, *, periods: int | None = None, start: Earlier | None = None, **flags: Any
) -> Result:
    """Finds the best topology for each period.

    Args:
        study: As for `solve`, like the start and the flags.
        periods: Joins the study's periods into this many.
    """
    with _task(study, flags) as (read, task):
        return Result(read, task.schedule(periods, _earlier(start)))


@overload
def restore(study: Any, fault: Branches, **flags: Any) -> Result: ...
@overload
def restore(study: Any, *, each: Literal[True], **flags: Any) -> Contingencies: ...
def restore(
    study: Any, fault: Branches | None = None, *, each: bool = False, **flags: Any
) -> Result | Contingencies:
    """Brings back the most load after a fault, by the fewest operations, at the least cost.

    Args:
        study: As for `solve`, like the flags.
        fault: The faulted branches.
        each: Tries a fault on every closed branch instead, and ranks them.
    """
    if each == (fault is not None):
        raise SettingError("give either fault or each=True")
    if each and (flags.get("write") or flags.get("tables")):
        raise SettingError("each=True writes no network and no tables")
    with _task(study, flags) as (read, task):
        if fault is None:
            return Contingencies(read, task.restore_each())
        return Result(read, task.restore(branch_list(fault)))


@contextmanager
def _task(source: Any, flags: dict[str, Any]) -> Iterator[tuple[Study, _native.Task]]:
    of_study = {key: flags.pop(key) for key in STUDY_FLAGS if key in flags}
    series = flags.pop("series", None)
    if isinstance(source, Study) and series is None:
        study = source._with(of_study)
    else:
        study = Study(source, series, **of_study)
    shown = flags.pop("callback", None), flags.pop("progress", None), flags.pop("verbose", False)
    with closing(Display(*shown)) as display:
        yield study, _native.Task(study._native, arguments(flags), display)


def _earlier(result: Earlier | None) -> _native.Outcome | str | os.PathLike[str] | None:
    return result._outcome if isinstance(result, Result) else result
