"""What analyses return. Numbers are in h, kW, kWh and km, and rates are per year."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, Literal, Self

import polars as pl
from pydantic import BaseModel, PrivateAttr, SkipValidation

from reliadsl.ir.formula import ALIASES, Measure
from reliadsl.ir.schema import Ints, Model

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Result(Model):
    kind: str
    target: str
    seconds: float = 0.0
    _read: Callable[[Measure], Any] = PrivateAttr()
    _check: Callable[[Measure], None] = PrivateAttr()

    @property
    def answered(self) -> bool:
        """False if the analysis found no plan that meets its requirements."""
        return True

    def measure(self, name: str, **filters: Any) -> float | None:
        """Any measure, as a study would read it: `measure("saifi", feeder="F1", year=2)`."""
        measure = Measure(name=ALIASES.get(name, name), **filters)
        self._check(measure)
        value = self._read(measure)
        return None if value is None else float(value)

    def to_dict(self) -> dict[str, Any]:
        """The result as it stands in the JSON output."""
        return {name: plain(value) for name, value in self}

    def _reading(self, read: Callable[[Measure], Any]) -> Self:
        self._read = read
        return self


def plain(value: Any) -> Any:
    """Tables and models as lists and dicts."""
    if isinstance(value, pl.DataFrame):
        return value.to_dicts()
    if isinstance(value, BaseModel):
        return {name: plain(each) for name, each in value}
    return [plain(each) for each in value] if isinstance(value, tuple) else value


def names(known: Iterable[str], codes: Ints | None = None) -> pl.Series:
    """A text column: the names themselves, or those that `codes` pick, with null for -1."""
    if codes is None:
        return pl.Series(list(known), dtype=pl.String)
    return pl.Series([*known, None], dtype=pl.String).gather(codes)


class Assessment(Result):
    saifi: float
    saidi: float
    caidi: float
    asai: float
    maifi: float
    ens: float
    customers: int
    interruption_cost: float
    feeders: pl.DataFrame
    loads: pl.DataFrame
    contributors: pl.DataFrame


class Shortfall(Model):
    """A requirement that cannot be met, where it fails by most, and how near any plan comes."""

    requirement: str
    place: str
    relation: str
    unit: str
    against: tuple[str, ...] = ()
    """The requirements that it conflicts with, all of which the nearest plan meets."""
    limit: float | None = None
    nearest: float | None = None
    year: int | None = None
    member: str | None = None
    """The feeder or load, if the requirement is for each."""
    proved: bool = False
    """Whether `nearest` is proved, within the gap, to be the nearest."""


class Optimized(Result):
    status: Status
    stopped: Literal["time_limit", "interrupt"] | None = None
    method: str
    goal: str | None
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    unit: str = ""
    conflict: tuple[Shortfall, ...] = ()

    @property
    def answered(self) -> bool:
        return self.status in ("optimal", "feasible")


class MaintenancePlan(Optimized):
    cost: float | None = None
    saifi: float | None = None
    saidi: float | None = None
    ens: float | None = None
    years: pl.DataFrame
    work: pl.DataFrame
    requirements: pl.DataFrame
    schedule: SkipValidation[dict[str, list[str]]]


class Verdict(Model):
    """How one `expect` came out. `passed` is None if an analysis that it reads was not run."""

    expect: str
    place: str
    passed: bool | None
    found: float | None = None
    wanted: float | None = None
    unit: str = ""
    note: str | None = None
