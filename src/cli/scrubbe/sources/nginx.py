"""The users and keys that nginx itself may have checked so far."""

from __future__ import annotations

import re
from typing import Iterator, cast

from scrubbe.errors import Unclear
from scrubbe.formats.detection import Format
from scrubbe.formats.htpasswd import Htpasswd
from scrubbe.formats.nginx_map import NginxMap
from scrubbe.formats.text import TextFile
from scrubbe.importing.fields import IGNORE
from scrubbe.importing.settings import Settings
from scrubbe.importing.standing_names import BLOCKED, DELETED
from scrubbe.sources.source import Columns, Source

# The values of a map that only says whether a key is good.
VERDICTS = set(
    "0 1 true false yes no on off ok valid invalid allow allowed deny denied".split()
)


class HtpasswdUsers(Source):
    holds_keys = False
    mapping = {"user": "username", "commented out": "blocked", "name": "id"}

    @staticmethod
    def matches(names: set[str], format: Format) -> bool:
        return isinstance(format, Htpasswd)

    def rewrite(self, record: Columns) -> Iterator[Columns]:
        """The service has known a user by that name, so it stays their id."""
        yield record if "@" in record["user"] else {**record, "name": record["user"]}


class MapKeys(Source):
    holds_keys = True

    def __init__(self, file: TextFile, format: Format, settings: Settings) -> None:
        super().__init__(file, format, settings)
        variable = cast(NginxMap, format).variable
        lines = {record[variable].lower(): line for line, record in format}
        verdicts = lines.keys() & VERDICTS

        self.mapping = {variable: IGNORE}

        # Among other numbers, 1 is a client's id.
        if verdicts <= {"1"} and len(lines) > 1 or not verdicts:
            self.mapping = {variable: "owner"}

        elif settings.chosen(variable) is None and (
            len(lines) > 1 or not settings.owner
        ):
            raise Unclear(
                f'"{max(verdicts)}" names no client',
                "Name the keys' owner with --owner"
                if len(lines) == 1
                else "Comment out the keys that it refuses, and name the others' "
                "owner with --owner",
                lines[max(verdicts)],
            )

    @staticmethod
    def matches(names: set[str], format: Format) -> bool:
        return isinstance(format, NginxMap)

    def rewrite(self, record: Columns) -> Iterator[Columns]:
        """A value such as "revoked" is no client."""
        _, client = record.values()

        if not re.fullmatch(f"{BLOCKED}|{DELETED}|expired", client.lower()):
            yield record
