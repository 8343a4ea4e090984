"""The lines, transformers and reactors of a feeder, each as a balanced branch.

An element of n phases stands for three with 3/n of its impedance. That keeps its loss and its drop
of voltage for the same total power.
"""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ._feeder import PHASES, Feeder


@dataclass
class Branch:
    elements: list[str]
    ends: tuple[str, str]
    phases: tuple[set[int], set[int]]
    """Those that it has at each end."""
    ohms: complex
    ratio: float = 1.0
    b_us: float = 0.0
    is_switch: bool = False
    closing: list[str] = field(default_factory=list)
    """The commands that close it; none if it is closed."""


def branches(feeder: Feeder, base_kv: dict[str, float]) -> list[Branch]:
    """Elements that join two buses on different phases, such as a bank of regulators, are one."""
    found: list[Branch] = []
    between: dict[tuple[Any, ...], Branch] = {}
    for branch in _elements(feeder, base_kv):
        key = branch.ends, branch.is_switch, not branch.closing
        bank = between.get(key)
        if bank is None or bank.phases[1] & branch.phases[1]:
            between[key] = branch
            found.append(branch)
            continue
        count = len(bank.elements)
        bank.ratio = (count * bank.ratio + branch.ratio) / (count + 1)
        bank.ohms = bank.ohms * branch.ohms / (bank.ohms + branch.ohms or 1)
        bank.b_us += branch.b_us
        bank.phases = bank.phases[0] | branch.phases[0], bank.phases[1] | branch.phases[1]
        bank.elements += branch.elements
        bank.closing += branch.closing
    return found


def _elements(feeder: Feeder, base_kv: dict[str, float]) -> Iterator[Branch]:
    dss, element = feeder.dss, feeder.dss.CktElement
    for name in dss.Circuit.AllElementNames():
        dss.Circuit.SetActiveElement(name)
        kind, _, own_name = name.partition(".")
        terminals = [text.lower().split(".") for text in element.BusNames()]
        buses = list(dict.fromkeys(terminal[0] for terminal in terminals))
        is_used = kind == "Line" or element.Enabled()
        if len(buses) < 2 or not is_used or not set(buses) <= base_kv.keys() or kind == "Vsource":
            continue
        if len(buses) > 2 or kind not in ("Line", "Transformer", "Reactor"):
            raise feeder.error(f"{name}: this kind of element between buses is not modelled")
        count, conductors = element.NumPhases(), element.NumConductors()
        # A conductor that the bus name leaves out has its own number, or if it is no phase, 0.
        usual = [*range(1, count + 1), *[0] * conductors]
        nodes = [[*map(int, own[1:]), *usual[len(own) - 1 :]][:conductors] for own in terminals]
        phases = [set(own) & set(PHASES) for own in nodes]
        branch = Branch([name], (buses[0], buses[1]), (phases[0], set().union(*phases[1:])), 0j)
        for terminal in range(1, len(terminals) + 1):
            states = {element.IsOpen(terminal, phase) for phase in range(1, count + 1)}
            if len(states) > 1:
                raise feeder.error(f"{name} is open on some of its phases only")
            branch.closing += [f"close {name} {terminal}"] * states.pop()
        branch.closing += [f"enable {name}"] * (not element.Enabled())
        if not phases[0]:
            continue
        if kind == "Line":
            _line(dss, own_name, nodes[0], branch)
        elif kind == "Transformer":
            _transformer(dss, own_name, count, [base_kv[bus] for bus in buses], branch)
        else:
            dss.Reactors.Name(own_name)
            branch.ohms = complex(dss.Reactors.R(), dss.Reactors.X()) * 3 / count
        yield branch


def _line(dss: Any, name: str, nodes: list[int], branch: Branch) -> None:
    lines = dss.Lines
    lines.Name(name)
    currents = np.array([cmath.rect(own in PHASES, -own * 2 * math.pi / 3) for own in nodes])
    count = len(branch.phases[0])

    def positive_sequence(entries: list[float]) -> float:
        matrix: Any = np.reshape(entries, (len(nodes), len(nodes)))
        return float((currents.conj() @ matrix @ currents).real * lines.Length() / count)

    r_ohm, x_ohm = positive_sequence(lines.RMatrix()), positive_sequence(lines.XMatrix())
    branch.ohms = complex(r_ohm, x_ohm) * 3 / count
    nanofarads = positive_sequence(lines.CMatrix()) * count / 3
    branch.b_us = 2e-3 * math.pi * dss.Solution.Frequency() * nanofarads
    branch.is_switch = lines.IsSwitch() or bool(branch.closing)


def _transformer(dss: Any, name: str, count: int, base_kv: list[float], branch: Branch) -> None:
    transformers, rated_pu, r_percent = dss.Transformers, [], 0.0
    transformers.Name(name)
    for side, base in enumerate(base_kv):
        transformers.Wdg(side + 1)
        # The two halves of a centre-tapped winding each go to ground.
        is_grounded = len(branch.phases[side]) == 1 or (side and transformers.NumWindings() > 2)
        line_kv = transformers.kV() * (math.sqrt(3) if count == 1 and is_grounded else 1)
        rated_pu.append(line_kv * transformers.Tap() / base)
        r_percent += transformers.R()
    branch.ratio = rated_pu[0] / rated_pu[1]
    base_ohm = (rated_pu[1] * base_kv[1]) ** 2 * 1e3 / transformers.kVA()
    branch.ohms = complex(r_percent, transformers.Xhl()) / 100 * base_ohm
