"""Whether a record is blocked, deleted or unverified."""

from __future__ import annotations

import re
import shlex
import time
from typing import Any, Callable, Optional

from scrubbe.errors import Unclear
from scrubbe.importing import fields
from scrubbe.importing.fields import spelling
from scrubbe.importing.plan import Plan
from scrubbe.importing.settings import Settings
from scrubbe.importing.values import as_flag, is_nothing, shown

# A standing is a sum of these. With neither of the last two, nothing was said.
ACTIVE, BLOCKED, DELETED, UNVERIFIED, VERIFIED = 0, 1, 2 | 1, 4, 8

# What --status may say, and the word by which it names an empty cell.
STATUSES = {"active": ACTIVE, "blocked": BLOCKED, "unverified": UNVERIFIED}
EMPTY_WORD = "empty"

STATUS_WORDS = [
    (re.compile(pattern), standing)
    for pattern, standing in (
        (f"{fields.ACTIVE}|ok|normal|approved|valid", ACTIVE),
        (f"{fields.BLOCKED}|expired|inaktiv", BLOCKED),
        (fields.DELETED, DELETED),
        (fields.UNVERIFIED, UNVERIFIED),
        (fields.VERIFIED, VERIFIED),
    )
]

# For each field: what it says when it is set, and when it is not.
EFFECTS = {
    "isActive": (ACTIVE, BLOCKED),
    "status": (ACTIVE, BLOCKED),
    "blocked": (BLOCKED, ACTIVE),
    "deleted": (DELETED, ACTIVE),
    "blockedUntil": (BLOCKED, ACTIVE),
    "emailVerified": (VERIFIED, UNVERIFIED),
    "unverified": (UNVERIFIED, VERIFIED),
}

# Beside one of these, "state" is likely to be part of an address.
ADDRESS_COLUMNS = {"city", "zip", "zipcode", "postcode", "postalcode", "street"}

# Only so many of a column's values are remembered: flags have few, and times many.
KNOWN_VALUES_MAX = 64

FOR_A_TIME = "Blocked only for a time, but will stay so until you enable them"

ReadTime = Callable[[Any], Optional[float]]


class Column:
    """Reads one column that has a say in the standing."""

    def __init__(
        self, name: str, field: str, plan: Plan, settings: Settings, read_time: ReadTime
    ) -> None:
        self.name = name
        self._field = field
        self._settings = settings
        self._read_time = read_time
        self._when_set, self._when_unset = EFFECTS[field]
        self._known: dict[Any, int] = {}
        self._may_be_address = spelling(name) == "state" and not (
            ADDRESS_COLUMNS.isdisjoint(map(spelling, plan.names))
            or plan.is_chosen(name)
        )

        # Exports leave out a time that is not set, but rarely a flag that is false.
        is_time = re.search(f"^date|{fields.SINCE}$", spelling(name))
        self._when_missing = (
            UNVERIFIED if field == "emailVerified" and is_time else ACTIVE
        )

        self._first_blank = 0
        self._seen = set[int]()

    def read(self, record: dict[str, Any], line: int) -> int:
        if self.name not in record:
            return self._when_missing

        value = record[self.name]

        if value == "":
            self._first_blank = self._first_blank or line
        if isinstance(value, str) and value in self._known:
            return self._known[value]

        standing = self._read_value(value)

        if not is_nothing(value):
            self._seen.add(standing)
        if isinstance(value, str) and self._field != "blockedUntil":
            if len(self._known) < KNOWN_VALUES_MAX:
                self._known[value] = standing
        return standing

    def check_blanks(self) -> None:
        """In a spreadsheet that only ticks the active ones, a blank means blocked."""
        if (
            self._field == "isActive"
            and self._first_blank
            and self._seen == {ACTIVE}
            and EMPTY_WORD not in self._settings.statuses
        ):
            raise Unclear(
                f"{self.name} is empty here and false nowhere, so empty may be false",
                f"Add --status {EMPTY_WORD}=blocked or --status {EMPTY_WORD}=active",
                self._first_blank,
            )

    def _read_value(self, value: Any) -> int:
        statuses = self._settings.statuses

        # A list is of others, such as the users whom this one has blocked.
        if isinstance(value, list) and self._field in ("blocked", "deleted"):
            return ACTIVE

        if is_nothing(value):
            if self._field in ("isActive", "status"):
                return STATUSES[statuses.get(EMPTY_WORD, "active")]
            return UNVERIFIED if self._field == "emailVerified" else ACTIVE

        word = word_of(value)

        if word in statuses and (
            self._field == "status" or self._is_set(value) is None
        ):
            return STATUSES[statuses[word]]

        # One system's status 1 is another's 0.
        is_code = self._field == "status" and not word.isalpha()
        is_set = None if is_code else self._is_set(value)

        if is_set is not None:
            return self._when_set if is_set else self._when_unset
        return self._read_word(value, word)

    def _is_set(self, value: Any) -> Optional[bool]:
        flag = as_flag(value)

        if flag is not None or self._field in ("isActive", "status"):
            return flag

        try:
            seconds = self._read_time(value)
        except Unclear:
            # Whichever comes first, day or month, it is set.
            if self._field == "blockedUntil":
                raise
            return True

        # Some tables mark a row with its id, or with a code for the reason.
        if seconds is None:
            is_mark = (
                self._field in ("blocked", "deleted")
                and str(value).removeprefix("-").isdecimal()
            )
            return int(value) != 0 if is_mark else None
        if self._field != "blockedUntil":
            return seconds > 0

        # Some systems write a year far ahead for "for good".
        left = seconds - time.time()
        self._settings.remarks[FOR_A_TIME] += 0 < left < 10 * 365 * 86400
        return left > 0

    def _read_word(self, value: Any, word: str) -> int:
        for pattern, standing in STATUS_WORDS:
            if pattern.fullmatch(word):
                return standing

        if self._may_be_address:
            return ACTIVE

        can_be_named = shown(value) != "its value" and not isinstance(
            value, (dict, list)
        )
        cure = f"Add --map {shlex.quote(self.name + '=ignore')}"

        if can_be_named:
            flag = shlex.quote(f"{str(value).strip()}=active")
            cure = f"Add --status {flag}, =blocked or =unverified; or a{cure[1:]}"

        kind = (
            "known status" if self._field == "status" else "flag, time or known status"
        )
        raise Unclear(f"{self.name}: {shown(value)} is no {kind}", cure)


def word_of(value: Any) -> str:
    """As --status has it. A number keeps its sign."""
    text = str(value).strip()
    return text if re.fullmatch(r"-?\d+", text) else spelling(text) or text
