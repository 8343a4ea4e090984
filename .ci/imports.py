#!/usr/bin/env python3
"""Fails if modules of one folder import each other in a circle.

A module counts together with those below it. A name that a parent passes on belongs to the module
that defines it.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

Module = tuple[str, ...]

ROOT = Path(__file__).resolve().parent.parent
CRATES = ["src", "solver/src", "instances/src", "heuristics/src", "checker/src"]
USE = re.compile(r"^ *(?:pub\S* )?use ([^;]+);", re.MULTILINE)
INLINE = re.compile(r"\b(?:crate|super)(?:::\w+)+")


def expand(tree: str) -> Iterator[tuple[Module, str]]:
    """The path and the local name of each item of a `use`."""
    stack: list[Module] = [()]
    for item, mark in re.findall(r"([^{},]*)([{},]|$)", tree):
        path, _, alias = item.strip().partition(" as ")
        parts = stack[-1] + tuple(part for part in path.split("::") if part not in ("", "self"))
        if mark == "{":
            stack.append(parts)
        elif path:
            yield parts, alias or parts[-1]
        if mark == "}":
            stack.pop()


class Crate:
    def __init__(self, folder: Path) -> None:
        self.code: dict[Module, str] = {}
        for file in folder.rglob("*.rs"):
            parts = file.relative_to(folder).with_suffix("").parts
            if "tests" not in parts and parts != ("main",):
                text = file.read_text().partition("#[cfg(test)]\nmod tests {")[0]
                module = parts[:-1] if parts[-1] in ("mod", "lib") else parts
                self.code[module] = re.sub(r"//.*", "", text)
        self.uses = {
            module: [item for tree in USE.findall(code) for item in expand(tree)]
            for module, code in self.code.items()
        }

    def home(self, module: Module, path: Module) -> Module:
        """The module that defines what `path` names there."""
        for index, part in enumerate(path):
            passed_on = [own for own, name in self.uses[module] if name == part]
            if part == "crate":
                module = ()
            elif part == "super":
                module = module[:-1]
            elif (*module, part) in self.code:
                module = (*module, part)
            elif passed_on and passed_on[0] != path[index:] and passed_on[0][0] != part:
                return self.home(module, passed_on[0] + path[index + 1 :])
            else:
                break
        return module

    def circles(self) -> Iterator[str]:
        graph: dict[Module, set[Module]] = defaultdict(set)
        for module, code in self.code.items():
            inline = [tuple(path.split("::")) for path in INLINE.findall(USE.sub("", code))]
            for path in [path for path, _ in self.uses[module]] + inline:
                other = self.home(module, path)
                pairs = enumerate(zip(module, other, strict=False), start=1)
                if depth := next((depth for depth, (a, b) in pairs if a != b), 0):
                    graph[module[:depth]].add(other[:depth])
        while True:
            try:
                return TopologicalSorter(graph).prepare()
            except CycleError as error:
                circle = error.args[1][::-1]
                yield " -> ".join("::".join(module) for module in circle)
                graph[circle[0]].remove(circle[1])


if __name__ == "__main__":
    found = [f"{crate}: {circle}" for crate in CRATES for circle in Crate(ROOT / crate).circles()]
    sys.exit("\n".join(found) or None)
