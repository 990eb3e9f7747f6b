"""scrubbe user"""

from __future__ import annotations

import getpass
import sys
from typing import Any, Iterator, Optional

from scrubbe.accounts import Account, declared_roles, find_account, title_of
from scrubbe.commands.parsing import Options, Parser, print_done, without_none
from scrubbe.commands.terms import add_terms, given_terms, term_facts
from scrubbe.errors import Failure
from scrubbe.gateway import Gateway, route
from scrubbe.progress import Progress
from scrubbe.terminal import print_json, print_table, printable, short_time, tell

ADD_EXAMPLES = """
scrubbe user add admin@example.com --role ADMIN     # asks for the password
scrubbe user add dev@example.com --role USER < password.txt
scrubbe user add --service builds --role USER
"""

SET_EXAMPLES = """
scrubbe user set dev@example.com --role USER --role BILLING
scrubbe user set dev@example.com --password
scrubbe user set dev@example.com --meta plan=pro --limit global=5000
scrubbe user set 41 --verified
"""

LIST_EXAMPLES = """
scrubbe user list
scrubbe user list --search example.com --json
scrubbe user list --service
"""


def add_to(top: Parser) -> None:
    group = top.add_command(
        "user", "manage people and service accounts", ADD_EXAMPLES + LIST_EXAMPLES[1:]
    )

    parser = group.add_command("add", "create an account", ADD_EXAMPLES, add)
    who = parser.add_mutually_exclusive_group(required=True)
    who.add_argument("email", nargs="?", metavar="EMAIL", help="a person's email")
    who.add_argument("--service", metavar="NAME", help="make a service account")
    parser.add_argument(
        "--id", help="by default a UUID, or the name of a service account"
    )
    add_fields(parser, is_change=False)

    parser = group.add_command("list", "list accounts", LIST_EXAMPLES, list_all)
    parser.add_argument("--search", metavar="TEXT", help="part of an email, name or id")
    parser.add_argument("--service", action="store_true", help="only service accounts")

    parser = group.add_command("set", "change an account", SET_EXAMPLES, change)
    parser.add_user()
    add_fields(parser, is_change=True)
    parser.add_argument("--no-roles", action="store_true", help="take all roles away")
    parser.add_argument("--email", help="a new email")
    parser.add_argument("--name", help="a service account's new name")
    parser.add_argument(
        "--password",
        action="store_true",
        help="ask for a new password, or read it from standard input",
    )
    parser.add_argument(
        "--verified", action="store_const", const=True, help="verify the email"
    )

    for name, summary, command in (
        ("show", "show an account", show),
        ("disable", "end an account's sessions, and stop its logins and keys", disable),
        ("enable", "let a disabled account in again", enable),
        ("logout", "end all of an account's sessions", log_out),
        ("delete", "delete an account, with its keys and sessions", delete),
    ):
        example = f"scrubbe user {name} dev@example.com"
        parser = group.add_command(name, summary, example, command)
        parser.add_user()

        if command is delete:
            parser.add_argument(
                "--yes", action="store_true", help="do not ask first on a terminal"
            )


def add_fields(parser: Parser, is_change: bool) -> None:
    parser.add_list("--role", "one of all the roles that the account is to have")
    parser.add_argument("--first-name", metavar="NAME", help="a person's first name")
    parser.add_argument("--last-name", metavar="NAME", help="a person's last name")
    add_terms(parser, is_change)


def given_fields(options: Options) -> dict[str, Any]:
    return {
        "email": options.email,
        "roles": options.role,
        "firstName": options.first_name,
        "lastName": options.last_name,
        **given_terms(options),
    }


def read_password() -> str:
    try:
        if not sys.stdin.isatty():
            password = sys.stdin.buffer.readline().decode("utf-8-sig").rstrip("\r\n")
        elif (password := getpass.getpass()) != getpass.getpass("Once more: "):
            raise Failure("the two passwords differ, so nothing was changed")
    except UnicodeError:
        raise Failure("the password must be in UTF-8") from None
    except EOFError:
        password = ""

    if not password:
        raise Failure("no password: type it, or send it on standard input")
    return password


def warn_of_undeclared(gateway: Gateway, roles: Optional[list[str]]) -> None:
    declared = declared_roles(gateway)

    for role in roles or ():
        if role not in declared:
            tell(
                f"scrubbe: warning: no scrubbe_role declares {role}, so it grants "
                f"nothing. The roles are: {', '.join(declared) or 'none'}"
            )


def name_of(account: Account) -> str:
    return (
        account.get("name") or f"{account['firstName']} {account['lastName']}".strip()
    )


def state_of(account: Account) -> str:
    states = [] if account["isActive"] else ["disabled"]
    states += [] if account["emailVerified"] else ["unverified"]
    return ", ".join(states) or "active"


def facts_of(account: Account) -> dict[str, str]:
    return {
        "Id": account["id"],
        "Email": account["email"] or "(service account)",
        "Name": name_of(account) or "-",
        "Roles": " ".join(account["roles"]) or "-",
        "State": state_of(account),
        "Created": short_time(account["createdAt"]),
    }


def print_account(account: Account, options: Options) -> None:
    if options.json:
        print_json(account)
    else:
        print_table([*facts_of(account).items(), *term_facts(account)])


def add(gateway: Gateway, options: Options) -> None:
    # First, so that nobody types a password for a gateway that is down.
    warn_of_undeclared(gateway, options.role)
    fields = {**given_fields(options), "id": options.id}

    if options.service is None:
        fields["password"] = read_password()
    elif options.first_name or options.last_name:
        raise Failure("a service account has no first or last name")
    else:
        fields.update(
            type="service", name=options.service, id=options.id or options.service
        )

    print_account(gateway.call("POST", "users", without_none(fields)), options)


def all_accounts(gateway: Gateway, options: Options) -> Iterator[Account]:
    kind = "service" if options.service else None
    query = without_none({"limit": "1000", "search": options.search, "type": kind})
    seen = set()

    with Progress("accounts") as progress:
        while True:
            page = gateway.call("GET", route("users", query))

            for account in page["items"]:
                # An older gateway ignores the type.
                if account["id"] not in seen and kind in (None, account.get("type")):
                    seen.add(account["id"])
                    yield account

            progress.update(len(seen))
            if page["nextCursor"] is None:
                return
            query["cursor"] = page["nextCursor"]


def list_all(gateway: Gateway, options: Options) -> None:
    accounts = sorted(all_accounts(gateway, options), key=title_of)

    if options.json:
        print_json({"items": accounts, "nextCursor": None})
    elif not accounts:
        tell("No account was found.")
    else:
        heading = [name.upper() for name in facts_of(accounts[0])]
        print_table([heading, *([*facts_of(each).values()] for each in accounts)])


def show(gateway: Gateway, options: Options) -> None:
    print_account(find_account(gateway, options.user), options)


def update(
    gateway: Gateway, account: Account, fields: dict[str, Any], options: Options
) -> None:
    path = route("users/{id}", id=account["id"])
    print_account(gateway.call("PATCH", path, fields), options)


def change(gateway: Gateway, options: Options) -> None:
    if options.no_roles:
        if options.role:
            options.parser.error("--no-roles cannot be combined with --role")
        options.role = []

    fields = without_none(
        {
            **given_fields(options),
            "name": options.name,
            "emailVerified": options.verified,
        }
    )
    if not fields and not options.password:
        options.parser.error("say what to change, as with --role or --password")

    account = find_account(gateway, options.user)

    # The API would ignore these, and the command must not seem to have done it.
    if account["email"] and "name" in fields:
        raise Failure("a person has --first-name and --last-name, not --name")
    if not account["email"] and fields.keys() & {"firstName", "lastName"}:
        raise Failure("a service account has --name, not a first or last name")

    if options.role:
        warn_of_undeclared(gateway, options.role)
    if options.password:
        fields["password"] = read_password()
    update(gateway, account, fields, options)


def disable(gateway: Gateway, options: Options) -> None:
    update(gateway, find_account(gateway, options.user), {"isActive": False}, options)


def enable(gateway: Gateway, options: Options) -> None:
    update(gateway, find_account(gateway, options.user), {"isActive": True}, options)


def log_out(gateway: Gateway, options: Options) -> None:
    account = find_account(gateway, options.user)
    data = gateway.call("POST", route("users/{id}/logout", id=account["id"]))
    print_done(data, f"Ended all sessions of {title_of(account)}.", options)


def delete(gateway: Gateway, options: Options) -> None:
    account = find_account(gateway, options.user)

    if sys.stdin.isatty() and not options.yes:
        question = f"Delete {title_of(account)} and their API keys for good? [y/N] "
        print(printable(question), end="", file=sys.stderr, flush=True)

        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise Failure("nothing was deleted")

    data = gateway.call("DELETE", route("users/{id}", id=account["id"]))
    print_done(data, f"Deleted {title_of(account)}.", options)
