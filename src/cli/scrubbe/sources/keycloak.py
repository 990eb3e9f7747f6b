"""A Keycloak realm, in one file or with its users in others."""

from __future__ import annotations

import json
from typing import Any, Iterator, Optional

from scrubbe.errors import Unclear
from scrubbe.formats.detection import Format
from scrubbe.formats.text import TextFile
from scrubbe.importing.settings import Settings
from scrubbe.sources.source import Columns, Source, Unusable, object_at, objects_in

# Every user has these, which are about Keycloak itself.
BUILT_IN_ROLES = ("offline_access", "uma_authorization", "default-roles-")

ARGON2_VERSIONS = {"1.0": 16, "1.3": 19}
ARGON2_DEFAULTS = {"type": "id", "version": "1.3", "memory": "7168", "parallelism": "1"}

SECOND_FACTORS = {"otp", "totp", "hotp", "webauthn"}


def whole_hash(credential: Columns) -> str:
    """Before version 8, the members of these two objects stood in the credential."""
    secret = json.loads(credential.get("secretData", "{}"))
    data = {**credential, **json.loads(credential.get("credentialData", "{}"))}
    salt = secret.get("salt", data.get("salt")) or ""
    derived = secret.get("value", data.get("hashedSaltedValue"))
    algorithm, iterations = data.get("algorithm", "pbkdf2"), data.get("hashIterations")

    if derived is None:
        return Unusable("its password is in clear text, not hashed")
    if algorithm == "bcrypt":
        return str(derived)

    tail = f"{salt.rstrip('=')}${derived.rstrip('=')}"

    if algorithm in ("pbkdf2", "pbkdf2-sha256", "pbkdf2-sha512"):
        return f"${algorithm}$i={iterations}${tail}"
    if algorithm != "argon2":
        return Unusable(f"its algorithm, {algorithm[:32]}, cannot be imported")

    given = object_at(data, "additionalParameters")
    argon2 = {**ARGON2_DEFAULTS, **{name: given[name][0] for name in given}}
    return (
        f"$argon2{argon2['type']}$v={ARGON2_VERSIONS[argon2['version']]}"
        f"$m={argon2['memory']},t={iterations},p={argon2['parallelism']}${tail}"
    )


class Realm:
    """The roles that a realm's groups and composite roles grant."""

    def __init__(self) -> None:
        self.name: Optional[str] = None
        self.groups: dict[str, list[str]] = {}
        self.composites: dict[str, list[str]] = {}

    def add(self, realm: Columns) -> None:
        if self.name not in (None, realm["realm"]):
            raise Unclear(
                f"there are two realms, {self.name} and {realm['realm']}",
                'Export one, with "kc.sh export --realm"',
            )
        if realm.get("federatedUsers"):
            raise Unclear(
                "it has federated users, whose accounts are in another directory",
                "Export them from there, and leave federatedUsers out",
            )

        self.name = realm["realm"]
        self._add_groups(realm.get("groups"), "", [])

        for role in objects_in(object_at(realm, "roles").get("realm")):
            self.composites[role.get("name", "")] = object_at(role, "composites").get(
                "realm", []
            )

    def _add_groups(self, groups: Any, parent: str, inherited: list[str]) -> None:
        for group in objects_in(groups):
            path = group.get("path") or f"{parent}/{group.get('name')}"
            self.groups[path] = inherited + (group.get("realmRoles") or [])
            self._add_groups(group.get("subGroups"), path, self.groups[path])

    def roles_of(self, user: Columns, ignores_groups: bool) -> list[str]:
        roles = list(user.get("realmRoles") or ())

        for path in () if ignores_groups else user.pop("groups", None) or ():
            granted = self.groups.get("/" + path.lstrip("/"))
            if granted is None:
                raise Unclear(
                    f"no file says which roles the group {path} has",
                    "Import the realm's own file too, or add --map groups=ignore",
                )
            roles += granted

        # The list grows as it is walked.
        for role in roles:
            roles += [
                each for each in self.composites.get(role, ()) if each not in roles
            ]

        return [role for role in roles if not role.startswith(BUILT_IN_ROLES)]


class Keycloak(Source):
    name = "Keycloak"
    holds_keys = False
    mapping = {
        "credentials": "passwordHash",
        "realmRoles": "roles",
        "serviceAccountClientId": "name",
    }

    def __init__(self, file: TextFile, format: Format, settings: Settings) -> None:
        super().__init__(file, format, settings)
        self._realm: Realm = settings.shared.setdefault("realm", Realm())

        # A realm whose users are in other files is a record, and wraps none.
        for realm in format.wrappers or (record for _, record in format):
            if "realm" in realm:
                self._realm.add(realm)

    @staticmethod
    def matches(names: set[str], format: Format) -> bool:
        has_realm = "realm" in names and ("email" not in names or bool(format.wrappers))
        marks = {"realmroles", "disableablecredentialtypes", "requiredactions"}
        return format.columns is None and (has_realm or bool(marks & names))

    def rewrite(self, record: Columns) -> Iterator[Columns]:
        if "realm" in record:
            return

        credentials = objects_in(record.get("credentials"))
        passwords = (each for each in credentials if each.get("type") == "password")

        record.setdefault("enabled", False)
        record.setdefault("emailVerified", False)
        record["credentials"] = next(map(whole_hash, passwords), None)
        record["realmRoles"] = self._realm.roles_of(
            record, self.settings.ignores("groups")
        )
        record["totp"] = any(each.get("type") in SECOND_FACTORS for each in credentials)

        if "serviceAccountClientId" in record:
            record.update(type="service", email=None)
        yield record
