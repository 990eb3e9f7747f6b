"""The password files of Apache and of nginx's auth_basic."""

from __future__ import annotations

import re
from typing import Any, Iterator

from scrubbe.errors import Unclear
from scrubbe.formats.text import Record, TextFile

# A third part is a comment.
ENTRY = re.compile(r"(?P<name>[^:#][^:]*):(?P<hash>[^:]*)(:.*)?")
HASHED_ENTRY = re.compile(r"#*\s*(?P<name>[^:#,;\t]+):(?P<hash>[${][^:\s]+)(:.*)?")


def is_htpasswd(head: str) -> bool:
    return any(HASHED_ENTRY.fullmatch(line.strip()) for line in head.split("\n"))


class Htpasswd:
    name = "htpasswd"
    columns = ["user", "password", "commented out"]
    wrappers: list[dict[str, Any]] = []

    def __init__(self, file: TextFile) -> None:
        self._file = file

    def __iter__(self) -> Iterator[Record]:
        """A user whose only line is commented out has been locked out."""
        locked: dict[str, Record] = {}

        for number, line in self._lines():
            if line.startswith("#") and (entry := HASHED_ENTRY.fullmatch(line)):
                locked[entry["name"].lower()] = number, self._record(entry, True)

        for number, line in self._lines():
            if line.startswith("#"):
                continue
            if not (entry := ENTRY.fullmatch(line)):
                raise Unclear("the line is not NAME:HASH", "Begin it with #", number)

            locked.pop(entry["name"].lower(), None)

            # passwd -l locks a user with a "!" before the hash.
            yield number, self._record(entry, entry["hash"].startswith("!"))

        yield from locked.values()

    def _record(self, entry: re.Match[str], is_locked: bool) -> dict[str, Any]:
        cells = entry["name"], entry["hash"].lstrip("!"), is_locked
        return dict(zip(self.columns, cells))

    def _lines(self) -> Iterator[tuple[int, str]]:
        with self._file.open() as text:
            yield from filter(lambda each: each[1], enumerate(map(str.strip, text), 1))
