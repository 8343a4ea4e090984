"""A feeder in an OpenDSS engine of its own."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import opendssdirect

from .._errors import ReadError

# A node below this has no supply.
LIVE_PU = 0.5
PHASES = (1, 2, 3)


@dataclass(frozen=True)
class Flow:
    loss_kw: float
    live_nodes: frozenset[str]
    v_min_pu: float
    v_max_pu: float


class Feeder:
    """After its creation, the engine `dss` holds the flow of the feeder as it is given."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.name, self._path = os.fsdecode(path), Path(path).resolve()
        if not self._path.is_file() or '"' in str(self._path):
            raise self.error("there is no such file, or its path has a double quote")
        self.dss = opendssdirect.dss.NewContext()
        if self.flow([]) is None:
            raise self.error("OpenDSS does not converge on it")

    def error(self, cause: str) -> ReadError:
        return ReadError(f"{self.name}: {cause}")

    def flow(self, commands: Iterable[str]) -> Flow | None:
        """The snapshot after some commands. Each starts afresh, so no tap recalls an earlier one."""
        dss = self.dss
        self._compile()
        try:
            for command in [*commands, "set mode=snapshot", "solve"]:
                dss.Text.Command(command)
        except dss.DSSException:
            return None
        nodes = zip(dss.Circuit.AllNodeNames(), dss.Circuit.AllBusMagPu(), strict=True)
        live = {name: v_pu for name, v_pu in nodes if v_pu > LIVE_PU and _node(name) in PHASES}
        if not dss.Solution.Converged() or not live:
            return None
        loss_kw = dss.Circuit.Losses()[0] / 1e3
        return Flow(loss_kw, frozenset(live), min(live.values()), max(live.values()))

    def _compile(self) -> None:
        # These hold for the whole process, so they are put back.
        options = self.dss.Basic.AllowChangeDir, self.dss.Basic.AllowEditor
        before = [option() for option in options]
        try:
            for option in options:
                option(False)
            self.dss.Text.Command("clear")
            self.dss.Text.Command(f'redirect "{self._path}"')
            self.dss.Circuit.Name()
        except self.dss.DSSException as error:
            raise self.error(" ".join(str(error).split())) from None
        finally:
            for option, value in zip(options, before, strict=True):
                option(value)


def _node(name: str) -> int:
    return int(name.rpartition(".")[2])
