"""Auth0's export of users, and the file of hashes that its support sends."""

from __future__ import annotations

from typing import Iterator

from scrubbe.formats.detection import Format
from scrubbe.importing.fields import IGNORE
from scrubbe.importing.flattening import unwrap
from scrubbe.sources.source import Columns, Source, Unusable, object_at, objects_in

# The algorithms whose value is a whole hash, with its salt and cost.
WHOLE_HASHES = {"argon2", "bcrypt", "pbkdf2", "ldap"}


class Auth0(Source):
    name = "Auth0"
    mapping = {"custom_password_hash": "passwordHash"}

    @staticmethod
    def matches(names: set[str], format: Format) -> bool:
        marks = {"nickname", "loginscount", "identities", "connection"}
        if "custompasswordhash" in names:
            return True
        if format.columns is None:
            return {"userid", "emailverified"} <= names and bool(marks & names)

        _, first = next(iter(format), (0, {}))
        return any(
            isinstance(cell, str)
            and cell.startswith("'")
            and ("@" in cell or "|" in cell)
            for cell in first.values()
        )

    def rewrite(self, record: Columns) -> Iterator[Columns]:
        # Its CSV puts an apostrophe before all text, against formulas.
        if self.format.columns is not None:
            record = {
                name: cell and cell.removeprefix("'") for name, cell in record.items()
            }

        if custom := object_at(record, "custom_password_hash"):
            record["custom_password_hash"] = (
                custom["hash"]["value"]
                if custom["algorithm"] in WHOLE_HASHES and "salt" not in custom
                else Unusable(
                    "its custom_password_hash is of a kind that cannot be imported"
                )
            )

        # Its name is the email until the user gives one.
        for name in ("name", "Name"):
            if "@" in str(record.get(name)):
                record[name] = None
        yield record


class Auth0Hashes(Source):
    name = "Auth0's password hashes"
    mapping = {"_id": "id", "alt_id": "id", "identifiers": IGNORE}
    reads = ("_id", "alt_id", "email", "email_verified")

    @staticmethod
    def matches(names: set[str], format: Format) -> bool:
        return {"passwordhash", "tenant", "connection"} <= names

    def rewrite(self, record: Columns) -> Iterator[Columns]:
        """The id is the one that tokens and the other export have."""
        record["_id"] = f"auth0|{record.pop('alt_id', None) or unwrap(record['_id'])}"

        for identifier in objects_in(record.get("identifiers")):
            if identifier.get("type") == "email":
                record.setdefault("email", identifier.get("value"))
                record.setdefault("email_verified", identifier.get("verified"))

        record.setdefault("email_verified", False)
        yield record
