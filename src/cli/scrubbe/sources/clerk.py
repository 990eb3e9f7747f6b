"""Clerk's CSV of users, and the users of its Backend API."""

from __future__ import annotations

import re
from typing import Iterator

from scrubbe.formats.detection import Format
from scrubbe.sources.firebase import scrypt_start
from scrubbe.sources.source import Columns, Source, Unusable, object_at, objects_in

# The hashers whose digest is as its own system writes it. Others, such as
# bcrypt_peppered, may look like these and never match.
WHOLE_HASHES = set(
    "bcrypt argon2i argon2id pbkdf2_sha256_django bcrypt_sha256_django "
    "scrypt_werkzeug phpass md5_phpass ldap_ssha".split()
)


def whole_hash(hasher: str, digest: str) -> str:
    parts = digest.split("$")

    if hasher in WHOLE_HASHES or not hasher:
        return digest.removeprefix("$") if hasher == "scrypt_werkzeug" else digest

    # Unlike Django's, which it looks like, its salt is in base64.
    if hasher == "pbkdf2_sha256" and len(parts) == 4:
        return "$pbkdf2-sha256$i=" + "$".join(parts[1:])

    if hasher == "scrypt_firebase" and len(parts) == 6:
        derived, salt, signer_key, separator, rounds, mem_cost = parts
        return (
            f"{scrypt_start(mem_cost, rounds, separator, signer_key)}${salt}${derived}"
        )

    return Unusable(f"its password_hasher, {hasher[:32]}, cannot be imported")


class Clerk(Source):
    name = "Clerk"
    holds_keys = False
    mapping = {"verified_email_addresses": "emailVerified"}
    reads = (
        "primary_email_address",
        "verified_email_addresses",
        "password_digest",
        "password_hasher",
    )

    @staticmethod
    def matches(names: set[str], format: Format) -> bool:
        return bool(names & {"verifiedemailaddresses", "primaryemailaddressid"})

    def rewrite(self, record: Columns) -> Iterator[Columns]:
        listed = record.get("verified_email_addresses") or ""
        verified = re.split(r"\s*[|,;]\s*", listed.lower())

        for address in objects_in(record.pop("email_addresses", None)):
            if address["id"] == record["primary_email_address_id"]:
                record["primary_email_address"] = address["email_address"]
            if object_at(address, "verification").get("status") == "verified":
                verified.append(address["email_address"].lower())

        email = (record.get("primary_email_address") or "").lower()
        record["verified_email_addresses"] = bool(email) and email in verified
        hasher = record.pop("password_hasher", None) or ""

        if record.get("password_digest"):
            record["password_digest"] = whole_hash(hasher, record["password_digest"])
        yield record
