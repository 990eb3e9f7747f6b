"""scrubbe key"""

from __future__ import annotations

from datetime import datetime, timedelta, timezone
from typing import Any

from scrubbe.accounts import (
    Account,
    declared_roles,
    find_account,
    grant_admin,
    title_of,
)
from scrubbe.commands.parsing import Options, Parser, duration, print_done, without_none
from scrubbe.commands.terms import add_terms, given_terms, term_facts
from scrubbe.errors import Failure
from scrubbe.gateway import Gateway, route
from scrubbe.terminal import print_json, print_table, short_time, tell

Key = dict[str, Any]

CREATE_EXAMPLES = """
KEY=$(scrubbe key create builds --name CI)
scrubbe key create dev@example.com --scope incidents:read --expires 90d
scrubbe key create builds --allowed-ip 192.0.2.0/24 --limit api_key=600
"""

OTHER_EXAMPLES = {
    "list": "scrubbe key list builds",
    "show": "scrubbe key show builds CI",
    "set": "scrubbe key set builds CI --allowed-ip 192.0.2.7 --meta team=ops",
    "rotate": "scrubbe key rotate builds CI --grace 7d",
    "revoke": "scrubbe key revoke builds CI",
    "delete": "scrubbe key delete builds CI",
}


def add_to(top: Parser) -> None:
    group = top.add_command(
        "key",
        "manage any account's API keys",
        CREATE_EXAMPLES + "\n".join(OTHER_EXAMPLES.values()),
    )

    parser = group.add_command(
        "create", "create a key, and print its value", CREATE_EXAMPLES, create
    )
    parser.add_user()
    parser.add_argument("--name", default="API key", help="what it is for")
    parser.add_list("--scope", "what it may do, by default all that its owner now may")
    parser.add_environment("by default DEVELOPMENT")
    parser.add_argument(
        "--expires",
        metavar="WHEN",
        type=expiry,
        help="a date, an RFC 3339 time, or a time from now such as 90d",
    )
    add_key_terms(parser, is_change=False)

    for name, summary, command in (
        ("list", "list an account's keys", list_all),
        ("show", "show a key", show),
        ("set", "change a key's name, IP addresses, limits or meta", change),
        ("rotate", "give a key a new value, and print that", rotate),
        ("revoke", "stop a key for good", revoke),
        ("delete", "delete a key", delete),
    ):
        parser = group.add_command(name, summary, OTHER_EXAMPLES[name], command)
        parser.add_user()

        if command is not list_all:
            parser.add_argument(
                "key", metavar="KEY", help="a key's id or name, never its value"
            )
        if command is change:
            parser.add_argument("--name", help="a new name")
            add_key_terms(parser, is_change=True)
        if command is rotate:
            parser.add_argument(
                "--grace",
                metavar="TIME",
                type=duration,
                default=0,
                help="how long the old value still works, such as 12h; by default 0",
            )


def add_key_terms(parser: Parser, is_change: bool) -> None:
    addresses = parser.add_mutually_exclusive_group()
    addresses.add_argument(
        "--allowed-ip",
        metavar="RANGE",
        action="append",
        help="one of all the IP addresses or CIDR ranges that may use it; "
        "may be repeated",
    )

    if is_change:
        addresses.add_argument(
            "--any-ip",
            dest="allowed_ip",
            action="store_const",
            const=[],
            help="let every IP address use it",
        )
    add_terms(parser, is_change)


def given_fields(options: Options) -> dict[str, Any]:
    return {
        "name": options.name,
        "allowedIps": options.allowed_ip,
        **given_terms(options),
    }


def expiry(text: str) -> str:
    if "-" in text:
        return text
    return (datetime.now(timezone.utc) + timedelta(seconds=duration(text))).isoformat()


def state_of(key: Key) -> str:
    if key["isRevoked"]:
        return "revoked"
    if key["expiresAt"] and key["expiresAt"] < datetime.now(timezone.utc).isoformat():
        return "expired"
    return "active" if key["isActive"] else "suspended"


def keys_of(gateway: Gateway, account: Account) -> list[Key]:
    return list(gateway.call("GET", route("users/{id}/apikeys", id=account["id"])))


def find_key(gateway: Gateway, options: Options) -> tuple[Account, Key]:
    account = find_account(gateway, options.user)
    keys = keys_of(gateway, account)
    found = [key for key in keys if key["id"] == options.key] or [
        key for key in keys if key["name"] == options.key
    ]

    # What was given is not shown, in case it is a key's value after all.
    if len(found) != 1:
        raise Failure(
            f"{title_of(account)} has "
            + ("several keys of that name" if found else "no key with that id or name")
            + ': take an id from "scrubbe key list"'
        )
    return account, found[0]


def call_on_key(
    gateway: Gateway, options: Options, method: str, action: str = "", body: Any = None
) -> Any:
    account, key = find_key(gateway, options)
    pattern = "users/{id}/apikeys/{keyId}" + action
    return gateway.call(method, route(pattern, id=account["id"], keyId=key["id"]), body)


def print_value(key: Key, options: Options) -> None:
    if not options.json:
        tell(f"Key {key['id']} ({key['name']}). Its value is shown only this once:")
    print_done(key, key["key"], options)


def scopes_of(gateway: Gateway, account: Account) -> list[str]:
    declared = declared_roles(gateway)
    scopes = {scope for role in account["roles"] for scope in declared.get(role, ())}

    if not scopes:
        raise Failure(
            f"{title_of(account)} has no role that grants a scope: "
            'give it one with "scrubbe user set --role"'
        )
    if grant_admin(scopes):
        raise Failure(
            f"{title_of(account)} is an admin: say with --scope what the key may do"
        )
    return sorted(scopes)


def create(gateway: Gateway, options: Options) -> None:
    account = find_account(gateway, options.user)
    fields = {
        **given_fields(options),
        "scopes": options.scope or scopes_of(gateway, account),
        "environment": options.environment,
        "expiresAt": options.expires,
    }
    path = route("users/{id}/apikeys", id=account["id"])
    print_value(gateway.call("POST", path, without_none(fields)), options)


def facts_of(key: Key) -> dict[str, str]:
    return {
        "Id": key["id"],
        "Name": key["name"],
        "State": state_of(key),
        "Prefix": key["prefix"] or "(imported)",
        "Last used": short_time(key["lastUsedAt"]),
        "Expires": short_time(key["expiresAt"]),
        "Scopes": " ".join(key["scopes"]) or "(its owner's)",
    }


def list_all(gateway: Gateway, options: Options) -> None:
    account = find_account(gateway, options.user)
    keys = keys_of(gateway, account)

    if options.json:
        print_json(keys)
    elif keys:
        heading = [name.upper() for name in facts_of(keys[0])]
        print_table([heading, *([*facts_of(key).values()] for key in keys)])
    else:
        tell(f"{title_of(account)} has no API keys.")


def print_key(key: Key, options: Options) -> None:
    if options.json:
        print_json(key)
        return

    addresses = ("Allowed IPs", " ".join(key.get("allowedIps", ())) or "(any)")
    print_table([*facts_of(key).items(), addresses, *term_facts(key)])


def show(gateway: Gateway, options: Options) -> None:
    print_key(find_key(gateway, options)[1], options)


def change(gateway: Gateway, options: Options) -> None:
    fields = without_none(given_fields(options))

    if not fields:
        options.parser.error("say what to change, as with --allowed-ip or --limit")
    print_key(call_on_key(gateway, options, "PATCH", body=fields), options)


def rotate(gateway: Gateway, options: Options) -> None:
    body = {"graceSeconds": options.grace}
    print_value(call_on_key(gateway, options, "POST", "/rotate", body), options)


def revoke(gateway: Gateway, options: Options) -> None:
    key = call_on_key(gateway, options, "POST", "/revoke")
    print_done(key, f"Revoked the key {key['id']} ({key['name']}).", options)


def delete(gateway: Gateway, options: Options) -> None:
    print_done(call_on_key(gateway, options, "DELETE"), "Deleted the key.", options)
