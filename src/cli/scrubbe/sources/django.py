"""What "manage.py dumpdata" writes: users, or the REST framework's tokens."""

from __future__ import annotations

from typing import Any, Iterator

from scrubbe.errors import Unclear
from scrubbe.formats.detection import Format
from scrubbe.formats.text import TextFile
from scrubbe.importing.settings import Settings
from scrubbe.sources.source import Columns, Source, object_at


def is_user(record: Columns) -> bool:
    """A project may have its own model for them, under any name."""
    return {"password", "last_login"} <= object_at(record, "fields").keys()


def reference(value: Any) -> str:
    """With --natural-foreign, another record is named by a list."""
    return str(value[0] if isinstance(value, list) and value else value)


def names_of(user: Columns) -> list[str]:
    """All by which other records may name it."""
    fields = user["fields"]
    return [
        reference(each)
        for each in (user.get("pk"), fields.get("username"), fields.get("email"))
        if each
    ]


class Django(Source):
    name = "Django"
    mapping = {"pk": "id", "groups": "roles"}

    def __init__(self, file: TextFile, format: Format, settings: Settings) -> None:
        super().__init__(file, format, settings)

        # A project's models may be in several files.
        self._groups: dict[Any, Any] = settings.shared.setdefault("groups", {})
        self._emails: dict[Any, Any] = settings.shared.setdefault("emails", {})
        self._owners: dict[Any, Any] = settings.shared.setdefault("owners", {})

        for _, record in format:
            fields = object_at(record, "fields")

            if record.get("model") == "auth.group":
                self._groups[str(record.get("pk"))] = fields.get("name")
            elif record.get("model") == "account.emailaddress":
                address = (
                    reference(fields.get("user")),
                    str(fields.get("email")).lower(),
                )
                self._emails[address] = fields.get("verified")
            elif settings.is_keys and is_user(record):
                self._owners.update(dict.fromkeys(names_of(record), record))

    @staticmethod
    def matches(names: set[str], format: Format) -> bool:
        return {"model", "fields"} <= names and format.columns is None

    def rewrite(self, record: Columns) -> Iterator[Columns]:
        if self.settings.is_keys:
            if record["model"] == "authtoken.token":
                yield self._token(record)
        elif is_user(record):
            yield self._user(record)

    def _user(self, record: Columns) -> Columns:
        user: Columns = {"pk": record.get("pk"), **record["fields"]}

        if "groups" in user and not self.settings.ignores("groups"):
            user["groups"] = list(map(self._group_name, user["groups"]))

        # django-allauth keeps this in a model of its own.
        for name in names_of(record):
            address = name, str(user.get("email")).lower()
            if address in self._emails:
                user["email_verified"] = self._emails[address]

        return user

    def _group_name(self, group: Any) -> str:
        if isinstance(group, list):
            return reference(group)
        if str(group) not in self._groups:
            raise Unclear(
                "groups are given by number, and no file has their names",
                "Dump with --natural-foreign, or add --map groups=ignore",
            )
        return str(self._groups[str(group)])

    def _token(self, record: Columns) -> Columns:
        user = record["fields"]["user"]
        owner = self._owners.get(reference(user))

        if isinstance(user, list) and not (
            owner and (owner.get("pk") or owner["fields"].get("email"))
        ):
            raise Unclear(
                "the token's user is given by name, and no file has their id or email",
                "Dump without --natural-foreign and --natural-primary",
            )

        return {
            "key": record["pk"],
            "user_id": owner.get("pk") if owner else user,
            "email": object_at(owner, "fields").get("email"),
            "user_is_active": object_at(owner, "fields").get("is_active"),
            "created": record["fields"].get("created"),
        }
