"""The words by which columns and their values say blocked, deleted or unverified."""

from __future__ import annotations

import re
from typing import Optional

BLOCKED = (
    "blocked|banned|locked|lockedout|suspended|disabled|deactivated|inactive|archived"
    "|frozen|deprovisioned|blacklisted|gesperrt|deaktiviert|inaktiv|bloque|bloqueado"
)
DELETED = "deleted|discarded|removed|revoked|terminated|closed|geloscht"
ACTIVE = (
    "active|enabled|activated|valid|(?:non|not|un)locked|nonexpired|aktiv|actif|activo"
)
VERIFIED = "verified|confirmed|validated|verifiziert|bestatigt"
UNVERIFIED = "(?:un|not)(?:verified|confirmed)"

BLOCK_NOUN = "block|ban|lock|lockout|suspension|deactivation|spam"
DELETE_NOUN = "deletion|delete|del|revocation"
LOGIN = "(?:login|signin)"
EMAIL = "(?:e?mails?(?:address)?)"

# What may stand around those.
START = "(?:is|has|date|soft|user|account|konto|login|signin{})*"
FLAG = "(?:flag|flg|yn|status|state)?"
SINCE = "(?:at|on|am|date|time|timestamp|ts|since|utc)+"
UNTIL = f"(?:until|till|bis|ends?|expires|expiry|expiration)(?:{SINCE})?"
SET = f"(?:{FLAG}|{SINCE})"

# A bare "verified" may be about something else, so it has the lower rank.
PATTERNS = (
    (f"(?:{ACTIVE}){FLAG}|(?:can|may|allow){LOGIN}", "isActive", 0),
    (f"(?:{BLOCKED}){SET}|(?:prohibit|deny|no){LOGIN}|expired", "blocked", 0),
    (f"(?:{BLOCK_NOUN})(?:flag|flg|yn|{SINCE})?", "blocked", 0),
    (f"(?:{DELETED}|{DELETE_NOUN}){SET}", "deleted", 0),
    (f"(?:{BLOCKED}|{BLOCK_NOUN}){UNTIL}", "blockedUntil", 0),
    ("status|state", "status", 0),
    (f"{EMAIL}(?:is)?(?:{VERIFIED}|activated|verification){SET}", "emailVerified", 0),
    (f"(?:{VERIFIED}){EMAIL}|{EMAIL}status", "emailVerified", 0),
    (f"(?:verification)?(?:{VERIFIED}){SET}|verification{FLAG}", "emailVerified", 1),
    (f"activated{SINCE}", "emailVerified", 2),
    (f"{EMAIL}?(?:{UNVERIFIED})", "unverified", 0),
)

# In a table of users, "token_revoked" is not about the user.
PATTERNS_FOR = {
    is_keys: [
        (re.compile(f"{START.format(more)}(?:{pattern})"), field, rank)
        for pattern, field, rank in PATTERNS
    ]
    for is_keys, more in ((False, ""), (True, "|key|apikey|token|owner"))
}

# For a word of a name that is not understood: the field that it may be.
GUESSES = (
    (f"{BLOCKED}|{DELETED}|{DELETE_NOUN}|ban|expired", "blocked"),
    (f"{VERIFIED}|verification", "emailVerified"),
    ("active|activated|approved", "isActive"),
    ("status|state", "status"),
)

# With one of these, a name is plainly about something other than the account.
OTHER_SUBJECTS = re.compile(
    "(?:e?mail|phone|mobile|sms|push|notification|newsletter|marketing|subscription"
    "|payment|billing|plan|trial|order|comment|chat|forum|password|credential|token|key"
    "|mfa|fa|factor|otp|totp|kyc|identity|id|age|profile|address|reason|count|last"
    "|employment|marital|online|metadata|meta|preference|setting|badge)s?|users"
)


def standing_field(spelled: str, is_keys: bool) -> Optional[tuple[str, int]]:
    """With its rank."""
    for pattern, field, rank in PATTERNS_FOR[is_keys]:
        if pattern.fullmatch(spelled):
            return field, rank
    return None


def guess_field(column: str) -> Optional[str]:
    """For a column that is not understood, and yet may lock people out."""
    words = [
        each.lower() for each in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", column)
    ]

    if not any(map(OTHER_SUBJECTS.fullmatch, words)):
        for pattern, field in GUESSES:
            if any(re.fullmatch(pattern, word) for word in words):
                return field
    return None
