"""A feeder as a balanced study, and the way from its topologies back to OpenDSS."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from .._errors import InputError
from .._study import Study
from ._branches import Branch, branches
from ._feeder import LIVE_PU, PHASES, Feeder

# Wide, since the taps stay as they are in this model. OpenDSS's flow has the say on voltages.
LIMITS_PU = 0.7, 1.3


class Balanced:
    """Loads, generation and capacitors are as in the feeder's own flow, summed over the phases."""

    def __init__(self, feeder: Feeder, switches: Iterable[str] | None) -> None:
        dss, base_kv, v_pu = feeder.dss, {}, {}
        self._phases: dict[str, set[int]] = {}
        for bus in dss.Circuit.AllBusNames():
            dss.Circuit.SetActiveBus(bus)
            if not dss.Bus.kVBase():
                raise feeder.error(f"bus {bus} has no base voltage; run CalcVoltageBases")
            nodes = zip(dss.Bus.Nodes(), dss.Bus.puVmagAngle()[::2], strict=True)
            live = {node: own for node, own in nodes if node in PHASES and own > LIVE_PU}
            base_kv[bus], self._phases[bus] = dss.Bus.kVBase() * math.sqrt(3), set(live)
            v_pu[bus] = statistics.fmean(live.values() or [1.0])
        self._sources = [_bus(feeder) for _ in dss.Vsources]
        self._branches = branches(feeder, base_kv)
        self._choose_switches(feeder, switches)
        buses = pd.DataFrame({"bus": list(base_kv), "base_kv": base_kv.values()}, list(base_kv))
        self.study = Study.from_frames(
            _with_powers(feeder, buses, v_pu),
            pd.DataFrame(map(_row, self._branches)),
            name=Path(feeder.name).stem,
            base_kv=base_kv[self._sources[0]],
            substations=[{"bus": bus, "v_pu": v_pu[bus]} for bus in dict.fromkeys(self._sources)],
            v_min_pu=LIMITS_PU[0],
            v_max_pu=LIMITS_PU[1],
        )

    def commands(self, opened: set[int]) -> list[str]:
        """What leads to the topology in which these branches, counted from 0, are open."""
        closing, opening = [], []
        for index, branch in enumerate(self._branches):
            if index not in opened:
                closing += branch.closing
            elif not branch.closing:
                opening += [f"open {name} 1" for name in branch.elements]
        return closing + opening

    def lacking_phases(self, opened: set[int]) -> str | None:
        """Names a branch that this topology has feed a bus without all its phases."""
        today = {index for index, own in enumerate(self._branches) if own.closing}
        for index, side in set(self._feeds(opened)) - set(self._feeds(today)):
            branch = self._branches[index]
            if not self._phases[branch.ends[side]] <= branch.phases[side]:
                return f"{branch.elements[0]} lacks a phase of bus {branch.ends[side]}"
        return None

    def _feeds(self, opened: set[int], start: Iterable[str] = ()) -> Iterator[tuple[int, int]]:
        """Each branch of the trees from the sources or from `start`, with the side that it feeds."""
        onward = defaultdict(list)
        for index, branch in enumerate(self._branches):
            for side in (0, 1) if index not in opened else ():
                onward[branch.ends[1 - side]].append((index, side))
        pending = list(start or self._sources)
        reached = set(pending)
        while pending:
            for index, side in onward[pending.pop()]:
                if (bus := self._branches[index].ends[side]) not in reached:
                    reached.add(bus)
                    pending.append(bus)
                    yield index, side

    def _choose_switches(self, feeder: Feeder, names: Iterable[str] | None) -> None:
        if names is not None:
            names = [names] if isinstance(names, str) else names
            wanted = {"Line." + name.lower().removeprefix("line.") for name in names}
            known = {name for branch in self._branches for name in branch.elements}
            if unknown := wanted - known:
                raise InputError(f"{feeder.name} has no {min(unknown)} between two of its buses")
            for branch in self._branches:
                branch.is_switch = not wanted.isdisjoint(branch.elements)
        # A tie that could feed neither side with all its phases would only crowd the alternatives.
        movable = {at for at, own in enumerate(self._branches) if own.is_switch or own.closing}
        for tie in (own for own in self._branches if own.is_switch and own.closing):
            tie.is_switch = any(self._can_feed(tie, side, movable) for side in (0, 1))

    def _can_feed(self, tie: Branch, side: int, movable: set[int]) -> bool:
        feeds = [(self._branches[at], own) for at, own in self._feeds(movable, [tie.ends[side]])]
        return all(
            own.ends[fed] not in self._sources
            and (self._phases[own.ends[fed]] <= own.phases[fed] or own.elements[0][:5] != "Line.")
            for own, fed in [(tie, side), *feeds]
        )


def _bus(feeder: Feeder) -> str:
    """That of the active element."""
    return str(feeder.dss.CktElement.BusNames()[0]).partition(".")[0].lower()


def _with_powers(feeder: Feeder, buses: pd.DataFrame, v_pu: dict[str, float]) -> pd.DataFrame:
    dss = feeder.dss
    loads: dict[str, complex] = defaultdict(complex)
    shunts: dict[str, complex] = defaultdict(complex)
    for name in dss.Circuit.AllElementNames():
        dss.Circuit.SetActiveElement(name)
        kind, element = name.partition(".")[0], dss.CktElement
        is_load = kind in ("Load", "Generator", "PVSystem", "Storage", "IndMach012", "Isource")
        ends = {text.partition(".")[0] for text in element.BusNames()}
        if element.Enabled() and (is_load or (kind in ("Capacitor", "Reactor") and len(ends) == 1)):
            powers, bus = element.Powers(), _bus(feeder)
            kva = complex(sum(powers[::2]), sum(powers[1::2]))
            (loads if is_load else shunts)[bus] += kva if is_load else kva / v_pu[bus] ** 2
    return buses.assign(
        p_kw=[loads[bus].real for bus in buses.index],
        q_kvar=[loads[bus].imag for bus in buses.index],
        shunt_kvar=[shunts[bus].imag for bus in buses.index],
    )


def _row(branch: Branch) -> dict[str, object]:
    return {
        "from": branch.ends[0],
        "to": branch.ends[1],
        "name": branch.elements[0],
        "r_ohm": branch.ohms.real,
        "x_ohm": branch.ohms.imag,
        "b_us": branch.b_us,
        "ratio": branch.ratio,
        "max_a": None,
        "switchable": branch.is_switch,
        "closed": not branch.closing,
    }
