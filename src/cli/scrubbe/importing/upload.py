"""Sends the rows to the gateway, a batch at a time."""

from __future__ import annotations

import json
import re
import time
from typing import Any, Iterator, NamedTuple

from scrubbe.gateway import Gateway, Refusal
from scrubbe.importing import standing
from scrubbe.importing.rows import PLACE, PROBLEM, STANDING, Row
from scrubbe.importing.settings import Settings
from scrubbe.importing.staging import Staging, without_repeats
from scrubbe.importing.summary import Summary
from scrubbe.progress import Progress

# The gateway lists up to that many failures, and proxies take a body of that size.
BATCH_ROWS = 1000
BATCH_BYTES = 512 * 1024

# An admin's own API key is rate limited; a longer wait is left to them.
WAIT_SECONDS_MAX = 60

KEY_PROBLEM = re.compile(r"apiKeys\[(\d+)\]: (.*)")

NO_EMAIL = "Blocked, with no email of their own, so only their id is kept"

# Without it, an import of that user's keys would create an active owner.
PLACEHOLDER = {"type": "service", "name": "Former user", "isActive": False, "roles": []}

encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


class Sent(NamedTuple):
    file: str
    line: int
    key_places: list[tuple[str, int]]
    row: Row


class Batch(NamedTuple):
    rows: list[Sent]
    body: bytes
    done: int  # rows of all batches so far


def finish_row(row: Row, settings: Settings) -> None:
    """What can be settled only once all rows of an account are joined."""
    said = row.pop(STANDING)

    if said & standing.BLOCKED:
        row["isActive"] = False
    if said & standing.UNVERIFIED:
        row["emailVerified"] = False
    if settings.all_verified:
        row.pop("emailVerified", None)
    if not row.get("roles"):
        row["roles"] = settings.roles
    if isinstance(row.get("apiKeys"), list):
        row["apiKeys"] = without_repeats(row["apiKeys"])


def is_bare_block(row: Row) -> bool:
    """A deletion often erases the email."""
    return (
        row.get("isActive") is False
        and "@" not in str(row.get("email"))
        and "type" not in row
    )


def batches(
    staging: Staging, names: list[str], settings: Settings, summary: Summary
) -> Iterator[Batch]:
    rows: list[Sent] = []
    lines: list[str] = []
    size = done = 0

    for done, (file, line, row) in enumerate(staging, 1):
        finish_row(row, settings)

        if PROBLEM in row:
            summary.add_failure(names[file], line, row[PROBLEM])
            continue

        if not settings.is_keys and is_bare_block(row):
            settings.remarks[NO_EMAIL] += 1

            if "id" not in row:
                continue
            row = {"id": row["id"], **PLACEHOLDER}

        places = [key.pop(PLACE) for key in row["apiKeys"]] if settings.is_keys else []
        rows.append(Sent(names[file], line, places, row))
        lines.append(encode(row))
        size += len(lines[-1])

        if len(rows) == BATCH_ROWS or size > BATCH_BYTES:
            yield Batch(rows, "\n".join(lines).encode(), done)
            rows, lines, size = [], [], 0

    if rows:
        yield Batch(rows, "\n".join(lines).encode(), done)


def record(batch: Batch, report: dict[str, Any], summary: Summary) -> None:
    failures = {failure["line"]: failure["message"] for failure in report["failed"]}
    summary.add_report(report)

    for number, sent in enumerate(batch.rows, 1):
        if number not in failures:
            summary.add_row(sent.row)
        elif sent.key_places and (of_key := KEY_PROBLEM.fullmatch(failures[number])):
            summary.add_failure(
                *sent.key_places[int(of_key[1])], f"the key: {of_key[2]}"
            )
        else:
            summary.add_failure(sent.file, sent.line, failures[number])


def send_again(gateway: Gateway, path: str, batch: Batch, refusal: Refusal) -> Any:
    while refusal.status == 429 and refusal.retry_after <= WAIT_SECONDS_MAX:
        time.sleep(refusal.retry_after)
        try:
            return gateway.receive(gateway.send("POST", path, batch.body))
        except Refusal as next_refusal:
            refusal = next_refusal
    raise refusal


def upload(
    gateway: Gateway, waiting: Iterator[Batch], total: int, summary: Summary
) -> None:
    path, label = (
        ("import/check", "checking") if summary.is_dry_run else ("import", "importing")
    )
    batch = next(waiting, None)

    with Progress(label, total) as progress:
        while batch is not None:
            connection = gateway.send("POST", path, batch.body)

            # The next is made while the gateway works on this one.
            following = next(waiting, None)

            try:
                report = gateway.receive(connection)
            except Refusal as refusal:
                report = send_again(gateway, path, batch, refusal)

            record(batch, report, summary)
            progress.update(batch.done)
            batch = following
