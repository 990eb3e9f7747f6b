"""The options for an account's or a key's limits and meta."""

from __future__ import annotations

import argparse
from typing import Any, Optional

from scrubbe.commands.parsing import Options, Parser

NO_OVERRIDE = "default"


def override(text: str) -> Optional[int]:
    if text == NO_OVERRIDE:
        return None
    if not (text.isascii() and text.isdecimal()):
        raise argparse.ArgumentTypeError(f"must be a whole number, or {NO_OVERRIDE}")
    return int(text)


def name_and_value(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")

    if not name or not sign:
        raise argparse.ArgumentTypeError('must have a name, "=" and a value')
    return name, value


def group_and_override(text: str) -> tuple[str, Optional[int]]:
    group, number = name_and_value(text)
    return group, override(number)


def add_terms(parser: Parser, is_change: bool) -> None:
    parser.add_argument(
        "--limit",
        metavar="GROUP=N",
        type=group_and_override,
        action="append",
        help="its own limit in a rate limit group"
        + (f", or GROUP={NO_OVERRIDE} for none" if is_change else "")
        + "; may be repeated",
    )
    parser.add_argument(
        "--meta",
        metavar="NAME=VALUE",
        type=name_and_value,
        action="append",
        help="a value for the upstream and nginx; may be repeated",
    )
    parser.set_defaults(remove_meta=None)

    if is_change:
        parser.add_argument(
            "--remove-meta",
            metavar="NAME",
            action="append",
            help="remove that value; may be repeated",
        )


def given_terms(options: Options) -> dict[str, Any]:
    meta = {**dict.fromkeys(options.remove_meta or ()), **dict(options.meta or ())}
    return {"limits": dict(options.limit or ()) or None, "meta": meta or None}


def term_facts(record: dict[str, Any]) -> list[tuple[str, str]]:
    """A line of a table for each that is set."""
    return [
        (label, f"{name}={value}")
        for label, field in (("Limit", "limits"), ("Meta", "meta"))
        for name, value in record.get(field, {}).items()
    ]
