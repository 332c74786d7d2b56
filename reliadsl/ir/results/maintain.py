"""The results of `maintain`."""

import polars as pl
from pydantic import SkipValidation

from reliadsl.ir.results.base import Optimized


class MaintenancePlan(Optimized):
    cost: float | None = None
    saifi: float | None = None
    saidi: float | None = None
    ens: float | None = None
    years: pl.DataFrame
    work: pl.DataFrame
    requirements: pl.DataFrame
    schedule: SkipValidation[dict[str, list[str]]]
