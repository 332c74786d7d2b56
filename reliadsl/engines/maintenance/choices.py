"""What may be done to each asset, and what it does to the asset's failure rate."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from reliadsl.ir.analyses.maintain import FREE, Maintain
from reliadsl.ir.catalog import Level
from reliadsl.ir.formula import Measure
from reliadsl.ir.network import Network
from reliadsl.ir.schema import Bools, Floats, Ints

Plan: TypeAlias = NDArray[np.int16]
"""A level for each year (rows) and asset (columns)."""


@dataclass(frozen=True)
class Choices:
    """Level k takes an asset's rate from x to multiplier[k]·x + reset[k]. The last axis is the asset."""

    start: Floats
    multiplier: Floats
    reset: Floats
    allowed: Bools
    """By year, level and asset."""

    @property
    def years(self) -> int:
        return int(self.allowed.shape[0])

    @property
    def levels(self) -> int:
        return int(self.allowed.shape[1])

    def __len__(self) -> int:
        return len(self.start)

    def take(self, assets: Ints) -> Choices:
        parts = (self.start, self.multiplier, self.reset, self.allowed)
        return Choices(*(np.take(part, assets, axis=-1) for part in parts))  # type: ignore[arg-type]

    def rates(self, plan: Plan, assets: Ints | None = None) -> Floats:
        """The rate in each year, of every asset or of those that the plan's columns stand for."""
        assets = np.arange(len(self)) if assets is None else assets
        rates = np.empty(plan.shape)
        rate = self.start[assets]
        for year, level in enumerate(plan):
            rates[year] = rate = self.multiplier[level, assets] * rate + self.reset[level, assets]
        return rates

    def extreme(self, sign: int) -> Plan:
        """The plan with the lowest (+1) or highest (-1) rates. It has them in every year at once."""
        plan = np.empty((self.years, len(self)), np.int16)
        rate = self.start
        for year in range(self.years):
            following = self.multiplier * rate + self.reset
            plan[year] = np.where(self.allowed[year], sign * following, np.inf).argmin(axis=0)
            rate = following[plan[year], np.arange(len(self))]
        return plan

    @cached_property
    def rate_range(self) -> tuple[Floats, Floats]:
        """The lowest and the highest rate that each asset can have in each year."""
        return self.rates(self.extreme(1)), self.rates(self.extreme(-1))

    def least(self, amounts: Floats | float) -> Plan:
        """The plan that takes the allowed level of least amount, the first of equals, in each year."""
        return np.where(self.allowed, amounts, np.inf).argmin(axis=1).astype(np.int16)


class Workload:
    """The assets of a network that have levels, under one analysis's horizon and pins."""

    def __init__(self, network: Network, analysis: Maintain) -> None:
        self.network = network
        counts = network.level_counts()
        self.assets: Ints = np.flatnonzero(counts)
        self._equipment = network.assets.equipment[self.assets]
        self._width = int(counts.max(initial=1))
        self.discount: Floats = (1 + analysis.discount_rate) ** -np.arange(1.0, analysis.horizon + 1)
        self.level_names = self._table(lambda level: level.name, "").astype(object)

        # The rate that is tracked is the permanent one, or the temporary one if that is all there is.
        permanent, temporary = (
            network.assets.failure_rate[self.assets],
            network.assets.temporary_rate[self.assets],
        )
        only_temporary = (permanent == 0) & (temporary > 0)
        start = np.where(only_temporary, temporary, permanent)
        self.permanent_share: Floats = 1.0 - only_temporary
        self.temporary_share: Floats = temporary / np.where(start > 0, start, 1.0)

        allowed = np.tile(np.arange(self._width)[:, None] < counts[self.assets], (analysis.horizon, 1, 1))
        self._pin(allowed, analysis.schedule)
        multiplier = self._table(_multiplier, 1.0)[:, self._equipment]
        self.choices = Choices(start, np.ascontiguousarray(multiplier), self._scaled("reset_rate"), allowed)
        self.cost, self.crew_time = self._scaled("cost"), self._scaled("crew_time")

    def _table(self, read: Any, padding: Any) -> Any:
        """By level and equipment."""
        columns = [[read(level) for level in each.levels] for each in self.network.equipment] or [[]]
        return np.array([[*column, *[padding] * (self._width - len(column))] for column in columns]).T

    def _scaled(self, name: str) -> Floats:
        amount = self._table(lambda level: getattr(getattr(level, name), "amount", 0.0), 0.0)
        per_km = self._table(lambda level: getattr(getattr(level, name), "per_km", False), False)
        length = np.where(per_km[:, self._equipment], self.network.assets.length[self.assets], 1.0)
        return np.ascontiguousarray(amount[:, self._equipment] * length)

    def _pin(self, allowed: Bools, schedule: dict[str, tuple[str, ...]]) -> None:
        position = (
            {name: at for at, name in enumerate(self.network.assets.id[self.assets])} if schedule else {}
        )
        for name, levels in schedule.items():
            known = self.level_names[:, self._equipment[position[name]]]
            for year, level in enumerate(levels):
                if level != FREE or level in known:
                    allowed[year, :, position[name]] = known == level

    def amounts(self, measure: Measure) -> Floats:
        """What each level of each asset adds to a measure of work."""
        named = (self.level_names == measure.level)[:, self._equipment]
        if measure.name == "count":
            active = np.broadcast_to(np.arange(self._width)[:, None] > 0, named.shape)
            return np.array(active if measure.level is None else named, dtype=float)
        amounts = self.crew_time if measure.name == "crew_time" else self.cost
        return amounts if measure.level is None else amounts * named

    def network_rates(self, rate: Floats) -> tuple[Floats, Floats]:
        """The permanent and temporary rates of all assets, given the tracked rates of these."""
        permanent, temporary = (
            self.network.assets.failure_rate.copy(),
            self.network.assets.temporary_rate.copy(),
        )
        permanent[self.assets], temporary[self.assets] = (
            rate * self.permanent_share,
            rate * self.temporary_share,
        )
        return permanent, temporary

    def schedule(self, plan: Plan) -> dict[str, list[str]]:
        named = self.level_names[plan, self._equipment].T.tolist()
        return dict(zip(self.network.assets.id[self.assets].tolist(), named, strict=True))


def _multiplier(level: Level) -> float:
    if level.reset_rate is not None:
        return 0.0
    return 1.0 if level.multiplier is None else level.multiplier
