"""Tells by its columns which system wrote a file."""

from __future__ import annotations

from scrubbe.errors import Unclear
from scrubbe.formats.detection import detect_format
from scrubbe.formats.text import TextFile
from scrubbe.importing.fields import spelling
from scrubbe.importing.settings import Settings
from scrubbe.sources.apisix import Apisix
from scrubbe.sources.auth0 import Auth0, Auth0Hashes
from scrubbe.sources.clerk import Clerk
from scrubbe.sources.django import Django
from scrubbe.sources.firebase import Firebase
from scrubbe.sources.keycloak import Keycloak
from scrubbe.sources.kong import Kong
from scrubbe.sources.nginx import HtpasswdUsers, MapKeys
from scrubbe.sources.own_export import OwnExport
from scrubbe.sources.source import WRONG_SHAPE, Source, names_in
from scrubbe.sources.tables import AspNetIdentity, Supabase, WordPress

SOURCES = (
    OwnExport,
    HtpasswdUsers,
    MapKeys,
    Kong,
    Apisix,
    Django,
    Keycloak,
    Firebase,
    Clerk,
    Auth0Hashes,
    Auth0,
    Supabase,
    AspNetIdentity,
    WordPress,
    Source,
)


def open_source(file: TextFile, settings: Settings) -> Source:
    format = detect_format(file, settings)
    columns = format.columns or names_in(format)
    around = [name for wrapper in format.wrappers for name in wrapper]
    names = set(map(spelling, columns + around))
    kind = next(kind for kind in SOURCES if kind.matches(names, format))

    if kind.holds_keys is True and not settings.is_keys:
        raise Unclear("it holds API keys, not users", "Add --keys")
    if kind.holds_keys is False and settings.is_keys:
        raise Unclear("it holds users, not API keys", "Leave out --keys")

    try:
        return kind(file, format, settings)
    except WRONG_SHAPE:
        raise Unclear(f"it is not as {kind.name} writes it") from None
