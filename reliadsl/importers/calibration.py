"""Customers' recorded FIC and DIC beside the computed ones, and the factors that would close the gap."""

from __future__ import annotations

import polars as pl

from reliadsl.importers.writing import as_text


def beside(recorded: pl.DataFrame, loads: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """By load; then for the whole network, in a first row with no feeder, and by feeder.

    Frequencies are in proportion to the failure rates, and durations to the rates and to the repair and
    switching times together. So `rate_factor` matches FEC, and `time_factor` then matches DEC.
    """
    rows = loads.join(recorded.with_columns(as_text(pl.col("id"))), on="id", maintain_order="left")
    count = pl.col("recorded")
    by_load = rows.filter(count > 0).select(
        "id",
        "feeder",
        customers=count,
        recorded_fic=pl.col("fic") / count,
        computed_fic="frequency",
        recorded_dic=pl.col("dic") / count,
        computed_dic="duration",
    )
    weight = pl.col("customers")
    means = [
        ((pl.col(f"{side}_{own}") * weight).sum() / weight.sum()).alias(f"{side}_{mean}")
        for own, mean in (("fic", "fec"), ("dic", "dec"))
        for side in ("recorded", "computed")
    ]
    whole = by_load.select(pl.lit(None, pl.String).alias("feeder"), weight.sum(), *means)
    feeders = by_load.drop_nulls("feeder").group_by("feeder").agg(weight.sum(), *means).sort("feeder")
    rate = pl.col("recorded_fec") / pl.col("computed_fec")
    time = pl.col("recorded_dec") / pl.col("computed_dec") / rate
    factors = {
        name: pl.when(each.is_finite() & (each > 0)).then(each)
        for name, each in (("rate_factor", rate), ("time_factor", time))
    }
    return by_load, pl.concat([whole, feeders]).with_columns(**factors)
