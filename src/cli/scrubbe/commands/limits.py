"""scrubbe limit"""

from __future__ import annotations

from scrubbe.accounts import find_account
from scrubbe.commands.parsing import Options, Parser, without_none
from scrubbe.gateway import Gateway, Refusal, route
from scrubbe.terminal import print_json, print_table

EXAMPLES = {
    "show": "scrubbe limit show global dev@example.com\n"
    "scrubbe limit show auth 203.0.113.7",
    "reset": "scrubbe limit reset failed_login dev@example.com",
}


def add_to(top: Parser) -> None:
    group = top.add_command(
        "limit", "read or reset a rate limit counter", "\n".join(EXAMPLES.values())
    )

    for name, summary, method in (
        ("show", "show a counter", "GET"),
        ("reset", "set a counter to zero", "DELETE"),
    ):
        parser = group.add_command(name, summary, EXAMPLES[name], use_counter)
        parser.set_defaults(method=method)
        parser.add_argument("group", metavar="GROUP", help="a rate limit group")
        parser.add_argument(
            "subject",
            metavar="SUBJECT",
            help="whom it counts: an account's email or id, a key's id, "
            "an IP address, or a value of key=",
        )
        parser.add_argument(
            "--by",
            choices=("user", "key", "address", "value"),
            help="the kind of SUBJECT, if its form does not show that",
        )


def use_counter(gateway: Gateway, options: Options) -> None:
    def path_for(subject: str) -> str:
        query = without_none({"by": options.by})
        pattern = "limits/{group}/{subject}"
        return route(pattern, query, group=options.group, subject=subject)

    # The API counts a user by id, and with by=user takes any text for one.
    subject = options.subject
    if options.by == "user":
        subject = find_account(gateway, subject)["id"]

    try:
        counter = gateway.call(options.method, path_for(subject))
    except Refusal as refusal:
        if refusal.args[0] != "User not found":
            raise
        subject = find_account(gateway, subject)["id"]
        counter = gateway.call(options.method, path_for(subject))

    if options.json:
        print_json(counter)
        return

    is_fixed = counter["limit"] is not None
    print_table(
        [
            ("Group", f"{counter['group']}, by {counter['by']}"),
            ("Count", counter["count"]),
            ("Limit", counter["limit"] if is_fixed else "(set by a variable)"),
            ("Remaining", counter["remaining"] if is_fixed else "-"),
            ("Window", f"{counter['window']} s"),
            ("Resets in", f"{counter['reset']} s" if counter["count"] else "-"),
        ]
    )
