"""scrubbe import"""

from __future__ import annotations

import argparse
import sqlite3
from typing import Iterable

from scrubbe.accounts import declared_roles
from scrubbe.commands.parsing import Options, Parser
from scrubbe.errors import Failure
from scrubbe.gateway import Gateway
from scrubbe.importing.fields import IGNORE, KEY_FIELDS, USER_FIELDS, spelling
from scrubbe.importing.reading import read_files
from scrubbe.importing.settings import Settings
from scrubbe.importing.standing import STATUSES, word_of
from scrubbe.importing.summary import Summary
from scrubbe.importing.upload import batches, upload
from scrubbe.terminal import counted, print_json

EXAMPLES = """
scrubbe import users.csv --dry-run
scrubbe import users.csv --role USER --map login=email --status trial=active
scrubbe import auth0-users.ndjson auth0-hashes.ndjson
scrubbe import firebase.json --firebase-config hash_config.txt
scrubbe import --keys kong.json --role USER
"""

RUN_AGAIN = "what was imported stays: run the same command again for the rest"


def add_to(top: Parser) -> None:
    parser = top.add_command(
        "import", "import users or API keys from other systems' files", EXAMPLES, run
    )
    add = parser.add_argument

    add("files", nargs="+", metavar="FILE", help="known by its content; - for stdin")
    add("--keys", action="store_true", help="the files hold API keys, not users")
    add("--dry-run", action="store_true", help="change nothing; say what would happen")
    parser.add_list("--role", "a role for rows that have none")
    add(
        "--map",
        action="append",
        metavar="COLUMN=FIELD",
        help=f"read a column as {IGNORE}, or as one of: {', '.join(USER_FIELDS)}. With "
        f"--keys also: {', '.join(sorted(KEY_FIELDS.keys() - USER_FIELDS))}",
    )
    add(
        "--status",
        action="append",
        metavar="WORD=MEANING",
        help=f"what a word in a status or flag means: {', '.join(STATUSES)}",
    )

    verified = parser.add_mutually_exclusive_group().add_argument
    verified(
        "--all-verified", action="store_true", help="count every email as verified"
    )
    verified(
        "--allow-unverified",
        action="store_true",
        help="take a file in which nobody is verified",
    )

    add(
        "--dates", choices=("dmy", "mdy"), help="the order of a date such as 01/02/2031"
    )
    add("--encoding", type=encoding, help="if it is not Unicode or Windows-1252")
    add("--email-domain", metavar="DOMAIN", help="make a bare user name NAME@DOMAIN")
    add("--firebase-config", metavar="FILE", help="the project's hash parameters")
    add("--owner", metavar="USER", help="the email or id for keys that name no owner")
    parser.add_environment("for keys that have none; by default DEVELOPMENT")


def encoding(name: str) -> str:
    try:
        "a".encode(name)
    except LookupError:
        raise argparse.ArgumentTypeError("must be one such as cp1250") from None
    return name


def read_pairs(options: Options, flag: str, choices: Iterable[str]) -> dict[str, str]:
    by_spelling = {spelling(choice): choice for choice in choices}
    pairs = {}

    for pair in vars(options)[flag] or ():
        name, _, choice = pair.rpartition("=")

        if not name or spelling(choice) not in by_spelling:
            options.parser.error(
                f"--{flag} takes NAME= and one of: {', '.join(by_spelling.values())}"
            )
        pairs[name] = by_spelling[spelling(choice)]

    return pairs


def settings_of(options: Options) -> Settings:
    if not options.keys and (options.owner or options.environment):
        options.parser.error("--owner and --environment need --keys")

    fields = KEY_FIELDS if options.keys else USER_FIELDS
    statuses = read_pairs(options, "status", STATUSES)

    return Settings(
        is_keys=options.keys,
        joins_files=len(options.files) > 1,
        mapping=read_pairs(options, "map", [*fields, IGNORE]),
        statuses={word_of(word): meaning for word, meaning in statuses.items()},
        roles=options.role or [],
        all_verified=options.all_verified,
        allows_unverified=options.allow_unverified,
        date_order=options.dates,
        email_domain=options.email_domain and options.email_domain.lstrip("@"),
        owner=options.owner,
        environment=options.environment,
        firebase_config=options.firebase_config,
    )


def run(gateway: Gateway, options: Options) -> None:
    try:
        import_files(gateway, options)
    except sqlite3.OperationalError as error:
        raise Failure(
            f"cannot keep the rows in a temporary file ({error}): "
            "set TMPDIR to a folder that has room for them"
        ) from None


def import_files(gateway: Gateway, options: Options) -> None:
    settings = settings_of(options)
    roles, unreachable = None, None

    # A dry run can still say how it reads the files.
    try:
        roles = declared_roles(gateway)
    except Failure as failure:
        if not options.dry_run:
            raise
        unreachable = failure

    readers, staging = read_files(options.files, options.encoding, settings)
    summary = Summary(readers, settings, options.dry_run)
    summary.declared_roles = roles
    names = [reader.source.file.name for reader in readers]
    waiting = batches(staging, names, settings, summary)

    if unreachable:
        for batch in waiting:
            for sent in batch.rows:
                summary.add_row(sent.row)
    else:
        try:
            upload(gateway, waiting, len(staging), summary)
        except Failure as stop:
            if options.dry_run:
                raise
            raise Failure(f"{stop}; {RUN_AGAIN}") from None
        except KeyboardInterrupt:
            raise KeyboardInterrupt("" if options.dry_run else RUN_AGAIN) from None

    if not options.json:
        summary.print()
    elif not unreachable:
        print_json(summary.as_json())

    if unreachable:
        raise unreachable
    if summary.failed:
        verb = "would fail" if options.dry_run else "failed"
        raise Failure(
            f"{counted(summary.failed, 'row')} {verb}: correct them, and run this again"
        )
