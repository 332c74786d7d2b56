"""Sets rows of text and brackets in lines: what stays on one line, what is broken, where comments go."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import Literal, NamedTuple, TypeAlias

from rich.cells import cell_len

WIDTH = 110
INDENT = "  "
_COMMENT_GAP = 3
_WORTH_BREAKING = 24
"""A bracket no wider than this, like `(year = 1)`, reads better whole even on a line that is too long."""


@dataclass
class Row:
    """An entry of a block or an item of a list. With no parts, it is a comment on its own line."""

    parts: Parts
    comment: str = ""
    after_blank: bool = False
    is_attribute: bool = False

    @property
    def brackets(self) -> list[Bracket]:
        return [part for part in self.parts if isinstance(part, Bracket)]


@dataclass
class Bracket:
    kind: Literal["block", "list", "group"]
    opening: str
    closing: str
    rows: list[Row] = field(default_factory=list)
    comment: str = ""
    """On the line of the opening."""

    @cached_property
    def flat(self) -> str | None:
        """As it is on one line, if it may be."""
        rows = self.rows
        if self.comment or any(row.comment or row.after_blank for row in rows):
            return None
        if self.kind == "block":
            nests = any(each.kind == "block" for row in rows for each in row.brackets)
            if nests or (len(rows) > 1 and not all(row.is_attribute for row in rows)):
                return None
        inner = _joined(rows, " " if self.kind == "group" else ", ")
        if inner is None:
            return None
        padding = " " if inner and self.opening == "{" else ""
        return f"{self.opening}{padding}{inner}{padding}{self.closing}"


Parts: TypeAlias = list[str | Bracket]


class _Line(NamedTuple):
    indent: str
    code: str
    comment: str = ""

    @property
    def width(self) -> int:
        return len(self.indent) + cell_len(self.code)


def typeset(entries: list[Row]) -> str:
    lines = list(_entries(entries, "", pack=False))
    columns = _comment_columns(lines)
    return "".join(
        f"{line.indent}{line.code}{' ' * (columns.get(at, 0) - line.width)}{line.comment}\n"
        for at, line in enumerate(lines)
    )


def _flat(parts: Parts) -> str | None:
    texts = [part if isinstance(part, str) else part.flat for part in parts]
    return None if None in texts else "".join(filter(None, texts))


def _joined(rows: list[Row], separator: str) -> str | None:
    texts = [_flat(row.parts) for row in rows]
    return None if None in texts else separator.join(filter(None, texts))


def _fits(indent: str, code: str) -> bool:
    return len(indent) + cell_len(code) <= WIDTH


def _entries(rows: list[Row], indent: str, pack: bool = True) -> Iterator[_Line]:
    """Attributes that follow one another share a line, if they all fit it and none has a comment."""
    paragraphs: list[list[Row]] = []
    for row in rows:
        if row.after_blank or not paragraphs:
            paragraphs.append([])
        paragraphs[-1].append(row)
    for number, paragraph in enumerate(paragraphs):
        if number:
            yield _Line("", "")
        for attributes, grouped in groupby(paragraph, lambda row: row.is_attribute or not row.parts):
            run = list(grouped)
            shared = pack and attributes and not any(row.comment for row in run) and _joined(run, ", ")
            if shared and _fits(indent, shared):
                yield _Line(indent, shared)
                continue
            for row in run:
                yield from _lines(row.parts, indent, row.comment)


def _items(bracket: Bracket, indent: str) -> Iterator[_Line]:
    """Plain values fill their lines; any others take a line each."""
    ending = "" if bracket.kind == "group" else ","
    if any(row.comment or row.brackets for row in bracket.rows):
        for row in bracket.rows:
            yield from _lines([*row.parts, ending] if row.parts else [], indent, row.comment)
        return
    line = ""
    for row in bracket.rows:
        item = f"{_flat(row.parts)}{ending}"
        if line and not _fits(indent, f"{line} {item}"):
            yield _Line(indent, line)
            line = ""
        line = f"{line} {item}" if line else item
    if line:
        yield _Line(indent, line)


def _lines(parts: Parts, indent: str, comment: str) -> Iterator[_Line]:
    code = _flat(parts)
    at = None if code is not None and _fits(indent, code) else _bracket_to_break(parts, indent)
    if at is None:
        yield _Line(indent, code or "", comment)
        return
    bracket = parts[at]
    assert isinstance(bracket, Bracket)
    yield from _lines([*parts[:at], bracket.opening], indent, bracket.comment)
    inner = indent + INDENT
    yield from _entries(bracket.rows, inner) if bracket.kind == "block" else _items(bracket, inner)
    yield from _lines([bracket.closing, *parts[at + 1 :]], indent, comment)


def _bracket_to_break(parts: Parts, indent: str) -> int | None:
    """One that cannot stay on a line; or else the block, if that is enough; or else the widest."""
    ranks = {}
    for at, part in enumerate(parts):
        if isinstance(part, str):
            continue
        if part.flat is None:
            return at
        if part.rows and (part.kind == "block" or len(part.flat) > _WORTH_BREAKING):
            enough = part.kind == "block" and _fits(indent, f"{_flat(parts[:at])}{{")
            ranks[at] = enough, part.kind != "block", len(part.flat)
    return max(ranks, key=ranks.__getitem__, default=None)


def _comment_columns(lines: list[_Line]) -> dict[int, int]:
    """Comments after code line up with those at most two lines away, unless that pushes one off the page."""
    runs: list[list[int]] = []
    for at, line in enumerate(lines):
        if line.code and line.comment:
            since = lines[runs[-1][-1] : at] if runs and at - runs[-1][-1] <= 2 else []
            if not since or not all(each.code and each.indent == line.indent for each in since):
                runs.append([])
            runs[-1].append(at)
    columns: dict[int, int] = {}
    for run in runs:
        shared = max(lines[at].width for at in run) + _COMMENT_GAP
        aligned = all(shared + cell_len(lines[at].comment) <= WIDTH for at in run)
        columns |= {at: shared if aligned else lines[at].width + _COMMENT_GAP for at in run}
    return columns
