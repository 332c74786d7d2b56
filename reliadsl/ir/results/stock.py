"""The result of `stock`."""

from typing import Any

import polars as pl

from reliadsl.ir.results.base import Optimized
from reliadsl.ir.schema import Model


class Alternative(Model):
    """One of the best schedules, by the histories on which they were all compared."""

    purchases: dict[int, int]
    objective: float
    investment: float
    cost: float
    cost_error: float | None
    reliability: float
    ens: float | None
    behind: float
    """How much worse its objective is than the first schedule's."""
    behind_error: float
    tied_with: tuple[int, ...]
    """The ranks, from 1, of the schedules that it cannot be told apart from, at 95 % confidence."""


class StockPlan(Optimized):
    """An `_error` is a standard error. An estimate is None if no shortage was seen to base it on."""

    purchases: dict[int, int]
    count: int | None = None
    investment: float | None = None
    operating_cost: float | None = None
    operating_cost_error: float | None = None
    cost: float | None = None
    cost_error: float | None = None
    reliability: float | None = None
    reliability_error: float | None = None
    unavailability: float | None = None
    unavailability_error: float | None = None
    frequency: float | None = None
    frequency_error: float | None = None
    duration: float | None = None
    duration_error: float | None = None
    ens: float | None = None
    ens_error: float | None = None
    histories: int | None = None
    shortages: int | None = None
    """The histories that had a shortage."""
    precision: float | None = None
    """The relative standard error of `ens` that was reached."""
    years: pl.DataFrame
    requirements: pl.DataFrame
    alternatives: tuple[Alternative, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """JSON's keys are text."""
        found = super().to_dict()
        for each in (found, *found["alternatives"]):
            each["purchases"] = {str(year): count for year, count in each["purchases"].items()}
        return found
