"""Follows the brackets between Lark's lexer and parser."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from lark import Token
from lark.lark import PostLex

_BEFORE_A_VALUE = {"_EQUALS", "COMPARE", "IN"}


@dataclass
class Opening:
    """A bracket that is still open, and the tokens of the entry that opened it."""

    token: Token
    is_block: bool
    entry: list[Token]


class Layout(PostLex):
    """Drops newlines inside `( )`, `[ ]` and maps, and remembers enough to explain an error."""

    always_accept = ("_NEWLINE",)

    def __init__(self) -> None:
        self.open: list[Opening] = []
        self.entry: list[Token] = []
        """The tokens of the current entry that the parser has accepted."""

    @property
    def in_brackets(self) -> bool:
        return bool(self.open) and not self.open[-1].is_block

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        self.open, self.entry = [], []
        for token in stream:
            if token.type == "_NEWLINE" and self.in_brackets:
                continue
            yield token
            self._accepted(token)

    def _accepted(self, token: Token) -> None:
        kind = token.type
        if kind in ("_NEWLINE", "_COMMA") and not self.in_brackets:
            self.entry = []
            return
        if kind in ("RPAR", "RSQB", "RBRACE"):
            self.entry = self.open.pop().entry
        self.entry.append(token)
        if kind in ("LPAR", "LSQB", "LBRACE"):
            is_block = (
                kind == "LBRACE" and not self.in_brackets and self.entry[-2].type not in _BEFORE_A_VALUE
            )
            self.open.append(Opening(token, is_block, self.entry))
            if is_block:
                self.entry = []
