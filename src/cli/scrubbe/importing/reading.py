"""Reads all files to their ends, so that nothing is sent unless all is clear."""

from __future__ import annotations

import contextlib
from typing import Iterator, Optional

from scrubbe.errors import NothingImported, Unclear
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

NAME_EMAILS = "Name their column with --map COLUMN=email. For keys, add --keys"

ANONYMOUS = "Left out, for being anonymous"
JOINED = "Rows joined to an earlier one with the same id or email"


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
            raise NothingImported(*self._messages.values())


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
            settings.remarks[ANONYMOUS] += source.anonymous
    doubts.stop_if_any()

    if settings.unused_mapping:
        column = min(settings.unused_mapping)
        raise NothingImported(f"--map names {column}, but no file has that column.")

    staging.join_accounts()
    settings.remarks[JOINED] = 0 if settings.is_keys else staging.joined

    if staging.conflict:
        first, later, problem = staging.conflict
        unclear = Unclear(
            f"line {first.line} of {files[first.file].name} {problem}",
            "If another column has the ids, name it with --map COLUMN=id; "
            "or import the files one at a time",
            later.line,
        )
        raise NothingImported(unclear.in_file(files[later.file].name))

    require_accounts(readers, staging, settings.is_keys)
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
        raise Unclear("no column is known to hold the emails", NAME_EMAILS)


def rows_of(reader: RowReader, doubts: Doubts) -> Iterator[tuple[int, Row]]:
    source, settings = reader.source, reader.settings

    if isinstance(source, OwnExport):
        rows = source.rows()
    else:
        rows = reader.rows(lambda unclear: doubts.add(source.file, unclear))

        if not (
            settings.is_keys or settings.all_verified or settings.allows_unverified
        ):
            rows = with_someone_verified(rows)

    with Progress(f"reading {source.file.name}", source.file.size) as progress:
        for count, each in enumerate(rows):
            if count % PROGRESS_LINES == 0:
                progress.update(source.file.position())
            yield each


def with_someone_verified(rows: Iterator[tuple[int, Row]]) -> Iterator[tuple[int, Row]]:
    first_unverified = 0

    for line, row in rows:
        yield line, row

        if row[STANDING] & standing.UNVERIFIED:
            first_unverified = first_unverified or line
        elif "type" not in row:
            yield from rows
            return

    if first_unverified:
        raise Unclear(
            "nobody in the file would be verified, so nobody could log in",
            "If the old system did not verify emails, add --all-verified; "
            "otherwise add --allow-unverified",
            first_unverified,
        )


def require_accounts(readers: list[RowReader], staging: Staging, is_keys: bool) -> None:
    if all(isinstance(reader.source, OwnExport) for reader in readers):
        return

    first = next(iter(staging), None)

    if first is None:
        names = ", ".join(reader.source.file.name for reader in readers)
        raise NothingImported(
            f"{names}: there are no {'keys' if is_keys else 'users'}."
        )

    if not is_keys and not any(
        row.keys() & {"email", "type", "apiKeys"} for _, _, row in staging
    ):
        reader = readers[first.file]
        unclear = Unclear(
            "no row has an email, which people log in with",
            "Add --email-domain DOMAIN, to make each name NAME@DOMAIN"
            if reader.plan.has("username")
            else NAME_EMAILS,
            first.line,
        )
        raise NothingImported(unclear.in_file(reader.source.file.name))
