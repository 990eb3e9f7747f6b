"""The CSV of "firebase auth:export", which has no header."""

from __future__ import annotations

import csv
import re
from typing import Any, Iterator

from scrubbe.errors import Unclear
from scrubbe.formats.text import Record, TextFile

# Named as in its JSON. Between them are a photo and four providers' accounts.
PLACES = {
    "localId": 0,
    "email": 1,
    "emailVerified": 2,
    "passwordHash": 3,
    "salt": 4,
    "displayName": 5,
    "createdAt": 23,
    "phoneNumber": 25,
    "disabled": 26,
    "customAttributes": 27,
}
PROVIDERS = slice(7, 23)
WIDTH = 28

# Some versions write this JSON with no quotes around it.
BARE_ATTRIBUTES = re.compile(r",(\{.*\}),?$")


def cells_of(line: str) -> list[str]:
    bare = BARE_ATTRIBUTES.search(line)
    cells: list[str] = next(csv.reader([line[: bare.start()] if bare else line]), [])
    return cells + [bare[1]] if bare else cells


def is_row(cells: list[str]) -> bool:
    return (
        len(cells) > PLACES["disabled"]
        and not any(cells[WIDTH:])
        and all(
            cells[PLACES[name]].lower() in ("true", "false", "")
            for name in ("emailVerified", "disabled")
        )
        and re.fullmatch(r"\d*", cells[PLACES["createdAt"]]) is not None
    )


def is_firebase_csv(head: str) -> bool:
    return is_row(cells_of(head.strip().partition("\n")[0]))


class FirebaseCsv:
    name = "a table with commas"
    columns = [*PLACES, "providerUserInfo"]
    wrappers: list[dict[str, Any]] = []

    def __init__(self, file: TextFile) -> None:
        self._file = file

    def __iter__(self) -> Iterator[Record]:
        with self._file.open() as text:
            for number, line in enumerate(map(str.strip, text), 1):
                cells = cells_of(line)

                if is_row(cells):
                    record = {n: (cells + [""])[at] for n, at in PLACES.items()}
                    yield number, {**record, "providerUserInfo": any(cells[PROVIDERS])}
                elif any(cells):
                    raise Unclear(
                        "the row lacks Firebase's columns",
                        "Export again, to a file whose name ends in .json",
                        number,
                    )
