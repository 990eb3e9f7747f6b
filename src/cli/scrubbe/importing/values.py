"""A cell's value as a flag, a list, an id or text."""

from __future__ import annotations

import functools
import json
import re
from typing import Any, Optional

from scrubbe.errors import Unclear
from scrubbe.importing.fields import spelling

# With the words of spreadsheets in other languages, and those that people type.
TRUE_WORDS = (
    "true t 1 yes y on x ja j oui si sim tak da да wahr vrai verdadero verdadeiro vero "
    "waar sant sand sann tosi prawda pravda igaz doğru истина benar"
)
FALSE_WORDS = (
    "false f 0 no n off nein non nee nej nei não nie ne нет falsch faux falso onwaar "
    "falskt falsk usann epätosi fałsz nepravda hamis yanlış yanliş ложь salah"
)
FLAGS: dict[Any, bool] = {
    **dict.fromkeys(map(spelling, TRUE_WORDS.split()), True),
    **dict.fromkeys(map(spelling, FALSE_WORDS.split()), False),
}

# As they mostly stand, which spares most cells the work of spelling.
PLAIN_FLAGS: dict[Any, bool] = {
    **{word: FLAGS[word.lower()] for word in "t f 1 0 true false TRUE FALSE".split()},
    **dict.fromkeys(("✓", "✔", "☑", "✅", "base64:type16:AQ=="), True),
    **dict.fromkeys(("✗", "✘", "☐", "❌", "base64:type16:AA=="), False),
    **{"-1": True, "1.0": True, "0.0": False, "1,0": True, "0,0": False},
}

NOTHING = {"", "-", "–", "—", "null", "(null)", "<null>", "\\n", "none", "nil", "nan"}
NOTHING |= {"nat", "n/a", "#n/a", "na", "<na>", "undefined", "{}", "[]"}

# What a spreadsheet makes of a number that is an id.
ROUNDED_NUMBER = re.compile(r"\d([.,]\d+)?[eE]\+\d+")
GROUPED_NUMBER = re.compile(r"\d{1,3}([,.'\s]\d{3})+([.,]\d+)?")
WHOLE_NUMBER = re.compile(r"(\d+)[.,]00?")
OBJECT_ID = re.compile(r'ObjectId\("?([0-9a-f]{24})"?\)')

# From here on a float may have lost a digit.
INEXACT = 1e15

SHOWN_MAX = 32

KEEP_AS_TEXT = "Export again, with the column formatted as text"


def is_nothing(value: Any) -> bool:
    if isinstance(value, str):
        return len(value) < len("undefined ") and value.strip().lower() in NOTHING
    return value is None or value == {} or value == []


def shown(value: Any) -> str:
    """For a message. A long value may be a secret in the wrong column."""
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= SHOWN_MAX else "its value"


def as_flag(value: Any) -> Optional[bool]:
    if isinstance(value, str):
        flag = PLAIN_FLAGS.get(value)
        return FLAGS.get(spelling(value)) if flag is None and value.isalpha() else flag
    if isinstance(value, (int, float)) and value in (0, 1):
        return bool(value)
    return None


def as_text(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, int) and not isinstance(value, bool):
        return str(value)
    raise Unclear("its value is not text")


def as_name(value: Any) -> str:
    """On one line. A spreadsheet takes the name True for a flag."""
    return " ".join((str(value) if isinstance(value, bool) else as_text(value)).split())


def as_id(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < INEXACT:
        return str(int(value))
    if isinstance(value, float):
        raise Unclear(f"{shown(value)} is not a whole, exact number", KEEP_AS_TEXT)

    text = as_text(value)

    if text.isalnum():
        return text
    if ROUNDED_NUMBER.fullmatch(text) or GROUPED_NUMBER.fullmatch(text):
        raise Unclear(
            f"{shown(text)} is a number that has been formatted", KEEP_AS_TEXT
        )

    inner = WHOLE_NUMBER.fullmatch(text) or OBJECT_ID.fullmatch(text)
    return inner[1] if inner else text


def as_list(value: Any, separators: str) -> list[str]:
    """Also from A,B, PostgreSQL's {A,B}, and JSON that is kept as text."""
    if isinstance(value, str) and value.startswith("["):
        value = as_json(value)
    if isinstance(value, str):
        value = [part.strip(" {}[]\"'") for part in re.split(f"[{separators}]", value)]

    items = value if isinstance(value, list) else [value]
    named = (
        item.get("name", item.get("authority", item))
        if isinstance(item, dict)
        else item
        for item in items
    )
    return [as_text(item) for item in named if item not in ("", None, "NULL")]


def as_roles(value: Any) -> list[str]:
    """A role's name has no spaces."""
    if isinstance(value, str):
        return list(roles_in(value))
    return ["_".join(role.split()) for role in as_list(value, "")]


@functools.lru_cache(maxsize=256)
def roles_in(text: str) -> tuple[str, ...]:
    """Most rows have one of a few texts."""
    return tuple(as_roles(as_list(text, ",;|\n")))


def as_json(value: Any) -> Any:
    """The value as it is, unless it is text that holds a JSON object or array."""
    if isinstance(value, str) and value.startswith(("{", "[")):
        try:
            return json.loads(value)
        except (ValueError, RecursionError):
            pass
    return value


def is_of_our_shape(field: str, value: Any) -> bool:
    """For limits or meta, of which other systems have kinds of their own."""
    kinds = (int, float) if field == "limits" else (str,)

    return isinstance(value, dict) and all(
        member is None or type(member) in kinds for member in value.values()
    )
