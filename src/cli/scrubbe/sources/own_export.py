"""What "scrubbe export" writes."""

from __future__ import annotations

from typing import Iterator

from scrubbe.errors import Unclear
from scrubbe.formats.detection import Format
from scrubbe.formats.text import Record
from scrubbe.sources.source import Source


class OwnExport(Source):
    """Its rows go to the gateway as they are, with what a later release adds."""

    name = "Scrubbe"
    holds_keys = False

    @staticmethod
    def matches(names: set[str], format: Format) -> bool:
        return "scrubbeformat" in names and format.columns is None

    def records(self) -> Iterator[Record]:
        for line, record in self.format:
            if record.get("success") is False:
                raise Unclear("the export failed here", "Export again", line)
            yield line, record
