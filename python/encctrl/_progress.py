"""One line on standard error that shows how a long call is going."""

from __future__ import annotations

import sys
import time
from typing import Self

# A call that ends sooner shows nothing.
_PATIENCE = 0.5
_REFRESH = 0.2
_BAR = 30


class Progress:
    """Draws in a terminal or a notebook, unless `show` says otherwise. Leaving clears the line."""

    def __init__(self, task: str, show: bool | None = None) -> None:
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._show = watched if show is None else show
        self._task = task
        self._started = time.monotonic()
        self._due = self._started + _PATIENCE
        self._width = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            print("\r" + " " * self._width, end="\r", file=sys.stderr, flush=True)

    def wait(self) -> None:
        """Show the time spent on a task whose length is not known."""
        self._draw(f"{time.monotonic() - self._started:.0f} s")

    def count(self, done: int, total: int) -> None:
        """Show the steps done, and the time left."""
        left = (time.monotonic() - self._started) * (total - done) / max(done, 1)
        bar = "#" * (_BAR * done // total)
        self._draw(f"[{bar:{_BAR}}] {done:,}/{total:,} steps, {left:.0f} s left")

    def _draw(self, state: str) -> None:
        if self._show and time.monotonic() >= self._due:
            self._due = time.monotonic() + _REFRESH
            line = f"{self._task}: {state}".ljust(self._width)
            self._width = len(line)
            print("\r" + line, end="", file=sys.stderr, flush=True)
