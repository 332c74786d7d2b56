"""Finds the entry that a syntax error spoils and masks it, keeping every offset as it was."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from lark import Token, UnexpectedInput, UnexpectedToken

from reliadsl.syntax.layout import Layout, Opening

_PIECE = re.compile(r'"[^"\n]*"|#[^\n]*|[][(){},\n]')
_LEXEME = re.compile(r'"[^"\n]*"|\w+|->|--|[<>=!]=|.|\n|$')
_INDENT = re.compile(r"\n([ \t]*)([^\s#])")
_DECIMAL_COMMA = re.compile(r"(?<=\d),\d")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


@dataclass(frozen=True)
class Failure:
    """Where the parser stopped, and what it had read of the entry."""

    text: str
    position: int
    entry: list[Token]
    open: list[Opening]

    @classmethod
    def of(cls, cause: UnexpectedInput, text: str, layout: Layout) -> Failure:
        at_end = isinstance(cause, UnexpectedToken) and cause.token.type == "$END"
        return cls(text, len(text) if at_end else cause.pos_in_stream or 0, layout.entry, layout.open)

    @property
    def found(self) -> str:
        match = _LEXEME.match(self.text, self.position)
        return match.group() if match else ""

    @property
    def bracket(self) -> Token | None:
        """The innermost open bracket, unless it is a block's."""
        return self.open[-1].token if self.open and not self.open[-1].is_block else None

    def unclosed(self) -> Opening | None:
        """The bracket whose missing partner explains this failure, if one does."""
        if self.bracket is not None:
            return None if _is_closed(self.text, offset(self.bracket)) else self.open[-1]
        if self.position < len(self.text) or not self.open:
            return None
        return self.open[-1]


def offset(token: Token) -> int:
    return token.start_pos or 0


def unclosed_brace(failure: Failure, opening: Opening) -> tuple[int, int]:
    """The `{` that lacks its `}` and where its block seems to end, going by indentation.

    A missing inner brace steals the outer one, so the parser's own candidate may be the wrong one.
    """
    text = failure.text
    brace, end = offset(opening.token), len(text)
    for at, piece, _ in _pieces(text, brace):
        if at >= end:
            break
        if piece == "{" and (dedent := _dedent(text, at)) is not None and dedent <= end:
            brace, end = at, dedent
    return brace, end


def _dedent(text: str, brace: int) -> int | None:
    """Where the text returns to the margin of the brace's line with the brace still open."""
    line = text[text.rfind("\n", 0, brace) + 1 : brace]
    margin = len(line) - len(line.lstrip())
    for position, _, depth in _pieces(text, brace):
        if depth == 0:
            return None
        following = _INDENT.match(text, position)
        # The brace's own `}` stands at its margin; anything else there, or further left, is outside it.
        if following and len(following[1]) < margin + (following[2] != "}"):
            return position
    return len(text)


def _pieces(text: str, start: int) -> Iterator[tuple[int, str, int]]:
    """Brackets and separators outside strings and comments, each with the depth after it."""
    depth = 0
    for match in _PIECE.finditer(text, start):
        piece = match.group()
        if piece[0] not in '"#':
            depth += (piece in "([{") - (piece in ")]}")
            yield match.start(), piece, depth


def _is_closed(text: str, start: int) -> bool:
    closer = next((piece for _, piece, depth in _pieces(text, start) if depth == 0), None)
    return closer == _CLOSERS[text[start]]


def mask(failure: Failure, blamed: int) -> str:
    """The text with the failed entry overwritten by the grammar's BROKEN token."""
    text = failure.text
    start = offset(failure.entry[0]) if failure.entry else failure.position
    opening = failure.unclosed()
    if opening is not None and opening.is_block:
        brace, end = unclosed_brace(failure, opening)
        start = text.rfind("\n", 0, brace) + 1
    else:
        if blamed < start:  # The mistake began in the entry before, as a decimal comma does.
            start = max(text.rfind(mark, 0, blamed) for mark in "\n,{") + 1
        end = _entry_end(text, start, failure.position if opening is None else offset(opening.token), opening)
    return text[:start] + "\0" * (end - start) + text[end:]


def _entry_end(text: str, start: int, position: int, unclosed: Opening | None) -> int:
    """The next separator, or the `{` of the entry's block, whose own entries can still be read."""
    stack: list[str] = []
    for at, piece, _ in _pieces(text, start):
        after = at >= position and at > start
        if piece == "{" and not stack and at >= position and not text[start:at].rstrip().endswith("="):
            return max(at, start + 1) if at > start else _block_end(text, at)
        if piece in "([{":
            stack.append(_CLOSERS[piece])
        elif piece in stack:
            del stack[len(stack) - 1 - stack[::-1].index(piece) :]
        elif _DECIMAL_COMMA.match(text, at):
            continue
        elif after and (piece == "}" or (piece == "\n" and unclosed) or (piece in ",\n" and not stack)):
            return at
    return len(text)


def _block_end(text: str, brace: int) -> int:
    return next((at + 1 for at, _, depth in _pieces(text, brace) if depth == 0), len(text))
