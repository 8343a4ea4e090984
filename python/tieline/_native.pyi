import os
from collections.abc import Callable, Iterable, Sequence
from typing import final

__version__: str

@final
class Progress:
    """The state of a search at one moment."""

    seconds: float
    nodes: int
    queue: int
    bound: float | None
    incumbent: float | None
    gap: float | None
    found_by: str | None
    """What found the incumbent, when this event announces a new one."""

@final
class Node:
    """A node of the search whose relaxation has been solved. Branches count from 1."""

    undecided: list[int]
    """The switches that it leaves undecided."""
    closed: dict[int, float]
    """How far the relaxation closes each branch that can move, from 0 to 1."""
    rounded: list[int]
    """The open branches of the radial topology nearest to the relaxed point."""
    bound: float
    incumbent: tuple[list[int], float] | None
    """The open branches of the best topology so far, and its cost."""
    depth: int

@final
class Study:
    name: str
    scenario_count: int
    bus_count: int
    def __init__(self, arguments: Sequence[str]) -> None: ...

@final
class Outcome:
    def json(self) -> str: ...
    def summary(self) -> str: ...
    def page(self) -> str: ...
    def table(self, file: str) -> bytes: ...
    def rewritten(self) -> bytes: ...

@final
class Contingencies:
    def json(self) -> str: ...
    def summary(self) -> str: ...
    def page(self) -> str: ...
    def outcomes(self) -> list[Outcome]: ...

@final
class Task:
    def __init__(
        self, study: Study, arguments: Sequence[str], callback: Callable[[Progress], object] | None
    ) -> None: ...
    def solve(
        self,
        start: Outcome | str | os.PathLike[str] | None,
        rule: Callable[[Node], Iterable[int] | None] | None,
        heuristic: Callable[[Node], Iterable[int] | None] | None,
        certificate: str | os.PathLike[str] | None,
    ) -> Outcome: ...
    def evaluate(
        self, open: str | None, result: Outcome | str | os.PathLike[str] | None
    ) -> Outcome: ...
    def schedule(
        self, periods: int | None, start: Outcome | str | os.PathLike[str] | None
    ) -> Outcome: ...
    def restore(self, fault: str) -> Outcome: ...
    def restore_each(self) -> Contingencies: ...

@final
class Answer:
    status: str
    x: list[float] | None
    z: list[float] | None
    bound: float | None
    nodes: int
    iterations: int

@final
class Program:
    def __init__(
        self,
        cost: tuple[Sequence[float], float],
        a: tuple[Sequence[int], Sequence[int], Sequence[float]],
        b: Sequence[float],
        cones: tuple[int, int, Sequence[int]],
        integers: Sequence[int],
    ) -> None: ...
    def solve(
        self,
        start: Answer | None,
        *,
        gap: float | None = None,
        time_limit: float | None = None,
        node_limit: int | None = None,
        threads: int | None = None,
    ) -> Answer: ...

def study_flags() -> list[str]: ...
def command(arguments: Sequence[str]) -> int: ...
