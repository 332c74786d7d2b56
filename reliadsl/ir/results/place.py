"""The results of `place` and `reconfigure`."""

from typing import Any

import polars as pl
from pydantic import SkipValidation

from reliadsl.ir.results.base import Optimized
from reliadsl.ir.schema import Model


class Indices(Model):
    saifi: float
    saidi: float
    maifi: float
    ens: float


class StructuralMatrix(Model):
    """Abaide's logical-structural matrix (chapter 6) of one feeder."""

    feeder: str
    assets: tuple[str, ...]
    failure_rates: tuple[float, ...]
    loads: tuple[str, ...]
    hours: tuple[tuple[float, ...], ...]
    """For each load, how long a permanent fault of each asset keeps it without supply."""

    def headings(self) -> dict[str, str]:
        """For the keys of `rows`."""
        return {"load": "Load"} | {str(at): asset for at, asset in enumerate(self.assets)}

    def rows(self) -> list[dict[str, Any]]:
        """The failure rates, and then each load."""
        named = [("(faults a year)", self.failure_rates), *zip(self.loads, self.hours, strict=True)]
        return [dict(zip(self.headings(), (name, *cells), strict=True)) for name, cells in named]


class Altered(Optimized):
    saifi: float | None = None
    saidi: float | None = None
    maifi: float | None = None
    ens: float | None = None
    before: Indices
    requirements: pl.DataFrame


class Placement(Altered):
    count: int | None = None
    investment: float | None = None
    device_cost: float | None = None
    cost: float | None = None
    placed: pl.DataFrame
    removed: pl.DataFrame
    matrix: tuple[StructuralMatrix, ...] = ()


class PlacementFrontier(Optimized):
    versus: str
    before: Indices
    points: SkipValidation[list[dict[str, Any]]]


class Reconfiguration(Altered):
    losses: float | None = None
    losses_before: float
    count: int | None = None
    opened: tuple[str, ...] = ()
    closed: tuple[str, ...] = ()
    open_points: tuple[str, ...] = ()
    feeders: pl.DataFrame
