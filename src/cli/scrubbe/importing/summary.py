"""What an import has found and done, for people and for scripts."""

from __future__ import annotations

import time
from collections import Counter
from typing import Any, Optional

from scrubbe.accounts import grant_admin, title_of
from scrubbe.errors import place
from scrubbe.importing.fields import KEY_FIELDS, USER_FIELDS
from scrubbe.importing.rows import Row, RowReader
from scrubbe.importing.settings import Settings
from scrubbe.importing.times import format_time
from scrubbe.sources.own_export import OwnExport
from scrubbe.terminal import counted, print_table, say

LISTED_MAX = 1000
SHOWN_MAX = 20

USER_COUNTS = {
    "active": "Active",
    "blocked": "Blocked",
    "unverified": "Unverified",
    "withoutPassword": "Without a password",
}
KEY_COUNTS = {
    state: state.title() for state in ("active", "suspended", "revoked", "expired")
}

BLOCKING_FIELDS = ("isActive", "blocked", "deleted", "blockedUntil", "status")


class Summary:
    def __init__(
        self, readers: list[RowReader], settings: Settings, is_dry_run: bool
    ) -> None:
        self.is_dry_run = is_dry_run
        self.failed = 0

        # None where the gateway could not be asked.
        self.declared_roles: Optional[dict[str, list[str]]] = None

        self._readers = readers
        self._settings = settings
        self._now = format_time(time.time())
        self._users: Counter[str] = Counter()
        self._keys: Counter[str] = Counter()
        self._roles: Counter[str] = Counter()
        self._results: Counter[str] = Counter()
        self._failures: list[dict[str, Any]] = []
        self._existing_owners: list[dict[str, Any]] = []
        self._ignored_by_gateway: dict[str, None] = {}
        self._without_id = 0

    def add_row(self, row: Row) -> None:
        users = self._users

        if row.get("isActive") is False:
            users["blocked"] += 1
        else:
            users["unverified" if row.get("emailVerified") is False else "active"] += 1

        if "type" not in row and not row.get("passwordHash"):
            users["withoutPassword"] += 1
        self._without_id += "id" not in row

        for role in set(map(str, row["roles"])) or ("",):
            if role in self._roles or len(self._roles) < LISTED_MAX:
                self._roles[role] += 1

        for key in row["apiKeys"] if self._settings.is_keys else ():
            has_expired = (key.get("expiresAt") or "never") < self._now
            self._keys[
                key.get("state") or ("expired" if has_expired else "active")
            ] += 1

    def add_failure(self, file: str, line: int, message: str) -> None:
        self.failed += 1

        if len(self._failures) < LISTED_MAX:
            self._failures.append({"file": file, "line": line, "message": message})

    def add_report(self, report: dict[str, Any]) -> None:
        keys = report.get("keys", {"added": 0, "skipped": 0, "existingOwners": []})
        self._results.update(
            created=report["created"],
            skipped=report["skipped"],
            keys_added=keys["added"],
            keys_skipped=keys["skipped"],
            existing_owners=len(keys["existingOwners"]),
        )
        self._existing_owners += keys["existingOwners"]
        del self._existing_owners[LISTED_MAX:]
        self._ignored_by_gateway.update(dict.fromkeys(report["ignoredFields"]))

    def as_json(self) -> dict[str, Any]:
        """The route's answer for the whole, and what the route does not know."""
        files = [
            {
                "name": reader.source.file.name,
                "format": format_of(reader),
                "columns": columns_of(reader),
            }
            for reader in self._readers
        ]
        ignored = [
            column
            for reader in self._readers
            for column, field in columns_of(reader).items()
            if field is None
        ]
        data: dict[str, Any] = {
            "created": self._results["created"],
            "skipped": self._results["skipped"],
            "failed": self._failures,
            "ignoredFields": list(dict.fromkeys(ignored + self._unknown_to_gateway())),
            "dryRun": self.is_dry_run,
            "files": files,
            "notes": self._notes(),
        }

        if self.failed > len(self._failures):
            data["failedOmitted"] = self.failed - len(self._failures)
        if not self._settings.is_keys:
            data["users"] = {name: self._users[name] for name in USER_COUNTS}
        if (
            self._settings.is_keys
            or self._results["keys_added"]
            or self._results["keys_skipped"]
        ):
            data["keys"] = {
                "added": self._results["keys_added"],
                "skipped": self._results["keys_skipped"],
                "existingOwners": self._existing_owners,
                **{
                    name: self._keys[name]
                    for name in KEY_COUNTS
                    if self._settings.is_keys
                },
            }
        return data

    def _unknown_to_gateway(self) -> list[str]:
        """The command gives a name to each owner of keys, in case they are new."""
        return [] if self._settings.is_keys else list(self._ignored_by_gateway)

    def _notes(self) -> list[str]:
        notes = [
            f"{remark}: {count:,}."
            for remark, count in self._settings.remarks.items()
            if count
        ]
        plans = [
            reader.plan
            for reader in self._readers
            if not isinstance(reader.source, OwnExport)
        ]

        if self._results["keys_skipped" if self._settings.is_keys else "skipped"]:
            notes.append(
                "The counts are the file's. What the gateway already had is unchanged, "
                "even where the file blocks or revokes it."
            )

        if self._unknown_to_gateway():
            notes.append(
                f"The gateway ignores: {', '.join(self._unknown_to_gateway())}."
            )

        if not self._settings.is_keys:
            if plans and not any(
                plan.has(field) for plan in plans for field in BLOCKING_FIELDS
            ):
                notes.append("No column says who is blocked, so nobody is.")
            if self._without_id:
                notes.append(
                    f"Without an id, so the gateway makes one: {self._without_id:,}."
                )
        return notes

    def _role_remark(self, role: str) -> str:
        if not role:
            return "so no scopes; --role gives them one"
        if self.declared_roles is None:
            return ""
        if role not in self.declared_roles:
            return "no scrubbe_role declares it, so it grants nothing"
        return "may use the admin API" if grant_admin(self.declared_roles[role]) else ""

    def print(self) -> None:
        is_keys = self._settings.is_keys

        for reader in self._readers:
            print_columns(reader, KEY_FIELDS if is_keys else USER_FIELDS)

        titles, counts = (
            (KEY_COUNTS, self._keys) if is_keys else (USER_COUNTS, self._users)
        )
        print_section(
            "Keys" if is_keys else "Users",
            [(title, f"{counts[name]:,}") for name, title in titles.items()],
        )
        print_section(
            "Roles of owners who are new" if is_keys else "Roles",
            [
                (role or "(none)", f"{count:,}", self._role_remark(role))
                for role, count in self._roles.most_common(SHOWN_MAX)
            ],
            len(self._roles),
        )
        print_section(
            "Existing accounts that "
            + ("would get" if self.is_dry_run else "got")
            + " keys",
            [
                (title_of(owner), f"id {owner['id']}", counted(owner["keys"], "key"))
                for owner in self._existing_owners
            ],
            self._results["existing_owners"],
        )
        print_section("Notes", [(note,) for note in self._notes()])
        print_section(
            "Rows that " + ("would fail" if self.is_dry_run else "failed"),
            [
                (f"{place(failure['file'], failure['line'])}: {failure['message']}",)
                for failure in self._failures[:SHOWN_MAX]
            ],
            self.failed,
        )

        if self.declared_roles is not None:
            say(self._result())

    def _result(self) -> str:
        results = self._results
        parts = [
            f"{counted(results['created'], 'account')} created",
            f"{results['skipped']:,} already there",
            f"{self.failed:,} failed",
        ]
        line = ", ".join(parts)

        if results["keys_added"] or results["keys_skipped"]:
            line += f"; {counted(results['keys_added'], 'key')} added, "
            line += f"{results['keys_skipped']:,} already known"

        if self.is_dry_run:
            return f"Dry run: nothing was changed. The import would give: {line}."
        return f"Imported: {line}."


def format_of(reader: RowReader) -> str:
    source = reader.source
    return ", ".join(
        filter(None, (source.name, source.format.name, source.file.encoding))
    )


def columns_of(reader: RowReader) -> dict[str, Optional[str]]:
    if isinstance(reader.source, OwnExport):
        return {}

    used = reader.plan.fields()
    return {column: used.get(column) for column in reader.plan.names}


def print_columns(reader: RowReader, explanations: dict[str, str]) -> None:
    columns = columns_of(reader)
    ignored = [column for column, field in columns.items() if field is None]

    say(f"{reader.source.file.name} ({format_of(reader)})")
    print_table(
        (
            (column, "->", field, explanations.get(field, ""))
            for column, field in columns.items()
            if field
        ),
        indent="  ",
    )
    if ignored:
        say(f"  Ignored: {', '.join(ignored)}")
    say()


def print_section(title: str, rows: list[Any], total: int = 0) -> None:
    if rows:
        say(title)
        print_table(rows, indent="  ")
        if total > len(rows):
            say(f"  and {total - len(rows):,} more")
        say()
