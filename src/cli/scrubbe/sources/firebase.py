"""What "firebase auth:export" writes."""

from __future__ import annotations

import functools
import re
from typing import Iterator

from scrubbe.errors import Failure, Unclear
from scrubbe.formats.detection import Format
from scrubbe.formats.text import TextFile
from scrubbe.importing.fields import spelling
from scrubbe.sources.source import Columns, Source

# "REDACTED" in base64, for an account that may not read hashes.
REDACTED = "UkVEQUNURUQ="

# As the console shows it, or in JSON.
PARAMETER = re.compile(r"""(\w+)["']?\s*[:=]\s*["']?([\w+/=-]+)""")

WHERE = "the Firebase console's Authentication, Users, Password hash parameters"


def scrypt_start(mem_cost: str, rounds: str, separator: str, signer_key: str) -> str:
    """A hash is this, and then $SALT$HASH."""
    return f"$fbscrypt$v=1,n={mem_cost},r={rounds},p=1,ss={separator},sk={signer_key}"


@functools.lru_cache(maxsize=None)
def read_config(path: str) -> str:
    try:
        found = PARAMETER.findall(TextFile(path, None).head())
    except Unclear as unclear:
        raise Failure(unclear.in_file(path)) from None

    given = {
        spelling(name).removeprefix("base64").replace("memory", "mem"): value
        for name, value in found
    }
    needed = ("memcost", "rounds", "saltseparator", "signerkey")

    if given.get("algorithm", "SCRYPT").upper() != "SCRYPT" or set(needed) - set(given):
        raise Failure(
            f"{path} must have algorithm SCRYPT, base64_signer_key, "
            f"base64_salt_separator, rounds and mem_cost: copy them from {WHERE}"
        )
    return scrypt_start(*(given[name] for name in needed))


class Firebase(Source):
    name = "Firebase"
    holds_keys = False
    reads = ("email", "phoneNumber", "emailVerified", "passwordHash", "salt")

    @staticmethod
    def matches(names: set[str], format: Format) -> bool:
        return "localid" in names

    def rewrite(self, record: Columns) -> Iterator[Columns]:
        record.setdefault("emailVerified", False)

        if not any(map(record.get, ("email", "phoneNumber", "providerUserInfo"))):
            self.anonymous += 1
            return

        if record.get("passwordHash") and not self.settings.ignores("passwordHash"):
            record["passwordHash"] = self._whole_hash(record)
        record.pop("salt", None)
        yield record

    def _whole_hash(self, record: Columns) -> str:
        if record["passwordHash"] == REDACTED:
            raise Unclear(
                "Firebase has withheld the password hashes",
                "Export as the project's owner, or add --map passwordHash=ignore",
            )
        if self.settings.firebase_config is None:
            raise Unclear(
                "a Firebase hash needs the project's parameters",
                f"Save them from {WHERE}, and add --firebase-config FILE",
            )

        start = read_config(self.settings.firebase_config)
        return f"{start}${record['salt']}${record['passwordHash']}"
