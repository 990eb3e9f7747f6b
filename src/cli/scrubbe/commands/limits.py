"""scrubbe limit"""

from __future__ import annotations

from typing import Any, Optional

from scrubbe.accounts import find_account
from scrubbe.commands.parsing import Options, Parser, without_none
from scrubbe.commands.terms import NO_OVERRIDE, override
from scrubbe.errors import Failure
from scrubbe.gateway import Gateway, Refusal, route
from scrubbe.terminal import print_json, print_table, say

Counter = dict[str, Any]

UNKNOWN_LIMIT = "(set by a variable)"

EXAMPLES = {
    "show": "scrubbe limit show dev@example.com     # every quota, and the history\n"
    "scrubbe limit show global dev@example.com\n"
    "scrubbe limit show auth 203.0.113.7",
    "set": "scrubbe limit set global dev@example.com 5000\n"
    f"scrubbe limit set global dev@example.com {NO_OVERRIDE}",
    "reset": "scrubbe limit reset failed_login dev@example.com",
}


def add_to(top: Parser) -> None:
    group = top.add_command(
        "limit",
        "read a rate limit counter, change its limit, or reset it",
        "\n".join(EXAMPLES.values()),
    )

    for name, summary, command in (
        ("show", "show a counter; with no group, an account's usage", show),
        ("set", "give an account or a key a limit of its own", set_limit),
        ("reset", "set a counter to zero", reset),
    ):
        parser = group.add_command(name, summary, EXAMPLES[name], command)
        is_set = command is set_limit
        parser.has_optional_word = command is show
        optional: dict[str, Any] = {"nargs": "?"} if command is show else {}
        parser.add_argument(
            "group", metavar="GROUP", help="a rate limit group", **optional
        )
        parser.add_argument(
            "subject",
            metavar="SUBJECT",
            help="an account's email or id, or a key's id"
            if is_set
            else "whom it counts: an account's email or id, a key's id, "
            "an IP address, or a value of key=",
        )

        if is_set:
            parser.set_defaults(by=None)
            parser.add_argument(
                "limit",
                metavar="N",
                type=override,
                help=f"the limit, or {NO_OVERRIDE} to remove it",
            )
        else:
            parser.add_argument(
                "--by",
                choices=("user", "key", "address", "value"),
                help="the kind of SUBJECT, if its form does not show that",
            )


def use_counter(gateway: Gateway, method: str, options: Options) -> tuple[str, Counter]:
    """Also returns the subject as the API knows it."""

    def call(subject: str) -> tuple[str, Counter]:
        query = without_none({"by": options.by})
        pattern = "limits/{group}/{subject}"
        path = route(pattern, query, group=options.group, subject=subject)
        return subject, gateway.call(method, path)

    # The API counts a user by id, and with by=user takes any text for one.
    if options.by == "user":
        return call(find_account(gateway, options.subject)["id"])

    try:
        return call(options.subject)
    except Refusal as refusal:
        if refusal.args[0] != "User not found":
            raise
        return call(find_account(gateway, options.subject)["id"])


def or_else(number: Optional[int], unknown: str) -> str:
    return unknown if number is None else str(number)


def time_left(quota: Counter) -> str:
    return f"{quota['reset']} s" if quota["reset"] else "-"


def print_counter(counter: Counter, options: Options) -> None:
    if options.json:
        print_json(counter)
        return

    print_table(
        [
            ("Group", f"{counter['group']}, by {counter['by']}"),
            ("Count", counter["count"]),
            ("Limit", or_else(counter["limit"], UNKNOWN_LIMIT)),
            ("Remaining", or_else(counter["remaining"], "-")),
            ("Window", f"{counter['window']} s"),
            ("Resets in", time_left(counter)),
        ]
    )


def show(gateway: Gateway, options: Options) -> None:
    if options.group is not None:
        print_counter(use_counter(gateway, "GET", options)[1], options)
    elif options.by is not None:
        options.parser.error("--by needs a GROUP")
    else:
        show_usage(gateway, options)


def usage_path(gateway: Gateway, subject: str) -> str:
    try:
        return route("users/{id}/usage", id=find_account(gateway, subject)["id"])
    except Failure as no_account:
        # Every gateway has this group, and a key's counter names its owner.
        path = route("limits/global/{subject}", {"by": "key"}, subject=subject)

        try:
            owner = gateway.call("GET", path)["ownerId"]
        except (Refusal, KeyError):
            raise no_account from None
        return route("users/{id}/usage", {"key": subject}, id=owner)


def show_usage(gateway: Gateway, options: Options) -> None:
    usage = gateway.call("GET", usage_path(gateway, options.subject))

    if options.json:
        print_json(usage)
        return

    reports = [(options.subject, usage)]
    reports += [(f"{key['id']} ({key['name']})", key) for key in usage.get("keys", ())]
    rows = [
        (
            whose,
            quota["group"],
            or_else(quota["limit"], UNKNOWN_LIMIT),
            or_else(quota["remaining"], "-"),
            f"{quota['window']} s",
            time_left(quota),
        )
        for whose, report in reports
        for quota in report["limits"]
    ]
    heading = ("ACCOUNT OR KEY", "GROUP", "LIMIT", "REMAINING", "WINDOW", "RESETS IN")
    print_table([heading, *rows])

    if days := usage.get("history"):
        say()
        print_table(
            [
                ("DATE", "PASSED", "LIMITED"),
                *((day["date"], day["passed"], day["limited"]) for day in days),
            ]
        )


def set_limit(gateway: Gateway, options: Options) -> None:
    takes_none = Failure(
        f"only an account or a key can have a limit of its own, and {options.group} "
        "counts this subject by IP address, email or key=: change its "
        "scrubbe_limit_group"
    )

    try:
        subject, counter = use_counter(gateway, "GET", options)
    except Refusal as refusal:
        raise takes_none if refusal.status == 400 else refusal from None

    if counter["by"] == "key" and "ownerId" in counter:
        path = route("users/{id}/apikeys/{keyId}", id=counter["ownerId"], keyId=subject)
    elif counter["by"] == "key":
        raise Failure('no API key has this id: take one from "scrubbe key list"')
    elif counter["by"] != "user":
        raise takes_none
    elif "ownerId" in counter:
        raise Failure(
            f"{options.group} has one count for an account and all its keys: "
            f'give the account, "{counter["ownerId"]}", in place of the key'
        )
    else:
        path = route("users/{id}", id=subject)

    gateway.call("PATCH", path, {"limits": {options.group: options.limit}})
    print_counter(use_counter(gateway, "GET", options)[1], options)


def reset(gateway: Gateway, options: Options) -> None:
    print_counter(use_counter(gateway, "DELETE", options)[1], options)
