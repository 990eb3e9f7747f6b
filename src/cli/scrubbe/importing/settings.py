"""What the command line says about how to read the files."""

from __future__ import annotations

import dataclasses
from collections import Counter
from typing import Any, Collection, Optional

from scrubbe.importing.fields import IGNORE, Meaning, meaning_of, spelling

# Below that of any name.
CHOSEN_RANK = -1


@dataclasses.dataclass
class Settings:
    is_keys: bool
    joins_files: bool
    mapping: dict[str, str]  # a field for each column, as --map has it
    statuses: dict[str, str]  # by a word's spelling
    roles: list[str]
    all_verified: bool
    allows_unverified: bool
    date_order: Optional[str]
    email_domain: Optional[str]
    owner: Optional[str]
    environment: Optional[str]
    firebase_config: Optional[str]

    # For the summary: how often each remark has applied.
    remarks: Counter[str] = dataclasses.field(default_factory=Counter)

    # What one file of an export says about the others.
    shared: dict[str, Any] = dataclasses.field(default_factory=dict)

    unused_mapping: set[str] = dataclasses.field(init=False)

    def __post_init__(self) -> None:
        self.unused_mapping = set(self.mapping)

    def chosen(self, column: str, others: Collection[str] = ()) -> Optional[Meaning]:
        """By the column's very name, or by a spelling that is no other column's."""
        names = [column] if column in self.mapping else []
        names += [
            name
            for name in self.mapping
            if spelling(name) == spelling(column) and name not in others
        ]

        if not names:
            return None
        self.unused_mapping.discard(names[0])
        return Meaning(self.mapping[names[0]], CHOSEN_RANK)

    def ignores(self, column: str) -> bool:
        return self.chosen(column) == (IGNORE, CHOSEN_RANK)

    def count_known(self, names: list[str]) -> int:
        """For a row that may be a table's header; 0 if it is none."""
        if any("@" in name for name in names):
            return 0

        meanings = (
            self.chosen(n, names) or meaning_of(n, self.is_keys) for n in names if n
        )
        fields = {meaning.field for meaning in meanings if meaning}
        needed = {"key", "sha256"} if self.is_keys else {"email", "username", "id"}
        return len(fields) if fields & needed else 0
