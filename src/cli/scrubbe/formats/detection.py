"""Tells a file's format by its content."""

from __future__ import annotations

import re
from typing import Any, Iterator, Optional, Protocol

from scrubbe.errors import Unclear
from scrubbe.formats.delimited import find_table
from scrubbe.formats.firebase_csv import FirebaseCsv, is_firebase_csv
from scrubbe.formats.htpasswd import Htpasswd, is_htpasswd
from scrubbe.formats.json_records import JsonRecords
from scrubbe.formats.nginx_map import NginxMap, has_map, has_map_entries
from scrubbe.formats.text import Record, TextFile
from scrubbe.importing.settings import Settings

JSON_START = re.compile(r"\s*(\[\s*)*(\{|\[\s*\]|\[\s*\Z)")
JSON_LATER = re.compile(r'^(\[\s*)?\{\s*"', re.MULTILINE)

KONG_CURE = 'Dump it with "deck gateway dump --format json"'
APISIX_CURE = (
    "Save the JSON of the Admin API's GET /apisix/admin/consumers, "
    'or convert this with "yq -o json"'
)

# The first that matches a line names the cause.
UNREAD_KINDS = (
    (r"_format_version:|\s*keyauth_credentials:", "Kong's YAML", KONG_CURE),
    (r"\s*(key-auth:|(- )?type: key-auth)", "APISIX's YAML", APISIX_CURE),
    (r"consumers:", "YAML", f"For Kong: {KONG_CURE}. For APISIX: {APISIX_CURE}"),
    (r"- model: ", "YAML", 'Dump it with "manage.py dumpdata --format json"'),
    (r"---$|(- )?\w+:( [^$\s{]|$)", "YAML", 'Convert it, as with "yq -o json"'),
    (r"INSERT INTO |CREATE TABLE |COPY .* FROM ", "SQL", "Export the table as CSV"),
    (r"<[?!a-zA-Z]", "XML or HTML", "Export it as CSV or JSON"),
)


class Format(Protocol):
    """Its records can be read more than once."""

    @property
    def name(self) -> str:
        ...

    @property
    def columns(self) -> Optional[list[str]]:
        """None where each record has its own."""

    @property
    def wrappers(self) -> list[dict[str, Any]]:
        """What stood around the records, once they have all been read."""

    def __iter__(self) -> Iterator[Record]:
        ...


def detect_format(file: TextFile, settings: Settings) -> Format:
    head = file.head()

    if not head.strip():
        raise Unclear("it is empty")
    if JSON_START.match(head):
        return JsonRecords(file)
    if has_map(head):
        return NginxMap(file, settings.ignores)
    if is_firebase_csv(head):
        return FirebaseCsv(file)
    if table := find_table(file, head, settings.count_known):
        return table
    if is_htpasswd(head):
        return Htpasswd(file)
    if settings.is_keys and has_map_entries(head):
        return NginxMap(file, settings.ignores)

    # Its reader then names the line that is not JSON.
    if JSON_LATER.search(head):
        return JsonRecords(file)

    for pattern, kind, cure in UNREAD_KINDS:
        if re.search(f"^(?:{pattern})", head, re.MULTILINE):
            raise Unclear(f"it is {kind}", cure)

    field, other = (
        ("key", "") if settings.is_keys else ("email", ". For keys, add --keys")
    )
    raise Unclear(
        f"it is not JSON, and no header row names a column for the {field}",
        f"Add a header, or name the column with --map COLUMN={field}{other}",
    )
