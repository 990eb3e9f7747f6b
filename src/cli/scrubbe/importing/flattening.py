"""Makes each member of a record's objects a column, named OBJECT.MEMBER."""

from __future__ import annotations

import functools
from typing import Any, Optional

from scrubbe.importing.fields import (
    PROFILE_OBJECTS,
    TERM_FIELDS,
    TRUSTED_OBJECTS,
    meaning_of,
    spelling,
)
from scrubbe.importing.values import as_json, is_of_our_shape

DEPTH_MAX = 3

# MongoDB's extended JSON.
WRAPPERS = ("$oid", "$uuid", "$date", "$numberInt", "$numberLong", "$numberDouble")


def unwrap(value: Any) -> Any:
    """Also from Node's BIT column, Firestore's time and Go's sql.NullTime."""
    while isinstance(value, dict):
        if value.get("type") == "Buffer" and value.get("data") in ([0], [1]):
            value = value["data"][0]
        elif value.keys() == {"_seconds", "_nanoseconds"}:
            value = value["_seconds"]
        elif value.keys() == {"Time", "Valid"}:
            value = value["Time"] if value["Valid"] else None
        elif len(value) == 1 and next(iter(value)) in WRAPPERS:
            (value,) = value.values()
        else:
            break
    return value


@functools.lru_cache(maxsize=4096)
def may_hold_json(column: str) -> bool:
    """In a table, such a column holds an object as text."""
    return spelling(column) in (TRUSTED_OBJECTS | PROFILE_OBJECTS) - {"status"}


@functools.lru_cache(maxsize=4096)
def field_of(column: str) -> Optional[str]:
    meaning = meaning_of(column, is_keys=False)
    return meaning.field if meaning else None


def stays_whole(column: str, members: dict[str, Any]) -> bool:
    """An object named "banned" must not pass unread, whatever members it has."""
    return field_of(column) in ("blocked", "deleted", "roles") and not any(
        field_of(f"{column}.{name}") for name in members
    )


def flatten(record: dict[str, Any], prefix: str = "", depth: int = 1) -> dict[str, Any]:
    columns = {}

    for name, value in record.items():
        column = prefix + name
        value = unwrap(as_json(value) if may_hold_json(column) else value)

        # Meteor and SCIM list a user's emails, with the main one first.
        if column == "emails" and isinstance(value, list) and value:
            value = value[0]

        if (field := field_of(column)) in TERM_FIELDS and is_of_our_shape(field, value):
            columns[column] = value
        elif (
            isinstance(value, dict)
            and depth < DEPTH_MAX
            and not stays_whole(column, value)
        ):
            columns.update(flatten(value, column + ".", depth + 1))
        else:
            columns[column] = value

    return columns
