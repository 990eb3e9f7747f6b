"""A file whose columns say what they are by their names."""

from __future__ import annotations

from typing import Any, Iterable, Iterator, Optional

from scrubbe.errors import Unclear
from scrubbe.formats.detection import Format
from scrubbe.formats.text import Record, TextFile
from scrubbe.importing.fields import spelling
from scrubbe.importing.flattening import flatten, may_hold_json
from scrubbe.importing.settings import Settings
from scrubbe.importing.times import looks_like_time

Columns = dict[str, Any]

COLUMNS_MAX = 1000

# What reading an export raises where a member is missing or of another type.
WRONG_SHAPE = (AttributeError, LookupError, TypeError, ValueError)


class Unusable(str):
    """In place of a password hash: why its row has to fail."""


def names_in(records: Iterable[Record]) -> list[str]:
    """In the order in which they first appear."""
    names: Columns = {}

    for line, record in records:
        names.update(record)
        if len(names) > COLUMNS_MAX:
            raise Unclear(f"the file has over {COLUMNS_MAX} columns", line=line)

    return list(names)


def objects_in(value: Any) -> list[Columns]:
    """The objects of a list that may be missing, or of another shape."""
    return (
        [each for each in value if isinstance(each, dict)]
        if isinstance(value, list)
        else []
    )


def object_at(value: Any, *names: str) -> Columns:
    for name in names:
        value = value.get(name) if isinstance(value, dict) else None
    return value if isinstance(value, dict) else {}


class Source:
    """A subclass knows one system's export, and rewrites its records."""

    name = ""

    # The fields of the columns whose names would not tell, or would mislead.
    mapping: dict[str, str] = {}

    # The columns that rewrite() reads, which a table may spell in another way.
    reads: tuple[str, ...] = ()

    # None where it may hold either.
    holds_keys: Optional[bool] = None

    def __init__(self, file: TextFile, format: Format, settings: Settings) -> None:
        self.file = file
        self.format = format
        self.settings = settings

        # How many users the last reading left out, since none could sign in again.
        self.anonymous = 0

        # Those in which columns() has seen a time.
        self.time_columns: set[str] = set()

    @staticmethod
    def matches(names: set[str], format: Format) -> bool:
        """names has the spelling of each column, and of each member of a wrapper."""
        return True

    def rewrite(self, record: Columns) -> Iterator[Columns]:
        yield record

    def columns(self) -> list[str]:
        return self._plain_columns() or names_in(map(self._note_times, self.records()))

    def records(self) -> Iterator[Record]:
        return iter(self.format) if self._plain_columns() else self._rewritten()

    def _note_times(self, record: Record) -> Record:
        for column, value in record[1].items():
            if column not in self.time_columns and looks_like_time(value):
                self.time_columns.add(column)
        return record

    def _plain_columns(self) -> Optional[list[str]]:
        """Those of a table whose rows can be taken as they are."""
        is_plain = type(self).rewrite is Source.rewrite and not any(
            map(may_hold_json, self.format.columns or ())
        )
        return self.format.columns if is_plain else None

    def _rewritten(self) -> Iterator[Record]:
        self.anonymous = 0
        own_names = {spelling(name): name for name in self.reads}
        renamed = [own_names.get(spelling(n), n) for n in self.format.columns or ()]

        for line, record in self.format:
            if renamed and own_names:
                record = dict(zip(renamed, record.values()))
            try:
                for rewritten in self.rewrite(record):
                    yield line, flatten(rewritten)
            except Unclear as unclear:
                unclear.line = line
                raise
            except WRONG_SHAPE:
                raise Unclear(
                    f"the record is not as {self.name} writes it", line=line
                ) from None
