"""JSON Lines, arrays of objects, and such arrays inside an object, as a stream."""

from __future__ import annotations

import io
import json
import re
from typing import Any, Iterator, Optional, TextIO

from scrubbe.errors import Unclear
from scrubbe.formats.text import PIECE_SIZE, Record, TextFile

# A value of up to this many characters is always parsed in one go.
LOOK_AHEAD = PIECE_SIZE // 4
VALUE_MAX = 64 * PIECE_SIZE

# The members in which exports and APIs keep their records.
LISTS = set(
    "users accounts consumers list nodes data rows records items results".split()
)
LIST_HOLDERS = {"data", "node", "result"}

# An object that has one of these is a record, whatever lists it has.
RECORD_MARKS = {"email", "password", "username", "scrubbeformat"}

SPACE = re.compile(r"[\s\ufeff]*")


def refuse_repeats(members: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(members)

    if len(result) < len(members) and any(result[n] != v for n, v in members):
        raise ValueError("an object has one name twice, with two values")
    return result


def read_constant(name: str) -> Optional[float]:
    """Data frames write NaN for what is missing."""
    return None if name == "NaN" else float(name)


DECODER = json.JSONDecoder(
    object_pairs_hook=refuse_repeats, parse_constant=read_constant
)


class Scanner:
    def __init__(self, text: TextIO, line: int = 1) -> None:
        self._text = text
        self._buffer = ""
        self._at = 0
        self._is_all_read = False
        self.line = line
        self.last_value = (line, "")  # where it began, and its text

    def peek(self) -> str:
        """The next character that is not a space; empty at the end."""
        while True:
            if len(self._buffer) - self._at < LOOK_AHEAD:
                self._read_more()

            space = SPACE.match(self._buffer, self._at)
            if not space or space.end() == self._at:
                return self._buffer[self._at:self._at + 1]
            self._move_to(space.end())

    def take(self, character: str) -> bool:
        is_next = self.peek() == character
        self._at += is_next
        return is_next

    def require(self, character: str) -> None:
        if not self.take(character):
            raise self.error(f"Expecting '{character}'" if self.peek() else "cut short")

    def error(self, cause: str, at: Optional[int] = None) -> Unclear:
        line = self.line + self._buffer.count("\n", self._at, at or self._at)
        return Unclear(f"this is not valid JSON ({cause})", line=line)

    def take_record(self) -> Optional[dict[str, Any]]:
        """None, with nothing taken, for an object that is large, wrong or a wrapper."""
        try:
            members, end = DECODER.raw_decode(self._buffer, self._at)
        except ValueError:
            return None

        if is_wrapper(members):
            return None
        self._move_to(end)
        return dict(members)

    def take_value(self) -> Any:
        self.peek()

        while True:
            try:
                value, end = DECODER.raw_decode(self._buffer, self._at)
            except json.JSONDecodeError as error:
                may_go_on = error.msg.startswith("Unterminated") or (
                    len(self._buffer) - error.pos < len("\\u0000\\u0000")
                )
                if not may_go_on or self._is_all_read:
                    raise self.error(error.msg.removesuffix(" at"), error.pos) from None
                if len(self._buffer) > VALUE_MAX:
                    raise Unclear("a value is over 64 MiB", line=self.line) from None
                self._read_more()
            except ValueError as error:
                raise self.error(str(error)) from None
            else:
                self.last_value = self.line, self._buffer[self._at:end]
                self._move_to(end)
                return value

    def _move_to(self, end: int) -> None:
        self.line += self._buffer.count("\n", self._at, end)
        self._at = end

    def _read_more(self) -> None:
        if not self._is_all_read:
            rest = self._buffer[self._at:]
            piece = self._text.read(max(PIECE_SIZE, len(rest)))
            self._buffer, self._at, self._is_all_read = rest + piece, 0, not piece


def is_record(members: dict[str, Any]) -> bool:
    return not RECORD_MARKS.isdisjoint(map(str.lower, members))


def is_wrapper(members: dict[str, Any]) -> bool:
    return not is_record(members) and any(
        (is_list_of_objects(value) and (len(members) == 1 or name.lower() in LISTS))
        or (name in LIST_HOLDERS and isinstance(value, dict) and is_wrapper(value))
        for name, value in members.items()
    )


def is_heading(members: dict[str, Any]) -> bool:
    """phpMyAdmin writes two of these before a table."""
    return members.get("type") in ("header", "database") and not is_record(members)


def is_list_of_objects(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


class JsonRecords:
    name = "JSON"
    columns = None

    def __init__(self, file: TextFile) -> None:
        self._file = file

        # What stood around the records, once they have all been read.
        self.wrappers: list[dict[str, Any]] = []

    def __iter__(self) -> Iterator[Record]:
        self._found_wrappers: list[dict[str, Any]] = []

        with self._file.open() as text:
            scanner = Scanner(text)
            try:
                while scanner.peek():
                    yield from self._read_any(scanner)
                    scanner.take(",")
            except RecursionError:
                raise scanner.error("nested too deeply") from None

        self.wrappers = self._found_wrappers

    def _read_any(self, scanner: Scanner) -> Iterator[Record]:
        start, line = scanner.peek(), scanner.line

        if start == "{" and (record := scanner.take_record()) is not None:
            if record and not is_heading(record):
                yield line, record
        elif scanner.take("{"):
            yield from self._read_members(scanner, line)
        elif scanner.take("["):
            while not scanner.take("]"):
                yield from self._read_any(scanner)
                if scanner.peek() != "]":
                    scanner.require(",")
        else:
            raise scanner.error("Expecting an object" if start else "cut short")

    def _read_members(self, scanner: Scanner, line: int) -> Iterator[Record]:
        """One at a time, so that a list of any length takes no memory."""
        members: dict[str, Any] = {}
        has_records = False

        while not scanner.take("}"):
            if scanner.peek() != '"':
                scanner.require('"')
            name = scanner.take_value()
            scanner.require(":")

            if self._holds_records(name, scanner, members):
                has_records = True
                yield from self._read_any(scanner)
            else:
                value = scanner.take_value()
                if members.setdefault(name, value) != value:
                    raise scanner.error("an object has one name twice, with two values")

            if scanner.peek() != "}":
                scanner.require(",")

        if has_records:
            self._found_wrappers.append(members)
        elif len(members) == 1 and is_list_of_objects(value):
            # A database tool names its one list after the table or the query.
            start, text = scanner.last_value
            yield from self._read_any(Scanner(io.StringIO(text), start))
        else:
            yield line, members

    @staticmethod
    def _holds_records(name: str, scanner: Scanner, earlier: dict[str, Any]) -> bool:
        if is_record(earlier):
            return False
        if scanner.peek() == "{":
            return name in LIST_HOLDERS
        return scanner.peek() == "[" and name.lower() in LISTS
