"""A fleet of like units, such as substation transformers, that share one stock of spares."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from reliadsl.ir.catalog import Declared
from reliadsl.ir.distributions import LAWS, Distribution, Exponential, as_law
from reliadsl.ir.schema import Amount, Built, Constructed, Label, MapOf, Model, Objection

MOST_UNITS = 1_000_000
LAST_YEAR = 9999
Yearly = Annotated[dict[str, int], MapOf(Amount(whole=True, most=MOST_UNITS))]
"""A number of units for each of some years."""
_Lifetime = Amount("h", positive=True, built=LAWS)
_Share = Annotated[float, Amount(least=-0.5, most=1)]


class Linear(Constructed):
    kind: Literal["linear"] = "linear"
    rate: _Share = Field(description="Added each year, as a share of the first year's demand.")

    def after(self, years: int) -> float:
        return 1 + self.rate * years


class Compound(Constructed):
    kind: Literal["compound"] = "compound"
    rate: _Share = Field(description="Added each year, as a share of the year before's demand.")

    def after(self, years: int) -> float:
        return (1 + self.rate) ** years


class Unit(Model):
    """A row of `units from`: one unit that is running at the start."""

    id: Annotated[str | None, Label()] = Field(None, description="Its name.")
    age: Annotated[float | None, Amount("h")] = Field(
        None, description="At the start; the fleet's `age` unless stated."
    )
    failure_rate: Annotated[float | None, Amount("/yr", positive=True)] = Field(
        None, description="Its own constant rate, in place of a `lifetime`."
    )
    lifetime: Annotated[float | Distribution | None, _Lifetime] = Field(
        None, description="Its own, from new; the fleet's unless stated."
    )


class Cohort(Model):
    """Running units that are alike. What is None is the fleet's."""

    size: int
    age: float | None = None
    lifetime: Distribution | None = None


class Fleet(Declared):
    units: Annotated[int, Amount(whole=True, positive=True, most=MOST_UNITS)] = Field(
        description='Units running at the start; or list them, with `units from "units.csv"`.'
    )
    spares: Annotated[int, Amount(whole=True, most=MOST_UNITS)] = Field(
        0, description="Units in stock at the start."
    )
    lifetime: Annotated[float | Distribution, _Lifetime] = Field(
        description="Of a new unit: a distribution, such as `exponential(rate = 0.01 /yr)`, or a fixed time."
    )
    age: Annotated[float, Amount("h")] = Field(0.0, description="Of the running units, at the start.")
    reorder: bool = Field(True, description="Each failure orders a new unit.")
    lead_time: Annotated[float | Distribution | None, Amount("h", built=LAWS)] = Field(
        None, description="From an order to its delivery: a time, or a distribution of times."
    )
    demand: Annotated[float, Amount("kW")] = Field(
        0.0, description="Average demand in the first year, shared equally by the units."
    )
    growth: Annotated[Linear | Compound | None, Built((Linear, Compound))] = Field(
        None, description="Of the demand: `linear(1 %)` or `compound(1 %)`."
    )
    expansion: Yearly = Field({}, description="New units that enter service on 1 January of these years.")
    price: Annotated[float, Amount()] = Field(0.0, description="Of one spare.")
    amortized_over: Annotated[float | None, Amount("yr", positive=True)] = Field(
        None, description="The price is paid as an annuity over this period; on purchase unless stated."
    )
    interruption_cost: Annotated[float, Amount("/kWh")] = Field(
        0.0, description="Cost of energy not supplied."
    )
    energy_price: Annotated[float, Amount("/kWh")] = Field(
        0.0, description="Revenue lost with energy not supplied."
    )
    listed: tuple[Cohort, ...] = ()
    """The units, if a table gives them."""

    def running(self) -> Iterator[tuple[int, float, Distribution]]:
        """The size, age and lifetime of each cohort."""
        for each in self.listed or (Cohort(size=self.units),):
            yield (
                each.size,
                self.age if each.age is None else each.age,
                each.lifetime or as_law(self.lifetime),
            )

    @property
    def is_memoryless(self) -> bool:
        """Whether every unit, old or new, fails at the same constant rate."""
        new = as_law(self.lifetime)
        laws = [new, *(law for _, _, law in self.running())]
        return all(isinstance(law, Exponential) and math.isclose(law.expected, new.expected) for law in laws)

    def objections(self) -> Iterator[Objection]:
        yield from misnamed_years("expansion", self.expansion)
        if self.reorder and self.lead_time is None:
            hint = "add it, like `lead_time = 12 month`, or state `reorder = false`"
            yield Objection("a fleet that reorders needs a `lead_time`", hint)
        if as_law(self.lifetime).expected == 0:
            yield Objection("`lifetime` must be more than zero", "check the time", ("lifetime",))
        elif any(law.hazard(age) == math.inf for _, age, law in self.running()):
            hint = "lower the `age`, or give a `lifetime` that allows it"
            yield Objection("some units are older than their `lifetime` lets any unit get", hint, ("age",))


def year_of(key: str) -> int | None:
    return int(key) if key.isascii() and key.isdigit() and len(key) <= len(str(LAST_YEAR)) else None


def misnamed_years(attribute: str, counts: dict[str, int]) -> Iterator[Objection]:
    for key in counts:
        if year_of(key) is None:
            hint = f"write it like `{attribute} = {{ 2030: 2 }}`"
            yield Objection(f"`{key}` is not a year", hint, (attribute, key))
