"""Users' tables in which a column does not mean what its name suggests."""

from __future__ import annotations

from typing import Iterator

from scrubbe.formats.detection import Format
from scrubbe.importing.fields import IGNORE, spelling
from scrubbe.importing.values import as_flag
from scrubbe.sources.source import Columns, Source


class Supabase(Source):
    name = "Supabase"

    # Its role is PostgreSQL's, and confirmed_at may be a phone's.
    mapping = {"role": IGNORE, "confirmed_at": IGNORE}
    reads = ("is_anonymous",)

    @staticmethod
    def matches(names: set[str], format: Format) -> bool:
        return (
            "rawappmetadata" in names
            or {"encryptedpassword", "emailconfirmedat"} <= names
            or {"aud", "role", "email"} <= names
        )

    def rewrite(self, record: Columns) -> Iterator[Columns]:
        """Its admin API leaves out a time that is not set."""
        if "app_metadata" in record:
            record.setdefault("email_confirmed_at", None)

        if as_flag(record.pop("is_anonymous", False)):
            self.anonymous += 1
        else:
            yield record


class AspNetIdentity(Source):
    name = "ASP.NET Identity"

    @staticmethod
    def matches(names: set[str], format: Format) -> bool:
        return "lockoutenabled" in names

    def rewrite(self, record: Columns) -> Iterator[Columns]:
        """Without LockoutEnabled, a lockout's end has no effect."""
        flags = (v for name, v in record.items() if spelling(name) == "lockoutenabled")

        if as_flag(next(flags, True)) is False:
            for name in record:
                if spelling(name).startswith("lockoutend"):
                    record[name] = None
        yield record


class WordPress(Source):
    name = "WordPress"
    mapping = {"user_status": "blocked"}

    @staticmethod
    def matches(names: set[str], format: Format) -> bool:
        return {"userpass", "useremail"} <= names or "usernicename" in names
