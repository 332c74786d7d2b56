"""Splits any text into entries, however unfinished it is. The parser would drop the one being typed."""

from __future__ import annotations

import re
from bisect import bisect_left
from dataclasses import dataclass, field
from typing import NamedTuple

LETTER = r"[\w\u0300-\u036f\u0900-\u0dff\u0e31-\u0ecd]"
NUMBER = r"[0-9][0-9_]*(?:\.[0-9][0-9_]*)?(?:[eE][+-]?[0-9]+)?"
_TOKEN = re.compile(
    rf'#[^\n]*|"(?:[^"\n]|"")*"?|(?=[0-9]){NUMBER}{LETTER}*|{LETTER}+|->|--|\.\.|[<>=!]=|\S|\n[^\S\n]*'
)
_WORD = re.compile(rf'{LETTER}|"|%')
_OPENERS = {")": "(", "]": "[", "}": "{"}
_BEFORE_A_MAP = ("=", "==", "!=", "in")


class Token(NamedTuple):
    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)

    @property
    def is_word(self) -> bool:
        """A name, a number, a unit or a string."""
        return bool(_WORD.match(self.text))

    @property
    def name(self) -> str:
        quoted = self.text.startswith('"')
        return self.text[1:].removesuffix('"').replace('""', '"') if quoted else self.text


@dataclass(eq=False)
class Entry:
    """The tokens of an entry, with the braces of its block but not what is between them."""

    parent: Entry | None
    tokens: list[Token] = field(default_factory=list)

    def word(self, at: int) -> str:
        return self.tokens[at].text if at < len(self.tokens) else ""

    @property
    def top(self) -> Entry:
        entry = self
        while entry.parent is not None:
            entry = entry.parent
        return entry


class Cursor(NamedTuple):
    entry: Entry
    before: list[Token]
    """The entry's tokens before the word at the cursor."""
    word: Token
    """The word, string or comment that the cursor touches; empty if there is none."""


class _Opening(NamedTuple):
    token: Token
    entry: Entry
    is_block: bool
    margin: int


class Outline:
    def __init__(self, text: str) -> None:
        self._tokens = [Token(match[0], match.start()) for match in _TOKEN.finditer(text)]
        self._unclosed = _unclosed(self._tokens)
        self.entries, _ = self._split(self._tokens)
        """Those of blocks too, in reading order."""
        self._by_start = {entry.tokens[0].start: entry for entry in self.entries}

    def at(self, start: int) -> Entry | None:
        return self._by_start.get(start)

    def cursor(self, offset: int) -> Cursor:
        tokens = self._tokens[: _count_before(self._tokens, offset + 1)]
        touched = (each for each in reversed(tokens[-2:]) if each.end >= offset)
        word = next(
            (each for each in touched if each.is_word or (each.text[0] == "#" and each.start < offset)),
            Token("", offset),
        )
        _, entry = self._split(tokens[: _count_before(tokens, word.start)])
        before = entry.tokens
        # The whole text's entries know what follows the cursor too.
        parent = entry.parent and self._by_start.get(entry.parent.tokens[0].start, entry.parent)
        whole = self._by_start.get((before[0] if before else word).start)
        return Cursor(Entry(parent, whole.tokens if whole else before), before, word)

    def _split(self, tokens: list[Token]) -> tuple[list[Entry], Entry]:
        """The entries, and the one that a further token would join."""
        entry, margin = Entry(None), 0
        entries: list[Entry] = []
        opened: list[_Opening] = []
        for at, token in enumerate(tokens):
            mark = token.text[0]
            if mark == "\n":
                margin = len(token.text) - 1
                following = tokens[at + 1].text[0] if at + 1 < len(tokens) else ""
                while opened and self._ends_by_indent(opened[-1], margin, following):
                    entry = opened.pop().entry
            in_brackets = bool(opened) and not opened[-1].is_block
            if mark in "\n," and not in_brackets:
                entry = Entry(opened[-1].entry if opened else None)
            elif mark in _OPENERS:
                depth = next(
                    (n for n in range(len(opened))[::-1] if opened[n].token.text == _OPENERS[mark]), None
                )
                if depth is not None:
                    closed, opened[depth:] = opened[depth], []
                    entry = closed.entry
                    entry.tokens.append(token)
            elif mark not in "\n#":
                is_block = mark == "{" and not in_brackets and bool(entry.tokens)
                is_block = is_block and entry.tokens[-1].text not in _BEFORE_A_MAP
                if not entry.tokens:
                    entries.append(entry)
                entry.tokens.append(token)
                if mark in "([{":
                    opened.append(_Opening(token, entry, is_block, margin))
                if is_block:
                    entry = Entry(entry)
        return entries, entry

    def _ends_by_indent(self, opening: _Opening, margin: int, following: str) -> bool:
        """A bracket with no partner is taken to end where the text returns to its line's margin."""
        if opening.token.start not in self._unclosed or margin > opening.margin:
            return False
        if opening.is_block and following in ("}", "") and margin == opening.margin:
            inside = self._tokens[_count_before(self._tokens, opening.token.end)]
            return not following and inside.text[0] not in "\n#"  # It was begun as a one-line block.
        return following not in ("\n", "#")


def _count_before(tokens: list[Token], offset: int) -> int:
    return bisect_left(tokens, offset, key=lambda token: token.start)


def _unclosed(tokens: list[Token], by_margin: bool = False) -> set[int]:
    """Where the brackets with no partner are.

    An inner brace that lacks its own takes the outer one's, so then the margins decide whose it is.
    """
    lost: set[int] = set()
    opened: list[tuple[Token, int]] = []
    margin = 0
    for token in tokens:
        if token.text[0] == "\n":
            margin = len(token.text) - 1
        elif token.text in ("(", "[", "{"):
            opened.append((token, margin))
        elif wanted := _OPENERS.get(token.text):
            fitting = (n for n in range(len(opened))[::-1] if opened[n][0].text == wanted)
            depth = next((n for n in fitting if not by_margin or opened[n][1] <= margin), len(opened))
            lost.update(each.start for each, _ in opened[depth + 1 :])
            del opened[depth:]
    if opened and not by_margin:
        return _unclosed(tokens, by_margin=True)
    return lost | {each.start for each, _ in opened}


class Enclosure(NamedTuple):
    """A bracket that is open at the cursor."""

    mark: str
    at: int
    """Its place among the entry's tokens."""
    item: list[str]
    """The words since the bracket or its last comma."""


def enclosures(words: list[str]) -> list[Enclosure]:
    """Outermost first."""
    opened: list[Enclosure] = []
    for at, word in enumerate(words):
        if word in _OPENERS and opened:
            opened.pop()
        if word == "," and opened:
            opened[-1].item.clear()
        elif opened:
            opened[-1].item.append(word)
        if word in ("(", "[", "{"):
            opened.append(Enclosure(word, at, []))
    return opened
