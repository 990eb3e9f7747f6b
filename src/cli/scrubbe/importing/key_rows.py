"""A record as an API key, in a row for its owner."""

from __future__ import annotations

import re
from typing import Any, Optional

from scrubbe.errors import Unclear, map_option
from scrubbe.importing import standing
from scrubbe.importing.fields import spelling
from scrubbe.importing.rows import PLACE, STANDING, Reader, Row, RowReader
from scrubbe.importing.user_rows import as_email
from scrubbe.importing.values import (
    ROUNDED_NUMBER,
    as_id,
    as_list,
    as_name,
    as_roles,
    as_text,
    shown,
)
from scrubbe.sources.source import Columns

KEY_MEMBERS = (
    "key sha256 name scopes environment expiresAt createdAt lastUsedAt "
    "expiresInDays allowedIps limits meta"
).split()

SHA256 = re.compile(r"(\\x)?[0-9a-fA-F]{64}|[A-Za-z0-9+/]{43}=")

# What stands for a key and must not become one.
REFERENCE = re.compile(r"\$\{\{|\{vault://|\$(secret|env)://", re.IGNORECASE)
MASKED = re.compile(r"\*{3}|\.{3}|…|•|^\W*redacted\W*$", re.IGNORECASE)
PASSWORD_HASH = re.compile(r"\$(2[aby]|argon2i?d?|[156])\$")

ENVIRONMENTS = {
    **dict.fromkeys(("live", "prod"), "PRODUCTION"),
    **dict.fromkeys(("test", "dev", "sandbox"), "DEVELOPMENT"),
    "stage": "STAGING",
}

NEVER = {"never", "unlimited", "forever", "false"}
LONG_AGO = "1970-01-02"

# Such a column blocks the owner, whose keys work again when they are enabled.
OWNERS_COLUMN = re.compile("(is)?(user|owner|account)")
OWNER_BLOCKED = 16

NO_KEY = "Left out, for having no key"


def as_days(value: Any) -> int:
    whole = re.fullmatch(r"([0-9]{1,9})(\.0*)?", str(value).strip())

    if not whole:
        raise Unclear(f"{shown(value)} is not a whole number of days", "Correct it")
    return int(whole[1])


class KeyReader(RowReader):
    def readers(self) -> dict[str, Reader]:
        return {
            "key": self._as_key,
            # PostgreSQL's text format doubles the backslash of \x.
            "sha256": lambda value: as_text(value).replace("\\\\", "\\"),
            "id": as_id,
            "email": as_email,
            "owner": as_id,
            "roles": as_roles,
            "name": as_name,
            "scopes": lambda value: as_list(value, r",\s"),
            "environment": lambda value: ENVIRONMENTS.get(str(value).lower(), value),
            "expiresAt": self._as_expiry,
            "expiresInDays": as_days,
            "createdAt": self.as_time,
            "lastUsedAt": self.as_time,
            "allowedIps": lambda value: as_list(value, r",;\s"),
            **self.term_readers(),
        }

    def standing_from(self, column: str, said: int) -> int:
        if said & standing.BLOCKED and OWNERS_COLUMN.match(spelling(column)):
            return OWNER_BLOCKED
        return said

    def _as_expiry(self, value: Any) -> Optional[str]:
        word = str(value).lower()

        if word in NEVER:
            return None
        return LONG_AGO if word == "-infinity" else self.as_time(value)

    def _as_key(self, value: Any) -> str:
        key = as_text(value)
        column = self.plan.columns["key"][0]

        if REFERENCE.match(key):
            raise Unclear(
                "it refers to a secret that is kept elsewhere", "Fill the key in"
            )
        if self.plan.is_chosen(column):
            return key

        as_key, as_hash = (map_option(column, field) for field in ("key", "sha256"))

        if (
            MASKED.search(key)
            or PASSWORD_HASH.match(key)
            or ROUNDED_NUMBER.fullmatch(key)
        ):
            raise Unclear(
                "it looks masked, rounded or hashed with a salt",
                f"If it is the key itself, add {as_key}",
            )
        if SHA256.fullmatch(key) and "key" not in spelling(column):
            raise Unclear(
                "it may be the key itself or its SHA-256",
                f"Add {as_key} or {as_hash}",
            )
        return key

    def make_row(self, values: Columns, line: int) -> Row:
        if "key" not in values and "sha256" not in values:
            self.settings.remarks[NO_KEY] += 1
            return {}

        said = values[STANDING]
        key = {name: values[name] for name in KEY_MEMBERS if name in values}
        key[PLACE] = self.source.file.name, line

        if self.settings.environment:
            key.setdefault("environment", self.settings.environment)
        if said & standing.BLOCKED:
            is_revoked = said & standing.DELETED == standing.DELETED
            key["state"] = "revoked" if is_revoked else "suspended"

        of_owner = standing.BLOCKED if said & OWNER_BLOCKED else standing.ACTIVE

        return {
            **self._owner_in(values),
            STANDING: of_owner | (said & standing.UNVERIFIED),
            "roles": values.get("roles", []),
            "apiKeys": [key],
        }

    def _owner_in(self, values: Columns) -> Row:
        row = {name: values[name] for name in ("id", "email") if name in values}
        owner = values.get("owner") or (None if row else self.settings.owner)

        if owner and "@" in owner:
            row.setdefault("email", owner)
        elif owner and "email" not in row:
            row = {"id": owner, "name": owner, **row}

        if not row:
            raise Unclear(
                "the key has no owner",
                "Name its column with --map COLUMN=owner, or add --owner USER",
            )
        return row
