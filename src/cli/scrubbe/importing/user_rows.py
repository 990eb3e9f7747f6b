"""A record as a user."""

from __future__ import annotations

import functools
import re
from typing import Any, Optional

from scrubbe.errors import Unclear, map_option
from scrubbe.importing import standing
from scrubbe.importing.rows import PROBLEM, STANDING, Reader, Row, RowReader
from scrubbe.importing.values import as_flag, as_id, as_json, as_name, as_roles, as_text
from scrubbe.sources.source import Columns, Unusable

# Django and Unix mark so an account that has no password.
NO_PASSWORD = re.compile(r"[*!]+|![A-Za-z0-9]{40}")

# A mail program's form, and a spreadsheet's link.
WRAPPED_EMAIL = re.compile(r"[^<>]*<([^<>]+)>|mailto:(.+)")

SECOND_FACTOR = "Had a second factor, which the gateway does not ask for"


def as_email(value: Any) -> str:
    email = as_text(value)
    wrapped = ("<" in email or ":" in email) and WRAPPED_EMAIL.fullmatch(email)
    return wrapped[1] or wrapped[2] if wrapped else email


def as_hash(value: Any) -> Optional[str]:
    if isinstance(value, Unusable):
        return value

    text = as_text(value)
    return None if NO_PASSWORD.fullmatch(text) else text


def as_key_list(value: Any) -> list[Any]:
    keys = as_json(value)

    if not isinstance(keys, list):
        raise Unclear("its value is not a list of keys")
    return [{"key": key} if isinstance(key, str) else key for key in keys]


class UserReader(RowReader):
    def readers(self) -> dict[str, Reader]:
        return {
            "id": as_id,
            "email": as_email,
            "username": as_text,
            "passwordHash": as_hash,
            "firstName": as_name,
            "lastName": as_name,
            "name": as_name,
            "roles": as_roles,
            "createdAt": self.as_time,
            "type": lambda value: str(value).strip().lower(),
            "apiKeys": as_key_list,
            "secondFactor": lambda value: [as_flag(value) is not False],
            **self.term_readers(),
        }

    def standing_from(self, column: str, said: int) -> int:
        if (
            said & standing.BLOCKED
            and self._is_table_of_roles
            and not self.plan.is_chosen(column)
        ):
            raise Unclear(
                f"{column} may end the role, or block the user",
                "Leave the roles that have ended out of the file, or add "
                f"{map_option(column, 'blocked')}",
            )
        return said

    @functools.cached_property
    def _is_table_of_roles(self) -> bool:
        return self.plan.has("roles") and not any(
            map(self.plan.has, ("email", "username", "passwordHash"))
        )

    def make_row(self, values: Columns, line: int) -> Row:
        username = values.pop("username", None)
        name = values.pop("name", None)

        if any(values.pop("secondFactor", ())):
            self.settings.remarks[SECOND_FACTOR] += 1

        if isinstance(values.get("passwordHash"), Unusable):
            values[PROBLEM] = str(values.pop("passwordHash"))

        if values.pop("type", None) == "service" and "email" not in values:
            values[STANDING] &= standing.DELETED
            return {**values, "type": "service", "name": name or username}

        if "email" not in values and username:
            if "@" in username:
                values["email"] = username
            elif self.settings.email_domain:
                values["email"] = f"{username}@{self.settings.email_domain}"

        if name and "firstName" not in values and "lastName" not in values:
            first, _, last = name.rpartition(" ")
            values["firstName"], values["lastName"] = (
                (first, last) if first else (last, "")
            )
        return values
