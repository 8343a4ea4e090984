"""Keyword arguments as the command's flags."""

import os
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

Branch = str | int | tuple[Any, Any]
"""As the command writes it, or its number from 1, or its two buses."""
Branches = str | int | Iterable[Branch]


def branch_list(branches: Branches) -> str:
    def spelt(branch: Any) -> str:
        if isinstance(branch, Integral):
            return f"#{branch}"
        return branch if isinstance(branch, str) else "-".join(map(str, branch))

    if isinstance(branches, Iterable) and not isinstance(branches, str):
        return ",".join(map(spelt, branches))
    return spelt(branches)


def arguments(flags: Mapping[str, Any]) -> list[str]:
    """`True` is a bare flag, and `False` or `None` is none."""
    words = []
    for key, value in flags.items():
        flag = "--" + key.replace("_", "-")
        if value is True:
            words.append(flag)
        elif value is not False and value is not None:
            words.append(f"{flag}={_text(key, value)}")
    return words


def _text(key: str, value: Any) -> str:
    if key == "switches":
        return branch_list(value)
    if key == "steps" and isinstance(value, tuple):
        return ":".join(map(str, value))
    return os.fsdecode(value) if isinstance(value, os.PathLike) else str(value)
