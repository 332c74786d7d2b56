"""`maintain`: which asset gets which maintenance in which year?"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from reliadsl.diagnostics import listing, suggest
from reliadsl.ir.analyses.base import INDICES, Optimizing
from reliadsl.ir.formula import MEASURES, OF_THE_SOLVE, Measure
from reliadsl.ir.network import Network
from reliadsl.ir.schema import Amount, Label, ListOf, MapOf, Objection

FREE = "any"
"""In a pinned schedule, a year that is left to the optimizer."""
MAX_GROWTH = 1e12
_OF_SPENDING = ("cost", "preventive_cost", "corrective_cost", "crew_time", "count")


class Maintain(Optimizing):
    engine = "reliadsl.engines.maintenance"
    measures = (*INDICES, "customers", *_OF_SPENDING, *OF_THE_SOLVE)

    horizon: Annotated[int, Amount("yr", positive=True, whole=True, most=100)] = Field(
        description="The years to plan."
    )
    discount_rate: Annotated[float, Amount(most=1)] = Field(
        0.0, description="Yearly; year 1 is discounted once."
    )
    schedule: Annotated[dict[str, tuple[str, ...]], MapOf(ListOf(Label()))] = Field(
        {}, description="Pins assets to a level in each year; `any` leaves a year free."
    )
    method: Literal["auto", "milp"] = Field("auto", description="How to search.")

    def filters(self, measure: str) -> tuple[str, ...]:
        return MEASURES[measure].filters

    def objections_to(self, measure: Measure, network: Network) -> Iterator[Objection]:
        yield from super().objections_to(measure, network)
        if measure.year is not None and not 1 <= measure.year <= self.horizon:
            yield Objection(f"the plan has no year {measure.year}", f"its years are 1 to {self.horizon}")
        if measure.extreme and measure.name in ("caidi", "customers", *OF_THE_SOLVE):
            message = f"`{measure.extreme}` does not apply to `{measure.name}`"
            yield Objection(message, "use it on a measure such as `saifi`, `saidi`, `ens` or `cost`")

    def objections_on(self, network: Network) -> Iterator[Objection]:
        yield from super().objections_on(network)
        yield from self._check_pins(network)
        assets = network.assets
        if not network.level_counts().any():
            message = f"nothing in network `{network.name}` has maintenance levels"
            yield Objection(message, "add `level` entries to its equipment", severity="warning")
        for code, equipment in enumerate(network.equipment):
            resets = any(level.reset_rate and level.reset_rate.amount for level in equipment.levels)
            odd = (assets.equipment == code) & (assets.failure_rate == 0) & (assets.temporary_rate > 0)
            if resets and odd.any():
                yield Objection(
                    f"a `reset_rate` cannot scale the temporary rate of {listing(list(assets.id[odd]))}",
                    "the temporary rate follows the permanent one, so give a `failure_rate` above zero",
                )
            steepest = max((level.multiplier or 1 for level in equipment.levels), default=1)
            if steepest**self.horizon > MAX_GROWTH:
                yield Objection(
                    f"the failure rate of `{equipment.name}` could grow {steepest**self.horizon:.0e}-fold",
                    "shorten the horizon, or lower the largest `multiplier`",
                    ("horizon",),
                )

    def _check_pins(self, network: Network) -> Iterator[Objection]:
        if not self.schedule:
            return
        assets = network.assets
        index = dict(zip(assets.id, np.arange(len(assets)), strict=True))
        counts = network.level_counts()
        for name, levels in self.schedule.items():
            path = ("schedule", name)
            if name not in index:
                message = f"network `{network.name}` has no branch or asset `{name}`"
                yield Objection(message, suggest(name, index), path)
            elif not counts[index[name]]:
                yield Objection(
                    f"`{name}` has no maintenance levels", "give it equipment that has some", path
                )
            elif len(levels) != self.horizon:
                message = f"`{name}` needs one level for each year: {self.horizon}, not {len(levels)}"
                yield Objection(message, f"write `{FREE}` for a year that is not pinned", path)
            else:
                equipment = network.equipment[assets.equipment[index[name]]]
                known = [level.name for level in equipment.levels]
                for year, level in enumerate(levels):
                    if level not in (*known, FREE):
                        message = f"`{name}` is `{equipment.name}`, which has no level `{level}`"
                        yield Objection(message, suggest(level, known), (*path, year))
