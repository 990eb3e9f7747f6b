"""scrubbe export"""

from __future__ import annotations

import codecs
import json
import re
import sys

from scrubbe.commands.parsing import Options, Parser
from scrubbe.errors import Failure
from scrubbe.gateway import Gateway
from scrubbe.progress import Progress

# A complete export ends with a row, and never with the gateway's note of failure.
ROW_END = re.compile(rb'"scrubbeFormat":\d+}\n\Z')
ROW_END_MAX = 32


def add_to(top: Parser) -> None:
    top.add_command(
        "export",
        "write all accounts to standard output, with their hashes",
        "(umask 077; scrubbe export > export.jsonl)",
        export,
    )


def in_ascii(text: str) -> bytes:
    """The same JSON, with nothing that a terminal would act on."""
    return re.sub(r"[^\n -~]+", lambda found: json.dumps(found[0])[1:-1], text).encode()


def export(gateway: Gateway, _: Options) -> None:
    decoder = codecs.getincrementaldecoder("utf-8")("replace")
    is_shown = sys.stdout.isatty()
    rows, tail = 0, b""

    try:
        with Progress("accounts exported") as progress:
            for piece in gateway.download("export"):
                sys.stdout.buffer.write(
                    in_ascii(decoder.decode(piece)) if is_shown else piece
                )
                rows += piece.count(b"\n")
                tail = (tail + piece[-ROW_END_MAX:])[-ROW_END_MAX:]

                if not is_shown:
                    progress.update(rows)
    except Failure as failure:
        if not tail:
            raise
        raise Failure(f"the export is incomplete: {failure}") from None

    if tail and not ROW_END.search(tail):
        raise Failure("the export is incomplete: see nginx's error log, and try again")
