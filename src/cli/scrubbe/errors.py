"""What ends a command with a message and no traceback."""

from __future__ import annotations

import shlex


class Failure(Exception):
    """Each argument is one line that names a cause and, if there is one, its cure."""


class NothingImported(Failure):
    def __init__(self, *doubts: str) -> None:
        super().__init__(*doubts[:-1], f"{doubts[-1]} Nothing was imported.")


class Unclear(Exception):
    """Something in a file cannot be read with certainty, so nothing is imported."""

    def __init__(self, cause: str, cure: str = "", line: int = 0) -> None:
        super().__init__(cause)
        self.cause = cause
        self.cure = cure
        self.line = line

    def in_file(self, name: str) -> str:
        cure = f" {self.cure}." if self.cure else ""
        return f"{place(name, self.line)}: {self.cause}.{cure}"


def place(name: str, line: int) -> str:
    return f"{name}, line {line}" if line else name


def map_option(column: str, field: str) -> str:
    """As it can be pasted into a shell."""
    return f"--map {shlex.quote(f'{column}={field}')}"
