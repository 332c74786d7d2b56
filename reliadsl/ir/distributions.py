"""Random times. Every parameter that is a time is kept in hours."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from reliadsl.ir.schema import Amount, Constructed, Objection
from reliadsl.units import HOURS_PER_YEAR

Span = Annotated[float, Amount("h", positive=True)]
MaybeSpan = Annotated[float | None, Amount("h", positive=True)]


class Law(Constructed):
    """A distribution of a time that is never negative."""

    @property
    def expected(self) -> float:
        """Its mean, in hours."""
        raise NotImplementedError

    def hazard(self, hours: float) -> float:
        """The cumulative hazard: minus the logarithm of the chance of lasting longer than this."""
        raise NotImplementedError


def _hazard(survival: float) -> float:
    return -math.log(survival) if survival > 1e-280 else math.inf


def upper_tail(z: float) -> float:
    """The chance that a standard normal variable is above `z`."""
    return math.erfc(z / math.sqrt(2)) / 2


def _one_of(law: Law, first: str, second: str) -> Iterator[Objection]:
    if (getattr(law, first) is None) == (getattr(law, second) is None):
        yield Objection(f"this needs either `{first}` or `{second}`", "state just one of them, by name")


class Fixed(Law):
    kind: Literal["fixed"] = "fixed"
    time: Annotated[float, Amount("h")] = Field(description="Always this long.")

    @property
    def expected(self) -> float:
        return self.time

    def hazard(self, hours: float) -> float:
        return 0.0 if hours < self.time else math.inf


class Exponential(Law):
    kind: Literal["exponential"] = "exponential"
    mean: MaybeSpan = Field(None, description="Its mean.")
    rate: Annotated[float | None, Amount("/yr", positive=True)] = Field(
        None, description="One over its mean."
    )

    @property
    def expected(self) -> float:
        return self.mean or HOURS_PER_YEAR / (self.rate or 1.0)

    def hazard(self, hours: float) -> float:
        return hours / self.expected

    def objections(self) -> Iterator[Objection]:
        return _one_of(self, "mean", "rate")


class Uniform(Law):
    kind: Literal["uniform"] = "uniform"
    low: Annotated[float, Amount("h")] = Field(description="The shortest.")
    high: Span = Field(description="The longest.")

    @property
    def expected(self) -> float:
        return (self.low + self.high) / 2

    def hazard(self, hours: float) -> float:
        if hours >= self.high:
            return math.inf
        return 0.0 if hours <= self.low else _hazard((self.high - hours) / (self.high - self.low))

    def objections(self) -> Iterator[Objection]:
        if self.low > self.high:
            yield Objection("the shortest time is above the longest", "write `uniform(shortest, longest)`")


class Normal(Law):
    """Negative draws are drawn again, which raises the mean a little if `sd` is wide."""

    kind: Literal["normal"] = "normal"
    mean: Span = Field(description="The mean before negative times are cut off.")
    sd: Span = Field(description="The standard deviation, likewise.")

    @property
    def expected(self) -> float:
        z = self.mean / self.sd
        return self.mean + self.sd * math.exp(-z * z / 2) / math.sqrt(2 * math.pi) / (
            math.erfc(-z / 2**0.5) / 2
        )

    def hazard(self, hours: float) -> float:
        return _hazard(upper_tail((hours - self.mean) / self.sd) / upper_tail(-self.mean / self.sd))


class Lognormal(Law):
    kind: Literal["lognormal"] = "lognormal"
    mean: Span = Field(description="The mean of the time itself, not of its logarithm.")
    sd: Span = Field(description="Its standard deviation, likewise.")

    @property
    def expected(self) -> float:
        return self.mean

    @property
    def of_logarithm(self) -> tuple[float, float]:
        """The mean and the standard deviation of the time's logarithm."""
        variance = max(math.log1p(min(self.sd / self.mean, 1e100) ** 2), 1e-200)
        return math.log(self.mean) - variance / 2, math.sqrt(variance)

    def hazard(self, hours: float) -> float:
        centre, spread = self.of_logarithm
        return _hazard(upper_tail((math.log(hours) - centre) / spread)) if hours else 0.0


class Weibull(Law):
    kind: Literal["weibull"] = "weibull"
    shape: Annotated[float, Amount(least=0.1, most=1000)] = Field(description="Above 1, things wear out.")
    scale: MaybeSpan = Field(None, description="The characteristic life.")
    mean: MaybeSpan = Field(None, description="Its mean.")

    @property
    def expected(self) -> float:
        return self.mean or (self.scale or 0.0) * math.gamma(1 + 1 / self.shape)

    @property
    def characteristic(self) -> float:
        """Its scale, however it was stated."""
        return self.scale or self.expected / math.gamma(1 + 1 / self.shape)

    def hazard(self, hours: float) -> float:
        try:
            return math.pow(hours / self.characteristic, self.shape)
        except OverflowError:
            return math.inf

    def objections(self) -> Iterator[Objection]:
        return _one_of(self, "scale", "mean")


Distribution: TypeAlias = Fixed | Exponential | Uniform | Normal | Lognormal | Weibull
LAWS: tuple[type[Law], ...] = (Fixed, Exponential, Uniform, Normal, Lognormal, Weibull)


def as_law(time: float | Distribution) -> Distribution:
    """A plain time is a fixed one."""
    return time if isinstance(time, Law) else Fixed(time=time)
