"""What "scrubbe export" writes."""

from __future__ import annotations

from typing import Iterator

from scrubbe.errors import Unclear
from scrubbe.formats.detection import Format
from scrubbe.importing.rows import STANDING, Row
from scrubbe.importing.standing import ACTIVE
from scrubbe.sources.source import Source


class OwnExport(Source):
    """Its rows go to the gateway as they are, with what a later release adds."""

    name = "Scrubbe"
    holds_keys = False

    @staticmethod
    def matches(names: set[str], format: Format) -> bool:
        return "scrubbeformat" in names and format.columns is None

    def rows(self) -> Iterator[tuple[int, Row]]:
        for line, record in self.format:
            if record.get("success") is False:
                raise Unclear("the export failed here", "Export again", line)

            row = {name: record[name] for name in record if not name.startswith("_")}
            yield line, {**row, STANDING: ACTIVE}
