"""A progress bar on standard error, if that is a terminal."""

from __future__ import annotations

import os
import sys
import time

from scrubbe.terminal import printable

REDRAW_SECONDS = 0.1
BAR_WIDTH = 30


class Progress:
    def __init__(self, label: str, total: int = 0) -> None:
        """Without a total it shows a count."""
        self._label = printable(label)
        self._total = total
        self._is_shown = sys.stderr.isatty()
        self._due = time.monotonic() + REDRAW_SECONDS
        self._drawn = 0

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        if self._drawn:
            self._draw("")

    def update(self, done: int) -> None:
        if not self._is_shown or time.monotonic() < self._due:
            return
        self._due = time.monotonic() + REDRAW_SECONDS

        if not self._total:
            self._draw(f"{done:,} {self._label}")
            return

        share = min(done / self._total, 1)
        bar = "#" * int(share * BAR_WIDTH)
        self._draw(f"[{bar:-<{BAR_WIDTH}}] {share:4.0%} {self._label}")

    def _draw(self, line: str) -> None:
        # A line that wraps could not be drawn over.
        line = line[: (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1]
        sys.stderr.write(f"\r{line:{self._drawn}}" + ("" if line else "\r"))
        sys.stderr.flush()
        self._drawn = len(line)
