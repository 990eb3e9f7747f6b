"""Whether a record is blocked, deleted or unverified."""

from __future__ import annotations

import re
import shlex
import time
from typing import Any, Callable, Optional

from scrubbe.errors import Unclear, map_option
from scrubbe.importing import standing_names as names
from scrubbe.importing import times
from scrubbe.importing.fields import spelling
from scrubbe.importing.plan import Plan
from scrubbe.importing.values import as_flag, is_nothing, shown
from scrubbe.sources.source import Source

# A standing is a sum of these. With neither of the last two, nothing was said.
ACTIVE, BLOCKED, DELETED, UNVERIFIED, VERIFIED = 0, 1, 2 | 1, 4, 8

# What --status may say, and the word by which it names an empty cell.
STATUSES = {"active": ACTIVE, "blocked": BLOCKED, "unverified": UNVERIFIED}
EMPTY_WORD = "empty"

# Such as "ldap_blocked", but not "unblocked".
QUALIFIER = "(?!un|no|never)[a-z]*"
AWAITED = f"(?:pending|awaiting|needs){names.EMAIL}?(?:verification|confirmation)"

STATUS_WORDS = [
    (re.compile(pattern), standing)
    for pattern, standing in (
        (f"{names.ACTIVE}|ok|normal|approved", ACTIVE),
        (f"{QUALIFIER}(?:{names.BLOCKED})|expired|notactive|invalid", BLOCKED),
        (f"{QUALIFIER}(?:{names.DELETED})", DELETED),
        (f"{names.EMAIL}?{names.UNVERIFIED}|{AWAITED}", UNVERIFIED),
        (names.VERIFIED, VERIFIED),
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

# Beside one of these, a "state" with no known status is part of an address.
ADDRESS_COLUMNS = {"city", "zip", "zipcode", "postcode", "postalcode", "street"}

# Only so many of a column's values are remembered: flags have few, and times many.
KNOWN_VALUES_MAX = 64

FOR_A_TIME = "Blocked only for a time, but will stay so until you enable them"

ReadTime = Callable[[Any], Optional[float]]


def standing_of_word(word: str) -> Optional[int]:
    found = (standing for pattern, standing in STATUS_WORDS if pattern.fullmatch(word))
    return next(found, None)


class Column:
    """Reads one column that has a say in the standing."""

    def __init__(
        self, name: str, field: str, plan: Plan, source: Source, read_time: ReadTime
    ) -> None:
        self.name = name
        self._field = field
        self._source = source
        self._statuses = source.settings.statuses
        self._read_time = read_time
        self._when_set, self._when_unset = EFFECTS[field]
        self._known: dict[str, int] = {}
        self._is_since = bool(re.search(f"^date|{names.SINCE}$", spelling(name)))
        self._may_be_address = spelling(name) == "state" and not (
            ADDRESS_COLUMNS.isdisjoint(map(spelling, plan.names))
            or plan.is_chosen(name)
        )

        # Exports leave out a time that is not set, but rarely a flag that is false.
        is_time = self._is_since or name in source.time_columns
        self._when_missing = (
            UNVERIFIED if field == "emailVerified" and is_time else ACTIVE
        )

        # What can be judged only once the whole column has been read.
        self._seen = set[int]()
        self._first_blank = 0
        self._first_cross = 0
        self._first_unknown: Optional[Unclear] = None

    def read(self, record: dict[str, Any], line: int) -> int:
        if self.name not in record:
            return self._when_missing

        value = record[self.name]

        if isinstance(value, str) and value in self._known:
            return self._known[value]

        standing = self._read_value(value, line)

        if isinstance(value, str) and self._field != "blockedUntil":
            if len(self._known) < KNOWN_VALUES_MAX:
                self._known[value] = standing
        return standing

    def finish(self) -> None:
        if self._first_unknown and self._seen:
            raise self._first_unknown

        # A spreadsheet may tick only the active ones, or cross out the others.
        if self._first_blank and self._seen == {ACTIVE} and self._field == "isActive":
            raise Unclear(
                f"{self.name} is empty here and false nowhere, so empty may be false",
                f"Add --status {EMPTY_WORD}=blocked or --status {EMPTY_WORD}=active",
                self._first_blank,
            )
        if self._first_cross and any(
            as_flag(value) and value.lower() != "x" for value in self._known
        ):
            raise Unclear(
                f'{self.name} has other signs for true, so "x" may mean false',
                "Add --status x=active, =blocked or =unverified",
                self._first_cross,
            )

    def _read_value(self, value: Any, line: int) -> int:
        # Such as the users whom this one has blocked, or an email to change to.
        if self._field != "status" and (
            isinstance(value, list) and value or "@" in str(value)
        ):
            return ACTIVE
        if is_nothing(value):
            return self._read_blank(value, line)

        word = word_of(value)

        # One system's status 1 is another's 0.
        is_code = self._field == "status" and not word.isalpha()
        is_set = None if is_code else self._is_set(value)
        is_open = is_set is None or self._field == "status" or word == "x"

        if is_open and word in self._statuses:
            standing: Optional[int] = STATUSES[self._statuses[word]]
        elif is_set is None:
            standing = standing_of_word(word)
        else:
            standing = self._when_set if is_set else self._when_unset
            self._first_cross = self._first_cross or (line if word == "x" else 0)

        if standing is not None:
            self._seen.add(standing)
            return standing
        if not self._may_be_address:
            raise self._unknown(value, line)

        self._first_unknown = self._first_unknown or self._unknown(value, line)
        return ACTIVE

    def _read_blank(self, value: Any, line: int) -> int:
        if self._field == "emailVerified":
            return UNVERIFIED
        if self._field in ("isActive", "status") and EMPTY_WORD in self._statuses:
            return STATUSES[self._statuses[EMPTY_WORD]]

        # In JSON, null is the same as no field.
        if value is not None or self._source.format.columns is not None:
            self._first_blank = self._first_blank or line
        return ACTIVE

    def _is_set(self, value: Any) -> Optional[bool]:
        flag = as_flag(value)

        if flag is not None or self._field in ("isActive", "status"):
            return flag
        if self._field == "blockedUntil":
            return self._is_to_come(self._read_time(value))

        try:
            seconds = self._read_time(value)
        except Unclear:
            seconds = None

        # "deleted_at" of 9999 is a time that is not set; "banned" of 9999 is for good.
        if seconds is not None:
            return seconds > 0 and not (self._is_since and seconds > times.NEVER)

        # Some tables mark a row with its id, or with a code for the reason.
        if str(value).removeprefix("-").isdecimal():
            is_mark = self._field in ("blocked", "deleted")
            return bool(str(value).strip("-0")) if is_mark else None

        # A time that cannot be placed is still one that is set.
        return True if times.DATE.match(str(value)) else None

    def _is_to_come(self, seconds: Optional[float]) -> Optional[bool]:
        if seconds is None:
            return None

        # Some systems write a year far ahead for "for good".
        left = seconds - time.time()
        self._source.settings.remarks[FOR_A_TIME] += 0 < left < 10 * 365 * times.DAY
        return left > 0

    def _unknown(self, value: Any, line: int) -> Unclear:
        ignore = f"add {map_option(self.name, 'ignore')}"
        cure = f"If the column locks nobody out, {ignore}"

        if shown(value) != "its value" and not isinstance(value, (dict, list)):
            flag = shlex.quote(f"{str(value).strip()}=active")
            cure = f"Add --status {flag}, =blocked or =unverified. {cure}"

        kind = (
            "known status" if self._field == "status" else "flag, time or known status"
        )
        return Unclear(f"{self.name}: {shown(value)} is no {kind}", cure, line)


class DoubtfulColumn(Column):
    """Its name is not understood, so it may only ever raise a question."""

    def check(self, record: dict[str, Any], line: int, standing: int) -> None:
        value = record.get(self.name)

        try:
            guessed = ACTIVE if is_nothing(value) else self.read(record, line)
        except Unclear:
            return

        if guessed & (BLOCKED | UNVERIFIED) and not standing & (BLOCKED | UNVERIFIED):
            as_field, as_nothing = (
                map_option(self.name, field) for field in (self._field, "ignore")
            )
            raise Unclear(
                f"{self.name} may or may not lock this one out",
                f"Add {as_field} or {as_nothing}",
            )


def word_of(value: Any) -> str:
    """As --status has it. A number keeps its sign."""
    text = str(value).strip()
    return text if re.fullmatch(r"-?\d+", text) else spelling(text) or text
