"""The key-auth credentials in a decK dump, or in Kong's declarative configuration."""

from __future__ import annotations

from collections import defaultdict
from typing import Any, Iterator

from scrubbe.formats.detection import Format
from scrubbe.formats.text import TextFile
from scrubbe.importing.settings import Settings
from scrubbe.sources.source import Columns, Source, object_at, objects_in

# What may stand inside a consumer, or at the top with the consumer's name.
PARTS = ("keyauth_credentials", "acls", "plugins")


def refuses_all(plugin: Columns) -> bool:
    return (
        plugin.get("name") == "request-termination"
        and plugin.get("enabled") is not False
        and not (plugin.get("route") or plugin.get("service"))
        and not object_at(plugin, "config").get("trigger")
    )


class Kong(Source):
    name = "Kong"
    holds_keys = True
    mapping = {"acls": "roles", "ttl": "expiresAt", "request-termination": "blocked"}

    def __init__(self, file: TextFile, format: Format, settings: Settings) -> None:
        super().__init__(file, format, settings)
        self._outside: dict[tuple[str, str], list[Columns]] = defaultdict(list)

        for wrapper in format.wrappers:
            for part in PARTS:
                for item in objects_in(wrapper.get(part)):
                    named = object_at(item, "consumer").values()
                    consumer = next(iter(named), item.get("consumer"))
                    self._outside[part, str(consumer)].append(item)

    @staticmethod
    def matches(names: set[str], format: Format) -> bool:
        return bool(names & {"formatversion", "keyauthcredentials"})

    def _parts(self, consumer: Columns, part: str) -> list[Columns]:
        names = {consumer.get(name) for name in ("id", "username", "custom_id")} - {
            None
        }
        outside = (self._outside.get((part, str(name)), []) for name in names)
        return sum(outside, objects_in(consumer.get(part)))

    def rewrite(self, record: Columns) -> Iterator[Columns]:
        for credential in self._parts(record, "keyauth_credentials"):
            yield {
                **{name: record[name] for name in record if name not in PARTS},
                "key": credential.get("key"),
                "ttl": self._expiry(credential.get("ttl")),
                "acls": [acl["group"] for acl in self._parts(record, "acls")],
                "request-termination": any(
                    map(refuses_all, self._parts(record, "plugins"))
                ),
            }

    def _expiry(self, seconds_left: Any) -> Any:
        """A dump has no time of its own."""
        return None if seconds_left is None else self.file.saved_at + seconds_left
