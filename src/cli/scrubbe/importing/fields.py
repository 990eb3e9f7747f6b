"""Which field a column is, by its name."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple, Optional

from scrubbe.importing.standing_names import standing_field

IGNORE = "ignore"

# What --map may name, with the words by which the summary explains each.
STANDING_FIELDS = {
    "isActive": "false means blocked",
    "blocked": "true or a time means blocked",
    "deleted": "true or a time means blocked",
    "blockedUntil": "a future time means blocked",
    "status": "a word such as active or suspended",
    "emailVerified": "false or empty means unverified",
    "unverified": "true means unverified",
}
TERM_FIELDS = {
    "limits": "an object of rate limit groups and numbers",
    "meta": "an object of texts",
}
USER_FIELDS = {
    **dict.fromkeys(
        "id email passwordHash firstName lastName roles createdAt".split(), ""
    ),
    "name": "split into first and last name",
    "username": "the email, if it is one and the row has no other",
    "type": "service makes a service account",
    "apiKeys": "",
    "secondFactor": "only counted",
    **TERM_FIELDS,
    **STANDING_FIELDS,
}
KEY_FIELDS = {
    "key": "the key itself",
    "sha256": "the key's hash",
    "id": "the owner's",
    "email": "the owner's",
    "owner": "the owner's email or id",
    "roles": "a new owner's",
    "name": "the key's",
    **dict.fromkeys("scopes environment expiresAt createdAt lastUsedAt".split(), ""),
    "expiresInDays": "counted from its creation",
    "allowedIps": "IP addresses and CIDR ranges",
    **TERM_FIELDS,
    **STANDING_FIELDS,
    "deleted": "true or a time means revoked",
}

# Each list has the likelier names first.
COMMON_NAMES = {
    "email": "email emailaddress emailsaddress emailsvalue "
    "primaryemailaddress primaryemail useremail mail "
    "emailadresse mailadresse emailaddr owneremail accountemail correo courriel",
    "roles": "roles role rolenames rolename userroles userrole authorities authority "
    "rolle rollen",
    "createdAt": "createdat created createdon createddate createdtime createtime "
    "createdtimestamp creationdate creationtime datecreated datejoined joinedat "
    "registeredat userregistered registrationdate signupdate insertedat",
    "limits": "limits",
    "meta": "meta",
}
USER_NAMES = {
    **COMMON_NAMES,
    "id": "id userid uid localid objectid pk uuid",
    "passwordHash": "passwordhash passworddigest hashedpassword encryptedpassword "
    "cryptedpassword passwordhashed password userpass userpassword passhash pwhash "
    "pwdhash passwd pass pwd hash passwort kennwort",
    "firstName": "firstname givenname forename namefirst namegiven vorname prenom",
    "lastName": "lastname familyname surname namelast namefamily nachname",
    "name": "fullname displayname name",
    "username": "username userlogin login",
    "type": "type",
    "apiKeys": "apikeys",
    "secondFactor": "twofactorenabled mfaenabled totp totpsecret totpenabled otpsecret "
    "twofactorsecret otprequiredforlogin",
}
KEY_NAMES = {
    **COMMON_NAMES,
    "key": "apikey key rawkey xapikey token apitoken accesstoken authtoken secret "
    "secretkey apisecret",
    "sha256": "sha256 keysha256 keyhash apikeyhash hashedkey hashedapikey keydigest "
    "tokenhash tokensha256 hashedtoken tokendigest secrethash hashedsecret hash digest",
    "id": "userid ownerid accountid customerid consumerid customid clientid "
    "tokenableid",
    "owner": "owner user username account customer consumer client service app",
    "name": "name keyname label title description",
    "scopes": "scopes scope permissions abilities",
    "environment": "environment",
    "expiresAt": "expiresat validuntil validto validthrough notafter enddate endsat",
    "expiresInDays": "expiresindays",
    "lastUsedAt": "lastusedat lastused",
    "allowedIps": "allowedips allowedip allowedipaddresses allowedcidrs ipallowlist "
    "ipwhitelist",
}

# Objects whose members count as the record's own.
TRUSTED_OBJECTS = set(
    "appmetadata rawappmetadata customattributes customclaims publicmetadata "
    "privatemetadata local auth account security flags user owner status".split()
)

# Users write these themselves, so they give names but never a role or a flag.
PROFILE_OBJECTS = {"profile", "usermetadata", "rawusermetadata", "unsafemetadata"}

# A key must not outlive its expiry, however that is spelled.
KEY_EXPIRY = re.compile(r"(?!.*expired$).*expir.*")


class Meaning(NamedTuple):
    field: str
    rank: int = 0  # of several columns for one field, the lowest counts


def spelling(name: str) -> str:
    """In lower case, with no accents and nothing between its words."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.lower())))


def by_spelling(names: dict[str, str]) -> dict[str, Meaning]:
    return {
        name: Meaning(field, rank)
        for field, listed in names.items()
        for rank, name in enumerate(listed.split())
    }


USER_MEANINGS = by_spelling(USER_NAMES)
KEY_MEANINGS = by_spelling(KEY_NAMES)

# The members of an object count after all of the record's own columns.
NESTED_RANK = 100


def meaning_of(column: str, is_keys: bool) -> Optional[Meaning]:
    """A member of an object is the column OBJECT.MEMBER."""
    spelled = spelling(column)
    meaning = (KEY_MEANINGS if is_keys else USER_MEANINGS).get(spelled)

    if meaning:
        return meaning
    if found := standing_field(spelled, is_keys):
        return Meaning(*found)
    if is_keys and KEY_EXPIRY.fullmatch(spelled):
        return Meaning("expiresAt")

    outer, _, member = column.partition(".")
    meaning = meaning_of(member, is_keys) if member else None

    if meaning and (
        spelling(outer) in TRUSTED_OBJECTS
        and meaning.field not in ("id", "type", "name", *TERM_FIELDS)
        or spelling(outer) in PROFILE_OBJECTS
        and meaning.field in ("firstName", "lastName", "name")
        and not is_keys
    ):
        return Meaning(meaning.field, meaning.rank + NESTED_RANK)
    return None
