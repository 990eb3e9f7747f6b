"""APISIX's consumers and credentials, from its Admin API or a standalone file."""

from __future__ import annotations

from typing import Iterator

from scrubbe.formats.detection import Format
from scrubbe.sources.source import Columns, Source, object_at, objects_in


class Apisix(Source):
    name = "APISIX"
    holds_keys = True
    mapping = {"desc": "name"}

    @staticmethod
    def matches(names: set[str], format: Format) -> bool:
        if format.columns is not None or "email" in names:
            return False

        return any(
            str(record.get("key")).startswith("/")
            and "/consumers/" in record["key"]
            or "key-auth" in object_at(record, "plugins")
            or any(
                each.get("type") == "key-auth"
                for each in objects_in(record.get("credentials"))
            )
            for _, record in format
        )

    def rewrite(self, record: Columns) -> Iterator[Columns]:
        """A credential's path, or else its id, starts with its consumer's name."""
        item = object_at(record, "value") or record
        path = str(record.get("key") or item.get("id")).rpartition("/consumers/")[2]
        username = item.get("username") or path.partition("/credentials/")[0]
        plugins = [object_at(item, "plugins", "key-auth")] + [
            object_at(credential, "config")
            for credential in objects_in(item.get("credentials"))
            if credential.get("type") == "key-auth"
        ]

        for plugin in filter(None, plugins):
            yield {
                "username": username,
                "key": plugin.get("key"),
                "desc": item.get("desc"),
                "create_time": item.get("create_time"),
                "disabled": object_at(plugin, "_meta").get("disable")
                or plugin.get("disable"),
            }
