"""What all commands share: their parser, and its options."""

from __future__ import annotations

import argparse
import re
import textwrap
from typing import Any, Callable, NoReturn, Optional

from scrubbe.gateway import DEFAULT_KEY_FILE, DEFAULT_URL, Gateway
from scrubbe.terminal import print_json, printable, say

Options = argparse.Namespace
Command = Callable[[Gateway, Options], None]

SECONDS_IN = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}
ENVIRONMENTS = ("PRODUCTION", "STAGING", "DEVELOPMENT")


class Parser(argparse.ArgumentParser):
    def __init__(self, description: str, epilog: str, **more: Any) -> None:
        """epilog has examples, one on each line."""
        super().__init__(
            description=description,
            epilog="examples:\n" + textwrap.indent(epilog.strip(), "  "),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
            **more,
        )
        self._commands: Optional[argparse._SubParsersAction[Parser]] = None
        self.has_optional_word = False
        self.set_defaults(parser=self)

        # With no defaults, so that they may stand before or after a command.
        common = self.add_argument_group(
            "options of every command", argument_default=argparse.SUPPRESS
        )
        common.add_argument(
            "--url", help=f"the admin API; else SCRUBBE_URL, else {DEFAULT_URL}"
        )
        common.add_argument(
            "--key-file",
            metavar="FILE",
            help="the file of the admin key; else SCRUBBE_ADMIN_KEY_FILE, "
            f"else {DEFAULT_KEY_FILE}",
        )
        common.add_argument("--json", action="store_true", help="print JSON")

    def add_command(
        self, name: str, summary: str, examples: str, run: Optional[Command] = None
    ) -> Parser:
        if self._commands is None:
            self._commands = self.add_subparsers(
                title="commands", metavar="COMMAND", required=True
            )

        parser = self._commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=examples,
        )
        parser.set_defaults(run=run)
        return parser

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Otherwise an option between two words would end the list of words."""
        if not self.has_optional_word:
            return super().parse_known_args(args, namespace)

        # It calls this method again.
        self.has_optional_word = False
        return self.parse_known_intermixed_args(args, namespace)

    def add_user(self) -> None:
        self.add_argument("user", metavar="USER", help="an account's email or id")

    def add_list(self, name: str, help: str) -> None:
        self.add_argument(name, action="append", help=f"{help}; may be repeated")

    def add_environment(self, help: str) -> None:
        self.add_argument(
            "--environment", type=str.upper, choices=ENVIRONMENTS, help=help
        )

    def error(self, message: str) -> NoReturn:
        self.exit(
            2, printable(f"{self.prog}: {message}; see {self.prog} --help") + "\n"
        )


def duration(text: str) -> int:
    """In seconds."""
    found = re.fullmatch(r"([0-9]{1,6})([smhd]?)", text)

    if not found:
        raise argparse.ArgumentTypeError("must be a time such as 90s, 15m, 12h or 7d")
    return int(found[1]) * SECONDS_IN[found[2]]


def without_none(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def print_done(data: Any, line: str, options: Options) -> None:
    if options.json:
        print_json(data)
    else:
        say(line)
