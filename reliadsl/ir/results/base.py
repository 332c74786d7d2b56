"""What the results of all analyses have in common."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from typing import Any, Literal, Self

import numpy as np
import polars as pl
from pydantic import BaseModel, PrivateAttr

from reliadsl.ir.formula import Measure, Requirement
from reliadsl.ir.schema import Ints, Model, Texts

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Result(Model):
    kind: str
    target: str
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()
    _read: Callable[[Measure], Any] = PrivateAttr()
    _check: Callable[[Measure], None] = PrivateAttr()
    _target: Any = PrivateAttr(None)
    _leave: Callable[[int | None], Any] = PrivateAttr()
    """The network that it leaves for a later analysis, in the given year if it has years."""

    @property
    def answered(self) -> bool:
        """False if the analysis found no plan that meets its requirements."""
        return True

    def measure(self, name: str, **filters: Any) -> float | None:
        """Any measure, as a study would read it: `measure("saifi", feeder="F1", year=2)`."""
        measure = Measure.of(name, **filters)
        self._check(measure)
        value = self._read(measure)
        return None if value is None else float(value)

    def _repr_html_(self) -> str:
        """Tables and charts, in a notebook."""
        return import_module("reliadsl.reports.notebook").show({"": self})

    def attachments(self) -> dict[str, str]:
        """Text files that go with the result, by suffix, such as `.rel`."""
        return {}

    def to_dict(self) -> dict[str, Any]:
        """The result as it stands in the JSON output."""
        return {name: plain(value) for name, value in self}

    def _reading(
        self, read: Callable[[Measure], Any], leave: Callable[[int | None], Any] | None = None
    ) -> Self:
        """`read` gives a number, an array for `each`, or None if there is no plan to read."""
        self._read = read
        if leave is not None:
            self._leave = leave
        return self


def plain(value: Any) -> Any:
    """Tables and models as lists and dicts."""
    if isinstance(value, pl.DataFrame):
        return value.to_dicts()
    if isinstance(value, BaseModel):
        return {name: plain(each) for name, each in value}
    return [plain(each) for each in value] if isinstance(value, tuple) else value


def names(known: Sequence[str] | Texts, codes: Ints | None = None) -> pl.Series:
    """A text column: the names themselves, or those that `codes` pick, with null for -1."""
    picked = (
        np.asarray(known, dtype=object) if codes is None else np.array([*known, None], dtype=object)[codes]
    )
    return pl.Series(picked.tolist(), dtype=pl.String)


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

    @classmethod
    def of(cls, requirement: Requirement, against: Iterable[Requirement], **reached: Any) -> Self:
        stated = requirement.model_dump(include={"place", "relation", "unit"})
        return cls(
            requirement=requirement.text, against=tuple(each.text for each in against), **stated, **reached
        )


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


class Verdict(Model):
    """How one `expect` came out. `passed` is None if an analysis that it reads was not run."""

    expect: str
    place: str
    passed: bool | None
    found: float | None = None
    wanted: float | None = None
    unit: str = ""
    note: str | None = None
