"""Excel and OpenDocument workbooks, through fastexcel."""

from __future__ import annotations

import os
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Literal
from xml.etree import ElementTree

import fastexcel
import polars as pl

from reliadsl.diagnostics import Span, error, listing, suggest
from reliadsl.files import BLOCK_BYTES, reading
from reliadsl.tables.grid import grid_sheet
from reliadsl.tables.sheet import TITLE_LINES, Header, Sheet, Wanted, normal, tidy

_FAULTY = re.compile(
    rb'<c r="([A-Z]+)([0-9]+)"(?:[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)</v>'
    rb'|(?![^>]* t=")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)'
)
_DAY_ZERO = datetime(1899, 12, 31)


def read_workbook(path: Path, wanted: Wanted, asked_at: Span | None, sheet: str | None) -> Sheet:
    name = os.path.normpath(path)
    with reading(path, asked_at) as file:
        data = file.read()
    try:
        book = fastexcel.read_excel(data)
        title, cells = _choose(book, name, wanted, asked_at, sheet)
        for column, row, fault in _faults(path, title):
            if column in cells and row < len(cells[column]):
                cells[column] = cells[column].scatter(row, fault)
        # Only a cell stored as a number has both a truth value and a numeric one.
        truths, numbers = _load(book, title, "boolean"), _load(book, title, "float")
    except (fastexcel.FastExcelError, zipfile.BadZipFile, ElementTree.ParseError) as cause:
        reason = str(cause).partition("\n")[0]
        hint = "save it again as .xlsx or CSV, with no password; unpack a .zip first"
        raise error(f"cannot read `{name}` as a workbook: {reason}", asked_at, hint) from None
    _, head = _header(cells, wanted)
    headers = [Header.of(each[head] or "") for each in cells.values()]
    body, stored = {}, {}
    for at, (column, texts) in enumerate(cells.items()):
        is_number = truths[column].is_not_null() & ~texts.is_in(["true", "false"]).fill_null(True)
        stored[at] = numbers[column].set(~is_number, None)[head + 1 :]
        body[at] = _clocks(texts[head + 1 :])
    filled = pl.select(pl.any_horizontal(each.is_not_null() for each in body.values())).to_series()
    return grid_sheet(f"{name}[{title}]", headers, head + 1, body, stored, filled)


def _load(
    book: fastexcel.ExcelReader, title: str, kind: Literal["string", "boolean", "float"]
) -> dict[int, pl.Series]:
    """Every row from the first, by the column's place in the sheet."""
    sheet = book.load_sheet(title, header_row=None, skip_rows=0, dtypes=kind)
    if not sheet.width:
        return {}
    frame = pl.DataFrame(sheet)
    columns = (tidy(frame) if kind == "string" else frame).get_columns()
    return dict(zip((each.absolute_index for each in sheet.selected_columns), columns, strict=True))


def _header(cells: dict[int, pl.Series], wanted: Wanted) -> tuple[int, int]:
    """How many wanted names the likeliest header has, and its row; -1 names if the sheet is empty."""
    if not cells:
        return -1, 0
    frame = pl.DataFrame(list(cells.values()))
    used = frame.select(pl.any_horizontal(pl.all().is_not_null())).to_series().arg_true()
    rows = {row: [cell for cell in frame.row(row) if cell] for row in used[:TITLE_LINES]}
    if not rows:
        return -1, 0
    best = max(rows, key=lambda row: (wanted.merit(rows[row]), len(rows[row]) > 1))
    return wanted.merit(rows[best]), best


def _choose(
    book: fastexcel.ExcelReader, name: str, wanted: Wanted, asked_at: Span | None, sheet: str | None
) -> tuple[str, dict[int, pl.Series]]:
    """The sheet that is named, or else the one whose header fits best."""
    titles = book.sheet_names
    if sheet is not None:
        titles = [sheet] if sheet in titles else [each for each in titles if normal(each) == normal(sheet)]
        if not titles:
            raise error(f"`{name}` has no sheet `{sheet}`", asked_at, suggest(sheet, book.sheet_names))
    best: dict[str, dict[int, pl.Series]] = {}
    most = 0
    for title in titles:
        cells = _load(book, title, "string")
        merit = _header(cells, wanted)[0]
        if merit >= most:
            best, most = (best if merit == most else {}) | {title: cells}, merit
    if not best:
        raise error(f"`{name}` is empty", asked_at, "a table needs at least a header row")
    if len(best) > 1:
        hint = f'say which: add `{{ sheet = "{next(iter(best))}" }}` after the file'
        raise error(f"the table could be in sheet {listing(list(best), 'or')} of `{name}`", asked_at, hint)
    return best.popitem()


def _faults(path: Path, title: str) -> Iterator[tuple[int, int, str]]:
    """Cells such as `#N/A`, and formulas never worked out, which fastexcel reads as if they were empty."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.namelist()):
            return
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        keys = [
            v for each in sheets if each.get("name") == title for k, v in each.items() if k.endswith("}id")
        ]
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = [each.get("Target", "") for each in links if each.get("Id") in keys]
        parts = [each[1:] if each.startswith("/") else f"xl/{each}" for each in targets]
        for part in set(parts) & set(archive.namelist()):
            with archive.open(part) as file:
                rest = b""
                while block := file.read(BLOCK_BYTES):
                    rows, _, rest = (rest + block).rpartition(b"</row>")
                    for letters, row, fault in (
                        _FAULTY.findall(rows) if b'"e"' in rows or b"<f" in rows else ()
                    ):
                        column = sum((letter - 64) * 26**at for at, letter in enumerate(reversed(letters)))
                        yield column - 1, int(row) - 1, fault.decode() or "(a formula with no saved value)"


def _clocks(cells: pl.Series) -> pl.Series:
    """A time of day or a duration comes as a date just after the spreadsheet's day zero."""
    early = cells.filter(cells.str.contains(r"^(1899-12-31|1900-0[12]-[0-9]{2}) [0-9:.]{8,}$")).unique()
    if early.is_empty():
        return cells
    seconds = (round((datetime.fromisoformat(each) - _DAY_ZERO).total_seconds()) for each in early)
    return cells.replace(early, [f"{each // 3600}:{each // 60 % 60:02}:{each % 60:02}" for each in seconds])
