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
from scrubbe.errors import Failure
from scrubbe.gateway import Gateway, route
from scrubbe.terminal import print_json, print_table, short_time, tell

Key = dict[str, Any]

CREATE_EXAMPLES = """
KEY=$(scrubbe key create builds --name CI)
scrubbe key create dev@example.com --scope incidents:read --expires 90d
"""

OTHER_EXAMPLES = {
    "list": "scrubbe key list builds",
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

    for name, summary, command in (
        ("list", "list an account's keys", list_all),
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
        if command is rotate:
            parser.add_argument(
                "--grace",
                metavar="TIME",
                type=duration,
                default=0,
                help="how long the old value still works, such as 12h; by default 0",
            )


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


def call_on_key(
    gateway: Gateway, options: Options, method: str, action: str = "", body: Any = None
) -> Any:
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

    pattern = "users/{id}/apikeys/{keyId}" + action
    return gateway.call(
        method, route(pattern, id=account["id"], keyId=found[0]["id"]), body
    )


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
        "name": options.name,
        "scopes": options.scope or scopes_of(gateway, account),
        "environment": options.environment,
        "expiresAt": options.expires,
    }
    path = route("users/{id}/apikeys", id=account["id"])
    print_value(gateway.call("POST", path, without_none(fields)), options)


def list_all(gateway: Gateway, options: Options) -> None:
    account = find_account(gateway, options.user)
    keys = keys_of(gateway, account)
    heading = ("ID", "NAME", "STATE", "PREFIX", "LAST USED", "EXPIRES", "SCOPES")
    rows = [
        (
            key["id"],
            key["name"],
            state_of(key),
            key["prefix"] or "(imported)",
            short_time(key["lastUsedAt"]),
            short_time(key["expiresAt"]),
            " ".join(key["scopes"]) or "(its owner's)",
        )
        for key in keys
    ]

    if options.json:
        print_json(keys)
    elif keys:
        print_table([heading, *rows])
    else:
        tell(f"{title_of(account)} has no API keys.")


def rotate(gateway: Gateway, options: Options) -> None:
    body = {"graceSeconds": options.grace}
    print_value(call_on_key(gateway, options, "POST", "/rotate", body), options)


def revoke(gateway: Gateway, options: Options) -> None:
    key = call_on_key(gateway, options, "POST", "/revoke")
    print_done(key, f"Revoked the key {key['id']} ({key['name']}).", options)


def delete(gateway: Gateway, options: Options) -> None:
    print_done(call_on_key(gateway, options, "DELETE"), "Deleted the key.", options)
