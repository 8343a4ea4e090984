"""A running search on standard error: one live line, or a log."""

import sys
from collections.abc import Callable

from ._native import Progress

Callback = Callable[[Progress], object]

# A search that is over sooner shows no live line.
QUIET_SECONDS = 0.5


class Display:
    """Shows each event and passes it on to the user's callback."""

    def __init__(self, callback: Callback | None, progress: bool | None, verbose: bool) -> None:
        if progress is None:
            progress = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self._callback, self._is_live, self._is_log, self._width = callback, progress, verbose, 0

    def __call__(self, event: Progress) -> bool:
        if self._is_log and event.found_by:
            print(f"{_line(event)}  by {event.found_by}", file=sys.stderr)
        elif self._is_live and not self._is_log and event.seconds >= QUIET_SECONDS:
            self._draw(_line(event))
        return bool(self._callback and self._callback(event))

    def close(self) -> None:
        if self._width:
            self._draw("")

    def _draw(self, line: str) -> None:
        print(line.ljust(self._width), end="\r", file=sys.stderr, flush=True)
        self._width = len(line)


def _line(event: Progress) -> str:
    figures = [("best", event.incumbent, ".4f"), ("bound", event.bound, ".4f")]
    figures += [("gap", event.gap, ".4%"), ("nodes", event.nodes, "d")]
    known = (f"{label} {value:{form}}" for label, value, form in figures if value is not None)
    return "  ".join([f"{event.seconds:.1f} s", *known])
