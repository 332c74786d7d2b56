"""Fitted rates and times, and the `.rel` library that states them."""

from __future__ import annotations

import re
import unicodedata
from typing import Any

import polars as pl

from reliadsl.diagnostics import printable
from reliadsl.engines.history.comparisons import label
from reliadsl.engines.history.figures import figures
from reliadsl.engines.history.record import Record, joined

_ENDS = ("", "_low", "_high")


def fits(record: Record) -> pl.DataFrame:
    """For the whole record and each group, from unplanned events: sustained ones are permanent faults."""
    events = record.events
    faults = events.filter(~pl.col("planned")) if "planned" in events.columns else events
    sustained = pl.col("duration") > record.analysis.sustained_after + 1e-9
    length, units = pl.col("length").is_not_null(), pl.col("units").is_not_null()

    def rates(name: str) -> list[pl.Expr]:
        return [
            pl.coalesce(f"rate_per_km{end}", f"rate_per_unit{end}", f"event_rate{end}").alias(name + end)
            for end in _ENDS
        ]

    parts = []
    grouping = list(record.analysis.group_by)
    for keys in ([], grouping) if grouping else ([],):
        permanent = figures(record, keys, faults.filter(sustained)).select(
            *keys,
            pl.when(length)
            .then(pl.lit("km"))
            .when(units)
            .then(pl.lit("unit"))
            .otherwise(pl.lit("group"))
            .alias("per"),
            pl.col("events").alias("failures"),
            *rates("failure_rate"),
            *(pl.col(f"mean_duration{end}").alias(f"repair_time{end}") for end in _ENDS),
            *(f"switching_time{end}" for end in _ENDS),
        )
        temporary = figures(record, keys, faults.filter(~sustained)).select(*keys, *rates("temporary_rate"))
        group = pl.concat_str(map(label, keys), separator=", ") if keys else pl.lit(None, pl.String)
        parts.append(joined(permanent, temporary, keys).select(group.alias("group"), pl.exclude(keys)))
    table = pl.concat(parts)
    return table.insert_column(0, pl.Series("name", _names(record.analysis.name, table["group"].to_list())))


def _names(stem: str, groups: list[str | None]) -> list[str]:
    """Names that a study can write bare, no two alike even with the suffixes that the library adds."""
    taken: set[str] = set()
    names = []
    for group in groups:
        plain = unicodedata.normalize("NFC", stem if group is None else f"{stem}_{group}")
        base = re.sub(r"[\W_]+", "_", plain).strip("_")
        name = base = base if base[:1].isalpha() else f"fitted_{base}"
        copy = 1
        while name in taken:
            copy += 1
            name = f"{base}_{copy}"
        taken.add(name)
        names.append(name)
    return names


def library(record: Record, table: pl.DataFrame) -> str:
    """A group's own count a year is never an equipment's rate, which every branch would then take whole."""
    analysis = record.analysis
    lines = [
        f"# `history {analysis.name} on {record.log.name}`, from {record.since} to {record.until}.",
        *(f"# Where {each}." for each in analysis.where),
        f"# Fitted to unplanned events. `_low` and `_high` bound a {100 * analysis.confidence:g} % interval.",
    ]
    if not record.log.has("planned"):
        lines.append("# The log does not say which events were planned, so all count as faults.")
    for row in table.iter_rows(named=True):
        lines += ["", *_entry(row)]
    return "".join(printable(line) + "\n" for line in lines)


def _entry(row: dict[str, Any]) -> list[str]:
    name, sized = row["name"], row["per"] != "group"
    rate = "/km/yr" if row["per"] == "km" else "/yr"
    lines = [f"# {row['group'] or 'All'}; sustained faults: {row['failures']:,}."]
    if not sized:
        lines.append("# Its rates are for the whole group: divide them by its length or its number of units.")
    stated = []
    quantities = {"failure_rate": rate, "temporary_rate": rate, "repair_time": "h", "switching_time": "h"}
    for attribute, unit in quantities.items():
        if row[attribute] is None or (attribute == "temporary_rate" and not row[attribute]):
            continue
        known = (end for end in _ENDS if row[attribute + end] is not None)
        lines += [f"let {name}_{attribute}{end} = {row[attribute + end]:.6g} {unit}" for end in known]
        if attribute == "repair_time" or (sized and unit == rate):
            stated.append(f"  {attribute} = {name}_{attribute}")
    return [*lines, f"equipment {name} {{", *stated, "}"] if stated else lines
