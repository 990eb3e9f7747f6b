"""Turns one file's records into rows in the API's terms."""

from __future__ import annotations

import functools
from typing import Any, Callable, Iterator, Optional

from scrubbe.errors import Unclear, map_option
from scrubbe.importing import standing, times
from scrubbe.importing.fields import STANDING_FIELDS, TERM_FIELDS
from scrubbe.importing.plan import Plan
from scrubbe.importing.values import as_json, is_nothing, is_of_our_shape, shown
from scrubbe.sources.source import Columns, Source

# What POST import takes, and members that start with "_", which stay here.
Row = dict[str, Any]

# The row's standing; why it fails without being sent; a key's file and line.
STANDING, PROBLEM, PLACE = "_standing", "_problem", "_place"

Reader = Callable[[Any], Any]

# A name such as Nan or None is a name.
TEXT_FIELDS = {"firstName", "lastName", "name"}


class RowReader:
    """A subclass reads users or keys."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.settings = source.settings
        self.plan = Plan(source)
        self._twins = self.plan.twins()
        self._standing_columns = [
            standing.Column(column, field, self.plan, source, self._parse_time)
            for field in STANDING_FIELDS
            for column in self.plan.columns.get(field, ())
        ]
        self._doubtful_columns = [
            standing.DoubtfulColumn(column, field, self.plan, source, self._parse_time)
            for column, field in self.plan.doubtful().items()
        ]
        self._steps = [
            (column, field, reader)
            for field, reader in self.readers().items()
            for column in self.plan.columns.get(field, ())
        ]

    def readers(self) -> dict[str, Reader]:
        """For each field but those of the standing."""
        raise NotImplementedError

    def make_row(self, values: Columns, line: int) -> Row:
        raise NotImplementedError

    def standing_from(self, column: str, said: int) -> int:
        """What the column has said, as it counts for the row."""
        raise NotImplementedError

    def rows(self, on_unclear: Callable[[Unclear], None]) -> Iterator[tuple[int, Row]]:
        for line, record in self.source.records():
            try:
                yield line, self.make_row(self._values_of(record, line), line)
            except Unclear as unclear:
                unclear.line = line
                on_unclear(unclear)

        for column in self._standing_columns:
            column.finish()

    def _values_of(self, record: Columns, line: int) -> Columns:
        """The first column with a value gives a field; lists add up."""
        values: Columns = {STANDING: standing.ACTIVE}

        for first, second in self._twins:
            self._require_same(record, first, second)

        for column, field, reader in self._steps:
            value = record.get(column)

            if (
                value is None
                or value == ""
                or field not in TEXT_FIELDS
                and is_nothing(value)
            ):
                continue
            try:
                if field not in values:
                    values[field] = reader(value)
                elif isinstance(values[field], list):
                    values[field] += reader(value)
            except Unclear as unclear:
                ignore = f"Add {map_option(column, 'ignore')}"
                raise Unclear(
                    f"{column}: {unclear.cause}", unclear.cure or ignore
                ) from None

        for each in self._standing_columns:
            values[STANDING] |= self.standing_from(each.name, each.read(record, line))
        for doubtful in self._doubtful_columns:
            doubtful.check(record, line, values[STANDING])
        return values

    @staticmethod
    def _require_same(record: Columns, first: str, second: str) -> None:
        one, other = record.get(first), record.get(second)

        if not (is_nothing(one) or is_nothing(other) or str(one) == str(other)):
            raise Unclear(
                f"the columns {first} and {second} disagree",
                f"Leave one out, as with {map_option(second, 'ignore')}",
            )

    def term_readers(self) -> dict[str, Reader]:
        return {
            field: functools.partial(self._as_terms, field) for field in TERM_FIELDS
        }

    def _as_terms(self, field: str, value: Any) -> Any:
        terms = as_json(value)

        if is_of_our_shape(field, terms):
            return terms
        self.settings.remarks[f"Had {field} of another shape, which was left out"] += 1
        return None

    def as_time(self, value: Any) -> Optional[str]:
        seconds = self._parse_time(value)

        if seconds is None:
            raise Unclear(f"{shown(value)} is not a time such as 2031-01-31 12:00")
        return times.format_time(seconds) if seconds else None

    def _parse_time(self, value: Any) -> Optional[float]:
        return times.parse_time(value, lambda: self._date_order)

    @functools.cached_property
    def _date_order(self) -> Optional[str]:
        """A day past the 12th, anywhere in the file, shows it."""
        if self.settings.date_order:
            return self.settings.date_order

        day_first = self.source.file.has(times.DAY_FIRST)
        if day_first == self.source.file.has(times.MONTH_FIRST):
            return None
        return "dmy" if day_first else "mdy"
