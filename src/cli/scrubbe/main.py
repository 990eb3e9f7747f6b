"""Parses the command line, runs the command, and reports how it ended."""

from __future__ import annotations

import io
import os
import pkgutil
import sys

from scrubbe.commands import export, imports, keys, limits, users
from scrubbe.commands.parsing import Parser
from scrubbe.errors import Failure
from scrubbe.gateway import DEFAULT_KEY_FILE, DEFAULT_URL, Gateway
from scrubbe.terminal import tell

INTERRUPTED = 130

EXAMPLES = """
scrubbe user add admin@example.com --role ADMIN
scrubbe import users.csv --dry-run
scrubbe import --keys kong.json --role USER
scrubbe key create admin@example.com --scope incidents:read
scrubbe limit reset failed_login admin@example.com
scrubbe export > export.jsonl
"""


def version() -> str:
    """The build puts that file beside the code."""
    try:
        return (pkgutil.get_data("scrubbe", "VERSION") or b"").decode().strip()
    except OSError:
        return "(not built)"


def make_parser() -> Parser:
    parser = Parser(
        "Manage a Scrubbe gateway's users, API keys and rate limit counters.",
        EXAMPLES,
        prog="scrubbe",
    )
    parser.add_argument("--version", action="version", version=f"scrubbe {version()}")

    for module in (imports, export, users, keys, limits):
        module.add_to(parser)
    return parser


def run() -> None:
    parser = make_parser()
    options, rest = parser.parse_known_args()

    # argparse takes only the files that stand together.
    if "files" in options and not any(word.startswith("-") for word in rest):
        options.files += rest
    elif rest:
        # Their values are not shown, since one may be a password.
        names = [word.partition("=")[0] for word in rest if word.startswith("--")]
        options.parser.error(
            f"unknown option {names[0]}" if names else "too many arguments"
        )

    given = vars(options)
    given.setdefault("json", False)
    gateway = Gateway(
        given.get("url", os.getenv("SCRUBBE_URL") or DEFAULT_URL),
        given.get("key_file", os.getenv("SCRUBBE_ADMIN_KEY_FILE") or DEFAULT_KEY_FILE),
    )
    options.run(gateway, options)
    sys.stdout.flush()


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")

    try:
        run()
    except Failure as failure:
        for line in failure.args:
            tell(f"scrubbe: {line}")
        sys.exit(1)
    except KeyboardInterrupt as interrupt:
        tell("; ".join(filter(None, ["scrubbe: interrupted", str(interrupt)])))
        sys.exit(INTERRUPTED)
    except OSError as error:
        # Python would fail once more, as it flushes the output at its exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

        if not isinstance(error, BrokenPipeError):
            tell(f"scrubbe: {error}")
        sys.exit(1)
