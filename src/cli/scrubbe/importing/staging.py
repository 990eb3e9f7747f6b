"""Keeps the rows on disk until all have been read, and joins those of one account."""

from __future__ import annotations

import itertools
import marshal
import sqlite3
from typing import Any, Iterable, Iterator, NamedTuple, Optional

from scrubbe.importing import standing
from scrubbe.importing.rows import PROBLEM, STANDING, Row

STATE_ORDER = (None, "suspended", "revoked")


class Staged(NamedTuple):
    file: int
    line: int
    row: Row


def email_of(row: Row) -> Any:
    email = row.get("email")
    return email.lower() if isinstance(email, str) else None


def index_value(text: Any) -> Any:
    """SQLite takes no lone surrogate as text, and JSON may have one."""
    return None if text is None else str(text).encode(errors="surrogatepass")


def is_deleted(row: Row) -> bool:
    return bool(row[STANDING] & standing.DELETED == standing.DELETED)


def without_repeats(keys: list[Any]) -> list[Any]:
    """Of two entries for one key, the one that stops it counts."""
    kept: dict[str, Any] = {}

    for key in keys:
        is_known = isinstance(key, dict) and key.get("state") in STATE_ORDER
        name = is_known and (key.get("key") or key.get("sha256"))
        earlier = kept.setdefault(str(name or key), key)

        if name and STATE_ORDER.index(key.get("state")) > STATE_ORDER.index(
            earlier.get("state")
        ):
            kept[str(name)] = key

    return list(kept.values())


def join(row: Row, later: Row) -> None:
    """The earlier row's values count, but a block or a role from either does."""
    for name, value in later.items():
        if name == STANDING:
            row[name] |= value
        elif isinstance(value, list) and isinstance(row.get(name), list):
            row[name] += value
        elif row.get(name) is None:
            row[name] = value


def agree(row: Row, other: Row) -> bool:
    return all(
        None in pair or pair[0] == pair[1]
        for pair in ((row.get("id"), other.get("id")), (email_of(row), email_of(other)))
    )


class Staging:
    def __init__(self) -> None:
        # With no name, its file is private and gone when the command ends.
        self._database = sqlite3.connect("")
        self._database.execute("PRAGMA journal_mode = OFF")
        self._database.execute("CREATE TABLE rows (id, email, file, line, row)")
        self.joined = 0

        # The first row that another file's contradicts, and how.
        self.conflict: Optional[tuple[Staged, Staged, str]] = None

    def add(self, file: int, rows: Iterable[tuple[int, Row]]) -> None:
        self._database.executemany(
            "INSERT INTO rows VALUES (?, ?, ?, ?, ?)",
            (
                (
                    index_value(row.get("id")),
                    index_value(email_of(row)),
                    file,
                    line,
                    marshal.dumps(row),
                )
                for line, row in rows
                if row
            ),
        )

    def join_accounts(self) -> None:
        for column in ("id", "email"):
            self._database.execute(
                f"CREATE TEMP TABLE shared_{column} AS "
                f"SELECT {column}, rowid AS place FROM rows WHERE {column} IN "
                f"(SELECT {column} FROM rows GROUP BY 1 HAVING count(*) > 1) "
                "ORDER BY 1, 2"
            )
            shared = self._database.execute(f"SELECT * FROM shared_{column}")

            for _, group in itertools.groupby(shared, key=lambda each: bytes(each[0])):
                self._join_group([place for _, place in group], column == "email")

    def _join_group(self, places: list[int], by_email: bool) -> None:
        query = "SELECT file, line, row FROM rows WHERE rowid = ?"
        group = {
            place: self._decode(self._database.execute(query, (place,)).fetchone())
            for place in places
        }
        live = {each.file for each in group.values() if not is_deleted(each.row)}
        kept: dict[int, Row] = {}
        first = None

        for place, (file, _, row) in group.items():
            # Tables that keep deleted users let another sign up with the email.
            if by_email and is_deleted(row) and file in live:
                del row["email"]
            elif first is None:
                first = group[place]
            elif agree(first.row, row):
                join(first.row, row)
                self.joined += 1
                continue
            else:
                self._note_conflict(first, group[place], by_email)

            kept[place] = row

        self._database.executemany(
            "DELETE FROM rows WHERE rowid = ?",
            ((place,) for place in places if place not in kept),
        )
        self._database.executemany(
            "UPDATE rows SET email = ?, row = ? WHERE rowid = ?",
            (
                (index_value(email_of(row)), marshal.dumps(row), at)
                for at, row in kept.items()
            ),
        )

    def _note_conflict(self, first: Staged, later: Staged, by_email: bool) -> None:
        same, other = ("email", "id") if by_email else ("id", "email")
        problem = f"has the same {same}, with another {other}"

        if first.file == later.file:
            later.row[PROBLEM] = f"line {first.line} {problem}"
            del later.row["email"]  # which a later row may then have
        else:
            self.conflict = self.conflict or (first, later, problem)

    @staticmethod
    def _decode(stored: tuple[int, int, bytes]) -> Staged:
        return Staged(stored[0], stored[1], marshal.loads(stored[2]))

    def __len__(self) -> int:
        return int(self._database.execute("SELECT count(*) FROM rows").fetchone()[0])

    def __iter__(self) -> Iterator[Staged]:
        query = "SELECT file, line, row FROM rows ORDER BY rowid"
        return map(self._decode, self._database.execute(query))
