"""Times, as databases, spreadsheets and programs write them. No zone means UTC."""

from __future__ import annotations

import contextlib
import re
from datetime import datetime, timedelta, timezone
from typing import Any, Callable, Optional

from scrubbe.errors import Unclear

# All times here are in seconds since 1970.
LATEST = 253402300799.0
NEVER = 221845392000.0  # the year 9000
DAY = 86400

# As seconds the first is the year 5138, and as milliseconds 1973.
UNITS = ((1e11, 1), (1e14, 1e3), (1e17, 1e6), (1e20, 1e9))
LEAST_SECONDS = 1e8

# A spreadsheet counts days from 1899-12-30. These are the years 1982 to 2200.
SPREADSHEET_DAYS = (30_000, 110_000)
SPREADSHEET_1970 = 25_569

MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()

# Hours from UTC, for the names that mean only one zone.
ZONES = {
    **{"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9},
    **{"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}

CLOCK = (
    r"(?:(?:t|,? +(?:at )?)(?P<hour>\d\d?)[:.](?P<minute>\d\d)"
    r"(?:[:.](?P<second>\d\d(?:[.,]\d+)?))? *(?P<half>[ap])?(?:\.?m\.?)?)?"
    rf" *(?P<named>{'|'.join(ZONES)})?"
    r"(?:(?P<zone>[-+]\d\d(?::?\d\d)?)(?: [a-z]{3,4}| \(.*\))?)?"
)
WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
FORMS = [
    re.compile(date + CLOCK, re.ASCII)
    for date in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>[12]\d{3})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4}|\d\d)",
        r"(?P<first>\d\d?)[-/](?P<other>\d\d?)[-/](?P<year>\d{4}|\d\d)",
        WEEKDAY
        + r"(?P<day>\d\d?)\.?[- ](?P<month>[a-z]{3,9})\.?[- ](?P<year>\d{4}|\d\d)",
        WEEKDAY + r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
    )
]
DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}")
NUMBER = re.compile(r"-?\d+([.,]\d+)?", re.ASCII)

# Dates that can be read in only one order.
PAST_12 = "(?:1[3-9]|2[0-9]|3[01])"
DAY_FIRST = re.compile(rf"(?<![\w/-]){PAST_12}[-/][01]?\d[-/](\d\d){{1,2}}(?![\w/-])")
MONTH_FIRST = re.compile(rf"(?<![\w/-])[01]?\d[-/]{PAST_12}[-/](\d\d){{1,2}}(?![\w/-])")

# Gives "dmy" or "mdy", or None where nothing settles it.
DateOrder = Callable[[], Optional[str]]


def from_number(number: float) -> Optional[float]:
    if number == 0 or number <= -LEAST_SECONDS:
        return 0
    if SPREADSHEET_DAYS[0] <= number <= SPREADSHEET_DAYS[1]:
        return (number - SPREADSHEET_1970) * DAY

    for below, per_second in UNITS:
        if LEAST_SECONDS <= number < below:
            return number / per_second
    return None


def day_and_month(found: re.Match[str], order: DateOrder) -> tuple[int, int]:
    if "first" not in found.re.groupindex:
        month = found["month"]
        number = int(month) if month.isdigit() else MONTHS.index(month[:3]) + 1
        return int(found["day"]), number

    first, other = int(found["first"]), int(found["other"])
    chosen = "dmy" if first > 12 or first == other else "mdy" if other > 12 else order()

    if chosen is None:
        raise Unclear(
            f'"{found.string}" may have its day or its month first',
            "Add --dates dmy or --dates mdy",
        )
    return (first, other) if chosen == "dmy" else (other, first)


def from_match(found: re.Match[str], order: DateOrder) -> float:
    year = int(found["year"])
    if len(found["year"]) == 2:
        year += 1900 if year >= 70 else 2000

    hour = int(found["hour"] or 0)
    if found["half"]:
        hour = hour % 12 + (12 if found["half"] == "p" else 0)

    zone = (found["zone"] or f"{ZONES.get(found['named'], 0):+03}").replace(":", "")
    offset = timedelta(hours=int(zone[:3]), minutes=int(zone[0] + (zone[3:] or "0")))
    day, month = day_and_month(found, order)
    minute = int(found["minute"] or 0)

    start = datetime(year, month, day, hour, minute, tzinfo=timezone(offset))
    return start.timestamp() + float((found["second"] or "0").replace(",", "."))


def from_text(text: str, order: DateOrder) -> Optional[float]:
    # Much the quickest, though what it reads depends on Python's version.
    if text[4:5] == text[7:8] == "-" and text[13:14] == ":":
        with contextlib.suppress(ValueError):
            moment = datetime.fromisoformat(text.upper())
            return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()

    for form in FORMS:
        if found := form.fullmatch(text):
            return from_match(found, order)

    return (
        from_number(float(text.replace(",", "."))) if NUMBER.fullmatch(text) else None
    )


def parse_time(value: Any, order: DateOrder) -> Optional[float]:
    """0 for what databases write where no time is set; None for what is no time."""
    if not isinstance(value, str):
        is_number = isinstance(value, (int, float)) and not isinstance(value, bool)
        return from_number(value) if is_number else None

    text = " ".join(value.lower().split())

    if text.startswith("0000-00-00") or text == "-infinity":
        return 0
    if text == "infinity":
        return LATEST

    try:
        seconds = from_text(text, order)
    except ValueError:
        return None

    # The first day of 1970, or of the year 1, in any zone.
    return seconds if seconds is None or seconds > DAY else 0


def format_time(seconds: float) -> str:
    return datetime.fromtimestamp(min(seconds, LATEST), timezone.utc).isoformat()


def looks_like_time(value: Any) -> bool:
    if isinstance(value, str):
        return bool(DATE.match(value)) or (value.isdecimal() and len(value) > 8)
    return isinstance(value, (int, float)) and value >= LEAST_SECONDS
