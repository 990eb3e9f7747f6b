"""Finding accounts and roles at the gateway."""

from __future__ import annotations

from typing import Any, Iterable

from scrubbe.errors import Failure
from scrubbe.gateway import Gateway, Refusal, route

Account = dict[str, Any]

ADMIN_SCOPE = "scrubbe:admin"


def find_account(gateway: Gateway, email_or_id: str) -> Account:
    """An id may look like an email too, so both are tried."""
    routes = [route("users/{id}", id=email_or_id)]

    if "@" in email_or_id:
        routes.insert(0, route("users", {"email": email_or_id}))

    for path in routes:
        try:
            data = gateway.call("GET", path)
        except Refusal as refusal:
            if refusal.status != 400 and refusal.args[0] != "User not found":
                raise
            continue

        found: list[Account] = data.get("items", [data])
        if found:
            return found[0]

    raise Failure(
        f'no account has the email or id "{email_or_id}": '
        'look for it with "scrubbe user list --search"'
    )


def title_of(account: Account) -> str:
    return str(account["email"] or account["id"])


def declared_roles(gateway: Gateway) -> dict[str, list[str]]:
    """The scopes of each."""
    return {role["name"]: role["scopes"] for role in gateway.call("GET", "roles")}


def grant_admin(scopes: Iterable[str]) -> bool:
    return any(
        scope == ADMIN_SCOPE
        or (scope[-1] == "*" and ADMIN_SCOPE.startswith(scope[:-1]))
        for scope in scopes
    )
