"""CSV and TSV, as databases and spreadsheets save them."""

from __future__ import annotations

import collections
import csv
import functools
import itertools
import re
from typing import Any, Callable, Iterable, Iterator, Optional, TextIO

from scrubbe.errors import Unclear
from scrubbe.formats.text import Record, TextFile

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}

# How far down the header may be.
TITLE_ROWS_MAX = 50

NULLS = {"NULL", "\\N"}

# The frame and the last line that psql and mysql print around a table.
DECORATION = re.compile(r"[-+=|: ]*|\(\d+ rows?\)|\d+ rows? in set.*")

csv.field_size_limit(1 << 20)

# How many of a row's cells name a column that is of use; 0 if it is no header.
HeaderTest = Callable[[list[str]], int]


def read_cells(lines: Iterable[str], separator: str, **dialect: Any) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, **dialect)


def tidy(cell: str) -> str:
    return cell.strip().strip("\ufeff\u200b").strip()


def value_of(cell: str) -> Optional[str]:
    # Some exports write ="007", so that Excel keeps the text as it is.
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return None if cell in NULLS else cell


class Table:
    wrappers: list[dict[str, Any]] = []

    def __init__(
        self, file: TextFile, separator: str, header: list[str], header_line: int
    ) -> None:
        self._file = file
        self._separator = separator
        self._header = header
        self._header_line = header_line
        self.name = f"a table with {SEPARATORS[separator]}"

        # The same name twice would hide a column.
        self.columns: list[str] = []
        for number, name in enumerate(header, 1):
            while name in self.columns:
                name += "'"
            self.columns.append(name or f"column {number}")

    def __iter__(self) -> Iterator[Record]:
        quoting = self._quoting

        with self._file.open() as text:
            rows = self._rows(text, quoting)
            line = self._header_line + 1

            try:
                for row in rows:
                    cells: list[Any] = list(map(str.strip, row))

                    if self._is_data(cells, line):
                        if not NULLS.isdisjoint(cells) or '="' in "".join(cells):
                            cells = list(map(value_of, cells))
                        yield line, dict(zip(self.columns, cells))

                    line = self._header_line + rows.line_num + 1
            except csv.Error as error:
                raise Unclear(
                    f"a quote is stray or not closed ({error})",
                    'Put the cell in quotes, and write each quote in it as ""',
                    line,
                ) from None

    def _rows(self, text: TextIO, quoting: int) -> Any:
        lines = itertools.islice(text, self._header_line, None)
        return read_cells(lines, self._separator, strict=True, quoting=quoting)

    @functools.cached_property
    def _quoting(self) -> int:
        """Databases write tabs and bars with no quoting, so a quote may be text."""
        if self._separator in "\t|":
            with self._file.open() as text:
                try:
                    collections.deque(self._rows(text, csv.QUOTE_MINIMAL), maxlen=0)
                except csv.Error:
                    return csv.QUOTE_NONE
        return csv.QUOTE_MINIMAL

    def _is_data(self, cells: list[str], line: int) -> bool:
        """Gives a row that is data a cell for each column."""
        width = len(self._header)

        if len(cells) == width and any(cells) and cells[0][:1] not in ("-", "\ufeff"):
            return cells != self._header
        if DECORATION.fullmatch("".join(cells)) or [*map(tidy, cells)] == self._header:
            return False

        # A cell too many or too few may have moved a flag to another column.
        if any(cells[width:]) or any(self._header[len(cells):]):
            raise Unclear(
                f"the row has {len(cells)} cells, and the header {width}",
                "Give each row a cell for each column, and put a cell that has the "
                "separator in quotes",
                line,
            )

        cells += [""] * (width - len(cells))
        return True


def find_table(file: TextFile, head: str, count_known: HeaderTest) -> Optional[Table]:
    """The header is the first row with several known columns, or else with one."""
    best, most = None, 0

    for number, line in enumerate(head.split("\n")[:TITLE_ROWS_MAX], 1):
        for separator in SEPARATORS:
            names = list(map(tidy, next(read_cells([line], separator))))

            if count_known(names) > most:
                best, most = Table(file, separator, names, number), count_known(names)

        if most > 1:
            break

    return best
