"""A table as it was saved: headed columns of text that can point back to their cells."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from reliadsl.diagnostics import Span

_HEADER = re.compile(r"(.*?)\s*[\[(]([^][()]*)[\])]", re.DOTALL)


def normal(name: str) -> str:
    """`Repair time`, `repair-time` and `RepairTime` are one name."""
    return re.sub(r"[\W_]+", "", name.casefold())


@dataclass(frozen=True)
class Header:
    text: str
    name: str
    unit: str | None

    @classmethod
    def of(cls, text: str) -> Header:
        text = text.strip()
        match = _HEADER.fullmatch(text)
        return cls(text, match[1], match[2].strip()) if match else cls(text, text, None)


@dataclass(frozen=True)
class Sheet:
    headers: list[Header]
    columns: list[pl.Series]
    """Trimmed text, null where a cell is empty. Blank rows are left out."""
    locate: Callable[[int, int | None], Span]
    """The span of a row's cell, or of the whole row. The header is row -1."""
    decimal: str | None
    """The decimal mark that the format implies, if it does."""

    def __len__(self) -> int:
        return len(self.columns[0])

    def find(self, name: str) -> list[int]:
        """The columns with this header; failing that, with this name before the unit."""
        exact = [at for at, header in enumerate(self.headers) if header.text == name.strip()]
        loose = normal(name)
        return exact or [at for at, h in enumerate(self.headers) if loose in (normal(h.name), normal(h.text))]
