"""The results of `place` and `reconfigure`."""

from typing import Any

import polars as pl
from pydantic import SkipValidation

from reliadsl.ir.results.assess import StructuralMatrix
from reliadsl.ir.results.base import Optimized
from reliadsl.ir.schema import Model


class Indices(Model):
    saifi: float
    saidi: float
    maifi: float
    ens: float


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
    objective_name: str | None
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
