"""An nginx map from API keys to clients, or a file that such a map includes."""

from __future__ import annotations

import re
from typing import Any, Callable, Iterator

from scrubbe.errors import Unclear, map_option
from scrubbe.formats.text import Record, TextFile

WORD = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|(?:\$\{\w+\}|[^\s;{}"'#])[^\s;{]*"""
TOKEN = re.compile(rf"#[^\n]*|[;{{}}]|{WORD}|\S", re.DOTALL)
MAP_START = re.compile(r"""^[^#\n]*\bmap\s+\S+\s+["']?\$\w+["']?\s*\{""", re.MULTILINE)
ENTRY_LINE = re.compile(rf"^\s*({WORD})[ \t]+({WORD})\s*;\s*(#.*)?$", re.MULTILINE)

KEY_VARIABLE = re.compile(r"key|token|secret|auth", re.IGNORECASE)

# What stands for the map's variable in a file that has only the entries.
BARE_COLUMN = "client"

Statement = tuple[int, list[str]]


def has_map(head: str) -> bool:
    return bool(MAP_START.search(head))


def has_map_entries(head: str) -> bool:
    return bool(ENTRY_LINE.search(head))


def unquote(word: str) -> str:
    return re.sub(r"""\\(["'\\])""", r"\1", word[1:-1] if word[0] in "\"'" else word)


def statements(text: str) -> Iterator[Statement]:
    """Each as its words, and the ; { or } that ends it."""
    words: list[str] = []
    line, counted = 1, 0

    for token in TOKEN.finditer(text):
        if not words:
            line, counted = (
                line + text.count("\n", counted, token.start()),
                token.start(),
            )

        if token[0] in ('"', "'"):
            raise Unclear("a quote is not closed", line=line)
        if token[0] in (";", "{", "}"):
            yield line, [*words, token[0]]
            words = []
        elif not token[0].startswith("#"):
            words.append(unquote(token[0]))

    if words:
        raise Unclear('a ";" is missing', line=line)


class NginxMap:
    name = "an nginx map"
    columns = None
    wrappers: list[dict[str, Any]] = []

    def __init__(self, file: TextFile, is_ignored: Callable[[str], bool]) -> None:
        with file.open() as text:
            maps = self._find_maps(list(statements(text.read())))

        wanted = [variable for variable in maps if not is_ignored(variable)]

        if not wanted:
            raise Unclear("no map in it reads a variable such as $http_x_api_key")
        if len(wanted) > 1:
            raise Unclear(
                f"several maps read a key: {', '.join(wanted)}",
                f"Leave out all but one, as with {map_option(wanted[-1], 'ignore')}",
            )

        self.variable = wanted[0]
        self._entries = maps[self.variable]

    @staticmethod
    def _find_maps(found: list[Statement]) -> dict[str, list[Statement]]:
        if all(words[-1] == ";" for _, words in found):
            return {BARE_COLUMN: found}

        maps: dict[str, list[Statement]] = {}
        entries: list[Statement] = []

        for line, words in found:
            if words[-1] == ";" or (words[-1] == "}" and len(words) > 1):
                entries.append((line, words))
                continue

            entries = []
            if words[0] == "map" and len(words) == 4 and KEY_VARIABLE.search(words[1]):
                maps[words[2]] = entries

        return maps

    def __iter__(self) -> Iterator[Record]:
        """A key that gives what an unknown one does opens nothing."""
        default = next((w[1] for _, w in self._entries if w[0] == "default"), "")

        for line, words in self._entries:
            if words[0] == "default" or words == ["volatile", ";"]:
                continue
            if words[0] == "include":
                raise Unclear(
                    "the map includes another file",
                    "Import that file, and a copy of this one without the line",
                    line,
                )
            if len(words) != 3 or words[2] != ";":
                raise Unclear("the line is not KEY CLIENT;", line=line)

            key, client = words[:2]

            if key and client not in ("", default or "0"):
                if key.startswith("~") or "$" in client:
                    raise Unclear(
                        "a regular expression or a variable names no one key or client",
                        "Write them out, or comment the line out",
                        line,
                    )
                key = re.sub(r"(?i)^(\\|bearer )", "", key)
                yield line, {"key": key, self.variable: client}
