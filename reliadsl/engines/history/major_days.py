"""Daily indices, and the major event days of IEEE 1366."""

from __future__ import annotations

import math
from datetime import timedelta

import numpy as np
import polars as pl

from reliadsl.engines.history.figures import DAYS_PER_YEAR, finite
from reliadsl.engines.history.record import Record, joined
from reliadsl.ir.results.history import MajorEvents

_WANTED_DAYS = 5 * DAYS_PER_YEAR + 1


def daily_indices(record: Record, customers: float | None) -> pl.DataFrame:
    """An interruption belongs to the day on which it starts."""
    sums = record.events.group_by("day").agg(pl.len(), pl.col("interrupted", "customer_hours").sum())
    served = customers if customers and record.log.has("customers") else math.nan
    days = joined(record.days.select("day"), sums, ["day"]).fill_null(0)
    return finite(
        days.select(
            "day",
            events=pl.col("len").cast(pl.Int64),
            saifi=pl.col("interrupted") / served,
            saidi=pl.col("customer_hours") / served,
        )
    )


def major_events(record: Record, daily: pl.DataFrame) -> MajorEvents:
    """T = exp(alpha + 2.5 beta), from the logarithms of the last five years' daily SAIDIs above zero."""
    if daily["saidi"].has_nulls():
        return MajorEvents(note="they need the log's `customers` and `served`")
    span = (record.until - record.since).days + 1
    recent = daily.filter(pl.col("day") > record.until - timedelta(_WANTED_DAYS), pl.col("saidi") > 0)
    if min(span, len(daily)) < DAYS_PER_YEAR:
        note = f"{len(daily):,} days are too short a record; the rule needs a year, and is meant for five"
        return MajorEvents(note=note)
    if len(recent) < 2:
        return MajorEvents(note="fewer than two days have an interruption")
    logarithms = np.log(recent["saidi"].to_numpy())
    threshold = math.exp(logarithms.mean() + 2.5 * logarithms.std(ddof=1))
    major = pl.col("saidi") > threshold * (1 + 1e-12)
    saifi, saidi = (
        daily.filter(~major).select(pl.col("saifi", "saidi").sum() * DAYS_PER_YEAR / len(daily)).row(0)
    )
    short = (
        f"the threshold rests on {span / DAYS_PER_YEAR:.1f} years, short of the five that the rule asks for"
    )
    return MajorEvents(
        threshold=threshold,
        note=short if span < _WANTED_DAYS - 1 else None,
        days=tuple(daily.filter(major)["day"].cast(pl.String)),
        saifi=saifi,
        saidi=saidi,
    )
