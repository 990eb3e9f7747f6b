"""Reads all files to their ends, so that nothing is sent unless all is clear."""

from __future__ import annotations

import contextlib
from typing import Iterator, Optional

from scrubbe.errors import Failure, Unclear, place
from scrubbe.formats.text import TextFile
from scrubbe.importing import standing
from scrubbe.importing.key_rows import KeyReader
from scrubbe.importing.rows import STANDING, Row, RowReader
from scrubbe.importing.settings import Settings
from scrubbe.importing.staging import Staging
from scrubbe.importing.user_rows import UserReader
from scrubbe.progress import Progress
from scrubbe.sources.detection import open_source
from scrubbe.sources.own_export import OwnExport

# How many different doubts are named at once.
DOUBTS_MAX = 10

PROGRESS_LINES = 512

JOINED = "Rows joined to an earlier one with the same id or email"
REPLACED = "Left out, for being deleted while another user has their email"


class Doubts:
    def __init__(self) -> None:
        self._messages: dict[str, str] = {}

    def add(self, file: TextFile, unclear: Unclear) -> None:
        """Only the first line is named of those that one cure settles."""
        self._messages.setdefault(
            unclear.cure or unclear.cause, unclear.in_file(file.name)
        )

        if len(self._messages) == DOUBTS_MAX:
            self.stop_if_any()

    @contextlib.contextmanager
    def about(self, file: TextFile) -> Iterator[None]:
        try:
            yield
        except Unclear as unclear:
            self.add(file, unclear)

    def stop_if_any(self) -> None:
        if self._messages:
            raise Failure(*self._messages.values(), "nothing was imported")


def read_files(
    paths: list[str], encoding: Optional[str], settings: Settings
) -> tuple[list[RowReader], Staging]:
    files = [TextFile(path, encoding) for path in paths]
    doubts, staging = Doubts(), Staging()
    sources, readers = [], []

    # All are opened first, since one may explain another.
    for file in files:
        with doubts.about(file):
            sources.append(open_source(file, settings))
    doubts.stop_if_any()

    for number, source in enumerate(sources):
        with doubts.about(source.file):
            reader = KeyReader(source) if settings.is_keys else UserReader(source)
            readers.append(reader)
            require_columns(reader)
            staging.add(number, rows_of(reader, doubts))
    doubts.stop_if_any()

    for column in sorted(settings.unused_mapping):
        raise Failure(f"--map names {column}, but no file has that column")

    staging.join_accounts()
    settings.remarks[JOINED] = 0 if settings.is_keys else staging.joined
    settings.remarks[REPLACED] = staging.replaced
    require_accounts(readers, staging, settings)
    return readers, staging


def require_columns(reader: RowReader) -> None:
    plan = reader.plan

    if not plan.names:
        return
    if reader.settings.is_keys:
        if not (plan.has("key") or plan.has("sha256")):
            raise Unclear(
                "no column is known to hold the keys",
                "Name it with --map COLUMN=key or --map COLUMN=sha256",
            )
    elif not any(map(plan.has, ("email", "username", "id"))):
        raise Unclear(
            "no column is known to hold the emails",
            "Name it with --map COLUMN=email. For keys, add --keys",
        )


def rows_of(reader: RowReader, doubts: Doubts) -> Iterator[tuple[int, Row]]:
    source = reader.source
    rows = (
        (
            (line, {**record, STANDING: standing.ACTIVE})
            for line, record in source.records()
        )
        if isinstance(source, OwnExport)
        else reader.rows(lambda unclear: doubts.add(source.file, unclear))
    )

    with Progress(f"reading {source.file.name}", source.file.size) as progress:
        for count, each in enumerate(rows):
            if count % PROGRESS_LINES == 0:
                progress.update(source.file.position())
            yield each


def require_accounts(
    readers: list[RowReader], staging: Staging, settings: Settings
) -> None:
    """Each test ends at the first row that passes it."""
    first = next(iter(staging), None)
    names = ", ".join(reader.source.file.name for reader in readers)

    if first is None:
        if all(isinstance(reader.source, OwnExport) for reader in readers):
            return
        raise Failure(
            f"{names}: there are no {'keys' if settings.is_keys else 'users'} in it"
        )

    if settings.is_keys or all(
        isinstance(reader.source, OwnExport) for reader in readers
    ):
        return

    if not any(each.row.get("email") or "type" in each.row for each in staging):
        cure = (
            "Add --email-domain DOMAIN, to make each name NAME@DOMAIN"
            if readers[first.file].plan.has("username")
            else "Name its column with --map COLUMN=email. For keys, add --keys"
        )
        where = place(readers[first.file].source.file.name, first.line)
        raise Failure(
            f"{where}: no row has an email, which people log in with. {cure}.",
            "nothing was imported",
        )

    for number, reader in enumerate(readers):
        people = (
            each for each in staging if each.file == number and each.row.get("email")
        )
        person = next(people, None)

        if (
            person
            and not (settings.all_verified or settings.allows_unverified)
            and not isinstance(reader.source, OwnExport)
            and person.row[STANDING] & standing.UNVERIFIED
            and all(each.row[STANDING] & standing.UNVERIFIED for each in people)
        ):
            raise Failure(
                f"{place(reader.source.file.name, person.line)}: nobody in the file "
                "would be verified, so nobody could log in. If the old system did not "
                "verify emails, add --all-verified; otherwise add --allow-unverified.",
                "nothing was imported",
            )
