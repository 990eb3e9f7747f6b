"""All output passes through here, so that users' text cannot drive a terminal."""

from __future__ import annotations

import json
import sys
import unicodedata
from typing import Any, Iterable, Optional, Sequence

CONTROL_CATEGORIES = {"Cc", "Cf", "Cs", "Zl", "Zp"}

# Persian names and emoji need these, and they move nothing.
JOINERS = "\u200c\u200d"


def printable(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(
        ascii(character)[1:-1]
        if unicodedata.category(character) in CONTROL_CATEGORIES
        and character not in JOINERS
        else character
        for character in text
    )


def say(line: str = "") -> None:
    print(printable(line))


def tell(line: str) -> None:
    """For what a script that captures the result must not get."""
    sys.stdout.flush()
    print(printable(line), file=sys.stderr)


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=2))


def width_of(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(
        2 if unicodedata.east_asian_width(character) in "WF" else 1
        for character in text
        if unicodedata.category(character) not in ("Mn", "Me", "Cf")
    )


def print_table(rows: Iterable[Sequence[object]], indent: str = "") -> None:
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(width_of, column)) for column in zip(*cells)]

    for row in cells:
        padded = (
            cell + " " * (width - width_of(cell)) for cell, width in zip(row, widths)
        )
        print((indent + "  ".join(padded)).rstrip())


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def short_time(time: Optional[str]) -> str:
    """The API's times are in UTC."""
    return time[:16].replace("T", " ") + "Z" if time else "-"
