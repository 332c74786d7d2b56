"""Fleets worked out in ways that share nothing with the engine. Times are in years."""

import itertools
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from scipy.linalg import expm

PAPER = """
fleet stations {
  units = 132, spares = 5, demand = 963 MW
  lifetime = exponential(rate = 0.011 /yr), lead_time = uniform(11 month, 13 month)
  price = 1_000_000, amortized_over = 35 yr
  interruption_cost = 1500 /MWh, energy_price = 204.60 /MWh
}
fleet unreplenished extends stations { reorder = false }
fleet memoryless extends stations { lead_time = exponential(mean = 1 yr) }
fleet growing extends stations { expansion = { 2023: 15 }, growth = linear(1 %) }
default stock { start = 2014, horizon = 20 yr, discount_rate = 12 %, discount_operation = false }
"""


@cache
def _year(units, stock, size, rate, delivery):
    """The generator's exponential and its integral over a year, and the same chain stopped when short."""
    missing = np.arange(size)
    births = rate * np.clip(units + stock - missing, 0, units)
    rates = np.diag(births[:-1], 1) + np.diag(delivery * missing[1:], -1)
    rates -= np.diag(rates.sum(axis=1))
    both = expm(np.block([[rates, np.eye(size)], [np.zeros((size, 2 * size))]]))
    safe = missing <= stock
    return both[:size, :size], both[:size, size:], expm(rates * safe[:, None]) * safe


@dataclass
class Chain:
    """A fleet with exponential times, whose transient state is exact. No delivery means no reorder."""

    units: int
    spares: int
    rate: float
    delivery: float
    years: int
    price: float = 0.0
    growth: float = 0.0
    expansion: dict = field(default_factory=dict)
    demand = 1000.0
    interest = 0.1

    def text(self, *entries):
        lead = f"lead_time = exponential(rate = {self.delivery} /yr)" if self.delivery else "reorder = false"
        return (
            f"fleet f {{ units = {self.units}, spares = {self.spares}, {lead}, expansion = {self.expansion}\n"
            f"lifetime = exponential(rate = {self.rate} /yr), growth = compound({self.growth})\n"
            f"demand = {self.demand} kW, price = {self.price}, interruption_cost = 1 /kWh }}\n"
            f"stock s on f {{ horizon = {self.years} yr, discount_rate = {self.interest}\n"
            + "\n".join(entries)
            + "}\n"
        )

    def exact(self, purchases=None):
        size = self.units + sum(self.expansion.values()) + self.spares + 9
        state = unharmed = np.eye(size)[0]
        units, stock, rows, investment, operation = self.units, self.spares, [], 0.0, 0.0
        for year, bought in enumerate(purchases or [0] * self.years):
            units, stock = units + self.expansion.get(year + 1, 0), stock + bought
            step, integral, stopped = _year(units, stock, size, self.rate, self.delivery)
            time, short = state @ integral, np.maximum(np.arange(size) - stock, 0)
            energy = 8760 * time @ short * self.demand * (1 + self.growth) ** year / units
            rows.append((8760 * time[short > 0].sum(), time[stock] * units * self.rate, energy))
            state, unharmed = state @ step, unharmed @ stopped
            investment += self.price * bought / (1 + self.interest) ** year
            operation += energy / (1 + self.interest) ** (year + 1)
        hours, entries, energy = np.mean(rows, axis=0)
        return {
            "unavailability": hours,
            "frequency": entries,
            "duration": hours / entries,
            "ens": energy,
            "reliability": unharmed.sum(),
            "investment": investment,
            "operating_cost": operation,
            "cost": investment + operation,
            "years": rows,
        }

    def schedules(self, most):
        return [each for each in itertools.product(range(most + 1), repeat=self.years) if sum(each) <= most]


def history(first_failures, lifetimes, lead_times, spares, years):
    """One history, unit by unit: (was it short, time short, units out times time)."""
    events = [(time, "failure") for time in first_failures]
    now = out = time_short = unit_time = 0
    while True:
        events.sort(reverse=True)
        then, what = min(events.pop(), (years, "end")) if events else (years, "end")
        time_short, unit_time, now = (
            time_short + (then - now) * (out > 0),
            unit_time + (then - now) * out,
            then,
        )
        if what == "end":
            return time_short > 0, time_short, unit_time
        if what == "failure":
            out += 1
            events.append((now + next(lead_times), "arrival"))
        else:
            spares += 1
        if out and spares:
            out, spares = out - 1, spares - 1
            events.append((now + next(lifetimes), "failure"))
