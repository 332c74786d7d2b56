"""Parquet files. A row's number stands for its line, counting the header as the first."""

from __future__ import annotations

import os
from pathlib import Path

import polars as pl

from reliadsl.diagnostics import Span, error
from reliadsl.files import reading
from reliadsl.tables.grid import grid_sheet
from reliadsl.tables.sheet import Header, Sheet, Wanted, tidy

_PANDAS_INDEX = "__index_level_0__"


def read_parquet(path: Path, wanted: Wanted, asked_at: Span | None) -> Sheet:
    name = os.path.normpath(path)
    try:
        with reading(path, asked_at) as file:
            names = [each for each in pl.read_parquet_schema(file) if each != _PANDAS_INDEX]
            headers = [Header.of(each) for each in names]
            read = wanted.columns(headers) or [0]
            file.seek(0)
            frame = pl.read_parquet(file, columns=[names[at] for at in read])
    except (pl.exceptions.PolarsError, IndexError) as cause:
        reason = str(cause).partition("\n")[0]
        raise error(f"cannot read `{name}` as Parquet: {reason}", asked_at, "export it again") from None
    cells, stored = {}, {}
    for at in read:
        column = frame[names[at]].alias("cells")
        if column.dtype.is_float():
            column = column.fill_nan(None)
        cells[at] = tidy(_as_text(column).to_frame()).to_series()
        if column.dtype.is_numeric():
            # By way of its shortest text, a single-precision 0.1 is 0.1.
            exact = (cells[at] if column.dtype == pl.Float32 else column).cast(pl.Float64)
            stored[at] = exact.set(exact.is_infinite().fill_null(False), None)
    filled = pl.select(pl.any_horizontal(wanted.only, *(each.is_not_null() for each in cells.values())))
    return grid_sheet(name, headers, 1, cells, stored, filled.to_series())


def _as_text(column: pl.Series) -> pl.Series:
    """As a person would have typed it: a whole number has no `.0`, since it may be an id."""
    kind = column.dtype
    if kind.is_float():
        return column.cast(pl.String).str.strip_suffix(".0")
    if kind == pl.Duration:
        seconds = pl.first().dt.total_milliseconds() / 1000
        minutes = (seconds // 60 % 60).cast(pl.Int64).cast(pl.String).str.zfill(2)
        rest = (seconds % 60).round(3).cast(pl.String).str.replace(r"^([0-9]\.)", "0$1")
        clock = pl.format("{}:{}:{}", (seconds // 3600).cast(pl.Int64), minutes, rest)
        return column.to_frame().select(clock).to_series()
    if kind.is_nested() or kind == pl.Binary:
        return pl.select(pl.when(column.is_not_null()).then(pl.lit("(not text)"))).to_series()
    return column.cast(pl.String)
