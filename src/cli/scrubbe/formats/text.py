"""A file as text, whatever its compression and encoding. It can be read again."""

from __future__ import annotations

import codecs
import contextlib
import gzip
import io
import os
import re
import shutil
import stat
import sys
import tempfile
import zlib
from typing import IO, Any, Iterator, Optional, TextIO, cast

from scrubbe.errors import Failure, Unclear

# A record's line, and its columns.
Record = tuple[int, dict[str, Any]]

PIECE_SIZE = 1 << 20
HEAD_SIZE = 1 << 16

# UTF-32's mark starts as UTF-16's does.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

OTHER_KINDS = (
    (b"PK\x03\x04", "a workbook or a zip archive", "Save it as CSV, or unpack it"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook", "Save it as CSV"),
    (b"SQLite format 3", "an SQLite database", "Export the table as CSV"),
    (b"PGDMP", "a PostgreSQL dump", "Export the table as CSV"),
    (b"BZh91AY", "compressed with bzip2", "Unpack it"),
    (b"\xfd7zXZ", "compressed with xz", "Unpack it"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd", "Unpack it"),
)

# What other code pages look like in Windows-1252: no character, whole words of
# accented letters, or a capital or a symbol right after a small letter.
NOT_WESTERN = re.compile(
    rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}"
    rb"|[a-z][\x82-\x84\x86-\x8e\x91\x98\x9f\xa1-\xa9\xb3\xb6\xb9\xbc-\xde]"
    rb"|[\x80-\x83\x85-\x89\x95\xa3\xa5\xaf\xb3\xb9][a-z]"
)
UTF8_LETTER = re.compile(rb"[\xc2-\xdb][\x80-\x9f\xa1-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")

NAME_ENCODING = "Name it with --encoding, such as cp1250 or mac-roman, or save as UTF-8"


def open_to_reread(path: str) -> IO[bytes]:
    """What comes from a pipe is kept in a file that has no name."""
    file = sys.stdin.buffer if path == "-" else open(path, "rb")

    if stat.S_ISREG(os.fstat(file.fileno()).st_mode):
        return file

    copy = tempfile.TemporaryFile()
    shutil.copyfileobj(file, copy)
    copy.flush()
    return copy


class TextFile:
    def __init__(self, path: str, encoding: Optional[str]) -> None:
        self.name = "standard input" if path == "-" else path

        try:
            self._file = open_to_reread(path)
        except OSError as error:
            raise Failure(f"cannot read {self.name}: {error.strerror}") from None

        status = os.fstat(self._file.fileno())
        self.size = status.st_size
        self.saved_at = status.st_mtime
        self.encoding = encoding or ""

    def head(self) -> str:
        """Its start, which shows its format. This also settles the encoding."""
        self.encoding = self.encoding or self._find_encoding()

        with self.open() as text:
            head = text.read(HEAD_SIZE)

        if "\0" in head:
            raise Unclear("it is not text", "Export it as CSV or JSON")
        return head

    def position(self) -> int:
        return self._file.tell()

    @contextlib.contextmanager
    def open(self) -> Iterator[TextIO]:
        """For one reader at a time. Every line ends in a line feed."""
        with self._open_bytes() as stream:
            text = io.TextIOWrapper(stream, self.encoding)
            try:
                if text.read(1) != "\ufeff":
                    text.seek(0)
                yield text
            except UnicodeError:
                raise Unclear(f"it is not in {self.encoding}", NAME_ENCODING) from None
            finally:
                text.detach()

    def has(self, pattern: re.Pattern[str]) -> bool:
        """May be called while another reader is under way."""
        position = self._file.tell()
        try:
            with self.open() as text:
                return any(map(pattern.search, text))
        finally:
            self._file.seek(position)

    @contextlib.contextmanager
    def _open_bytes(self) -> Iterator[IO[bytes]]:
        self._file.seek(0)
        is_gzip = self._file.read(2) == b"\x1f\x8b"
        self._file.seek(0)

        try:
            unpacked = cast("IO[bytes]", gzip.GzipFile(fileobj=self._file, mode="rb"))
            yield unpacked if is_gzip else self._file
        except (EOFError, gzip.BadGzipFile, zlib.error):
            raise Unclear("its gzip data is damaged or cut short") from None

    def _pieces(self) -> Iterator[tuple[int, bytes]]:
        """Each with the line on which it starts."""
        line = 1

        with self._open_bytes() as stream:
            while piece := stream.read(PIECE_SIZE):
                yield line, piece
                line += piece.count(b"\n")

    def _find_encoding(self) -> str:
        with self._open_bytes() as stream:
            start = stream.read(64)

        for mark, kind, cure in OTHER_KINDS:
            if start.startswith(mark):
                raise Unclear(f"it is {kind}", cure)
        for mark, encoding in MARKS:
            if start.startswith(mark):
                return encoding
        if start[:2].count(0) == 1:
            return "utf-16-le" if start[0] else "utf-16-be"

        try:
            for _ in codecs.iterdecode((piece for _, piece in self._pieces()), "utf-8"):
                pass
        except UnicodeError:
            self._require_western()
            return "windows-1252"
        return "utf-8"

    def _require_western(self) -> None:
        for line, piece in self._pieces():
            if found := UTF8_LETTER.search(piece) or NOT_WESTERN.search(piece):
                raise Unclear(
                    "the file's encoding is neither UTF-8 nor, plainly, Windows-1252",
                    NAME_ENCODING,
                    line + piece.count(b"\n", 0, found.start()),
                )
