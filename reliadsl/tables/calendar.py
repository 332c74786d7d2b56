"""The parts of a date that a record is filtered and grouped by."""

from __future__ import annotations

from datetime import date

import polars as pl

from reliadsl.ir.logs import WEEKDAYS


def part(name: str, moment: pl.Expr) -> pl.Expr:
    days = pl.Series(WEEKDAYS, dtype=pl.Enum(WEEKDAYS))
    return {
        "year": moment.dt.year().cast(pl.Int16),
        "semester": (moment.dt.month() + 5) // 6,
        "month": moment.dt.month(),
        "weekday": pl.lit(days).gather(moment.dt.weekday() - 1),
        "weekend": moment.dt.weekday() > 5,
    }[name].alias(name)


def every_day(first: date, last: date) -> pl.Series:
    return pl.date_range(first, last, eager=True).alias("day")
