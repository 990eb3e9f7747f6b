"""How each column of one file is read."""

from __future__ import annotations

import re
from collections import defaultdict

from scrubbe.errors import Unclear, map_option
from scrubbe.importing.fields import (
    IGNORE,
    STANDING_FIELDS,
    Meaning,
    meaning_of,
    spelling,
)
from scrubbe.importing.settings import CHOSEN_RANK
from scrubbe.importing.standing_names import guess_field
from scrubbe.sources.source import Source

# A row's second choice for one of these could be about something else.
ONE_COLUMN_FIELDS = ("id", "emailVerified", "key", "sha256")

# Every column for one of these counts.
ADDING_FIELDS = {"roles", "scopes", "secondFactor", *STANDING_FIELDS}

FOREIGN_KEY = re.compile(r".*([_ ][iI][dD]|[a-z]I[dD])")


class Plan:
    def __init__(self, source: Source) -> None:
        self._settings = source.settings
        self.names = source.columns()
        meanings = {column: self._meaning(source, column) for column in self.names}

        # The columns of each field, in the order in which they count.
        self.columns: dict[str, list[str]] = defaultdict(list)
        self.ranks = {column: meaning.rank for column, meaning in meanings.items()}

        for column in sorted(meanings, key=self.ranks.__getitem__):
            self.columns[meanings[column].field].append(column)

        self._unknown = [
            column
            for column in self.columns.pop(IGNORE, ())
            if not self.is_chosen(column)
        ]

        if self._settings.is_keys:
            self._require_one_key()
        elif not source.name:
            self._choose_id()
        self._drop_second_choices()

    def _meaning(self, source: Source, column: str) -> Meaning:
        if chosen := self._settings.chosen(column, self.names):
            return chosen
        for name, field in source.mapping.items():
            if spelling(name) == spelling(column):
                return Meaning(field)
        return meaning_of(column, self._settings.is_keys) or Meaning(IGNORE)

    def _require_one_key(self) -> None:
        """Beside a secret, a "key" is often a public name."""
        keys = self.columns["key"]

        if len(keys) > 1 and not self.is_chosen(keys[0]):
            raise Unclear(
                f"either {keys[0]} or {keys[1]} may be what clients send",
                f"Name it, as with {map_option(keys[1], 'key')}",
            )

    def _choose_id(self) -> None:
        """In a table that only adds to users, such as of roles, id is the row's own."""
        ids = self.columns["id"]
        has_people = self.has("email") or self.has("username")
        user_ids = [column for column in ids[1:] if spelling(column) == "userid"]

        if not ids or self.is_chosen(ids[0]) or spelling(ids[0]) != "id":
            return
        if user_ids and not has_people:
            self.columns["id"] = user_ids
            return

        if has_people:
            rivals = user_ids if self._settings.joins_files else []
        else:
            rivals = [
                column
                for column in self.names
                if FOREIGN_KEY.fullmatch(column) and not self.is_chosen(column)
            ]

        if rivals:
            rival = rivals[0]
            raise Unclear(
                f"either {ids[0]} or {rival} may be the user's id",
                f"Add {map_option(rival, 'id')} " f"or {map_option(rival, 'ignore')}",
            )

    def _drop_second_choices(self) -> None:
        for field, columns in self.columns.items():
            if columns and (
                field in ONE_COLUMN_FIELDS
                or (self.is_chosen(columns[0]) and field not in ADDING_FIELDS)
            ):
                best = self.ranks[columns[0]]
                columns[:] = [each for each in columns if self.ranks[each] == best]

    def twins(self) -> list[tuple[str, str]]:
        """Pairs of columns that have the same claim to one field."""
        return [
            (first, second)
            for field, columns in self.columns.items()
            for first, second in zip(columns, columns[1:])
            if field not in ADDING_FIELDS and self.ranks[first] == self.ranks[second]
        ]

    def has(self, field: str) -> bool:
        return bool(self.columns.get(field))

    def is_chosen(self, column: str) -> bool:
        return self.ranks[column] == CHOSEN_RANK

    def fields(self) -> dict[str, str]:
        """The field of each column that is used, in the file's order."""
        used = {
            each: field for field, columns in self.columns.items() for each in columns
        }
        return {column: used[column] for column in self.names if column in used}

    def ignored(self) -> list[str]:
        used = self.fields()
        return [column for column in self.names if column not in used]

    def doubtful(self) -> dict[str, str]:
        """The ignored columns that may lock people out, with the field of each."""
        return {
            column: field for column in self._unknown if (field := guess_field(column))
        }
