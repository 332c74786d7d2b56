"""What the formats with no lines of text share: a row is shown in a message as its cells side by side."""

from __future__ import annotations

from functools import cache

import polars as pl

from reliadsl.diagnostics import Source, Span
from reliadsl.tables.sheet import Header, Sheet

_BETWEEN = " | "
_ROWS_SHOWN_TOGETHER = 1000


def grid_sheet(
    name: str,
    headers: list[Header],
    header_line: int,
    cells: dict[int, pl.Series],
    stored: dict[int, pl.Series],
    filled: pl.Series,
) -> Sheet:
    """`cells` and `stored` have every row below the header; those that are not `filled` are left out."""
    lines = filled.arg_true().cast(pl.Int64).to_numpy() + header_line + 1

    def texts(line: int) -> list[str]:
        found = (
            headers[at].text if line == header_line else cells[at][line - header_line - 1] for at in cells
        )
        return [" ".join((each or "").split()) for each in found]

    @cache
    def page(number: int) -> Source:
        """Some rows as text, padded so that a row's line is its number."""
        first = header_line + number * _ROWS_SHOWN_TOGETHER
        last = min(first + _ROWS_SHOWN_TOGETHER, header_line + len(filled) + 1)
        return Source(
            name, "\n" * (first - 1) + "\n".join(_BETWEEN.join(texts(n)) for n in range(first, last))
        )

    def locate(row: int, column: int | None) -> Span:
        line = header_line if row < 0 else int(lines[row])
        source = page((line - header_line) // _ROWS_SHOWN_TOGETHER)
        start = len(source.text) - len(source.text.split("\n", line - 1)[-1])
        shown = texts(line)
        if column is None or column not in cells:
            return Span(source, start, start + len(_BETWEEN.join(shown)))
        place = list(cells).index(column)
        start += sum(len(each) + len(_BETWEEN) for each in shown[:place])
        return Span(source, start, start + len(shown[place]))

    unread = pl.Series(dtype=pl.String)
    columns = [cells[at].filter(filled) if at in cells else unread for at in range(len(headers))]
    return Sheet(
        headers, columns, lines, locate, None, {at: each.filter(filled) for at, each in stored.items()}
    )
