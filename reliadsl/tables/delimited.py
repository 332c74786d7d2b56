"""CSV and its relatives: finds the separator and the header, then lets Polars split the rest."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from itertools import islice

import polars as pl

from reliadsl.diagnostics import Source, Span, StudyError, error
from reliadsl.tables.sheet import Header, Sheet, normal

_SEPARATORS = ",;\t|"
_TITLE_LINES = 30
_Record = list[tuple[int, int]]


def read_delimited(source: Source, wanted: Collection[str]) -> Sheet:
    """The header is the early line that has the most of the `wanted` names; lines above it are titles."""
    separator, head = _find_header(source, {normal(name) for name in wanted})
    body = head[-1][1] + 1
    headers = [Header.of(_cell(source.text, cell)) for cell in head]
    index = _Index(source, separator, head)
    text = _regular_quotes(source.text[body:], separator)
    # One column more than the header has shows whether any row is too long.
    names = [str(at) for at in range(len(head) + 1)]
    data = (separator.join(names) + "\n" + text).encode()
    try:
        frame = pl.read_csv(data, separator=separator, infer_schema=False)
    except pl.exceptions.PolarsError:
        index.check_rows()
        frame = pl.read_csv(data, separator=separator, infer_schema=False, truncate_ragged_lines=True)
    frame = frame.select(pl.all().str.strip_chars().replace("", None))
    frame = frame.filter(pl.any_horizontal(pl.all().is_not_null()))
    *columns, surplus = frame.get_columns()
    if surplus.null_count() < len(surplus):
        index.check_rows()
    return Sheet(headers, columns, index.locate, "." if separator == "," else None)


def _field(separator: str) -> re.Pattern[str]:
    mark = re.escape(separator)
    return re.compile(rf' *"(?:[^"]|"")*" *(?=[{mark}\n]|\Z)|[^{mark}\n]*')


def _regular_quotes(text: str, separator: str) -> str:
    """Rewrite the cells that Polars would split wrongly: padded quotes, and inch marks in bare text."""
    mark = re.escape(separator)
    inside = rf"[^{mark}\n]"
    if '"' not in re.sub(rf'"(?<!{inside}")(?:[^"]++|"")*+"(?!{inside})', "", text):
        return text
    cell = rf'(?<!{inside})(?: *"(?:[^"]|"")*+" *(?!{inside})|({inside}*"{inside}*))'

    def rewrite(match: re.Match[str]) -> str:
        if match[1] is not None:
            return '"' + match[1].replace('"', '""') + '"'
        return match[0].strip(" ")

    return re.sub(cell, rewrite, text)


def _records(text: str, separator: str, start: int) -> Iterator[_Record]:
    """The extent of each cell of each row that is not blank."""
    field = _field(separator)
    record: _Record = []
    while start <= len(text):
        match = field.match(text, start)
        end = match.end() if match else start
        record.append((start, end))
        start = end + 1
        if text[end : end + 1] != separator:
            if any(_cell(text, cell) for cell in record):
                yield record
            record = []


def _cell(text: str, extent: tuple[int, int]) -> str:
    cell = text[extent[0] : extent[1]].strip()
    quoted = len(cell) > 1 and cell[0] == cell[-1] == '"'
    return cell[1:-1].replace('""', '"').strip() if quoted else cell


def _find_header(source: Source, wanted: set[str]) -> tuple[str, _Record]:
    def merit(candidate: tuple[int, str, _Record]) -> tuple[int, int, int]:
        line, _, record = candidate
        names = {normal(Header.of(_cell(source.text, cell)).name) for cell in record}
        return len(names & wanted), -line, len(record)

    candidates = [
        (line, separator, record)
        for separator in _SEPARATORS
        for line, record in enumerate(islice(_records(source.text, separator, 0), _TITLE_LINES))
    ]
    if not candidates:
        raise error(f"`{source.name}` is empty", hint="a table needs at least a header line")
    return max(candidates, key=merit)[1:]


class _Index:
    """Finds cells in the text, scanning only as far as an error needs."""

    def __init__(self, source: Source, separator: str, head: _Record) -> None:
        self._source, self._separator, self._head = source, separator, head
        self._starts: list[int] = []

    def _rows(self, start: int) -> Iterator[_Record]:
        return _records(self._source.text, self._separator, start)

    def locate(self, row: int, column: int | None) -> Span:
        record = self._head
        if row >= 0:
            start = self._starts.pop() if self._starts else self._head[-1][1] + 1
            self._starts += (
                each[0][0] for each in islice(self._rows(start), max(1, row + 1 - len(self._starts)))
            )
            record = next(self._rows(self._starts[min(row, len(self._starts) - 1)]))
        if column is None or column >= len(record):
            return Span(self._source, record[0][0], record[-1][1])
        return Span(self._source, *record[column])

    def check_rows(self) -> None:
        """Refuse rows that have more cells than the header."""
        width = len(self._head)
        hint = f"put quotes around a cell that holds `{self._separator}`"
        if self._separator == ",":
            hint += "; write decimals with a point"
        long = (
            record
            for record in self._rows(self._head[-1][1] + 1)
            if any(_cell(self._source.text, cell) for cell in record[width:])
        )
        found = [
            error(
                f"this row has {len(record)} cells, but the header has {width}",
                Span(self._source, record[width][0], record[-1][1]),
                hint,
            ).diagnostics[0]
            for record in islice(long, 10)
        ]
        if found:
            raise StudyError(found)
