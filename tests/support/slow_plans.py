"""Random maintenance studies, and every plan of each, by enumeration."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from tests.support.grids import network_text, random_grid
from tests.support.slow_faults import effects


@dataclass
class Plans:
    """Each measure's value by plan and year."""

    grid: object
    years: int
    discount: float
    pins: dict
    schedules: list
    measures: dict

    def text(self, *goals, rng=None):
        pins = ", ".join(f"{name}: [{', '.join(levels)}]" for name, levels in self.pins.items())
        head = f"horizon = {self.years} yr, discount_rate = {self.discount}, schedule = {{ {pins} }}"
        return (
            network_text(self.grid, rng) + "maintain plan on grid {\n" + "\n".join([head, *goals]) + "\n}\n"
        )

    def index(self, schedule):
        """The number of a plan as a result gives it."""
        position = 0
        for asset, options in self.schedules:
            position = position * len(options) + options.index(tuple(int(k[1:]) for k in schedule[asset.id]))
        return position


def random_plans(rng, most=4000, years=None, resets=True, pins=True):
    grid = random_grid(rng, most=6)
    years = years or rng.choice([1, 2, 2, 3, 4])
    size, last = 1, None
    for asset in rng.sample(grid.assets, len(grid.assets)):
        levels = [(rng.choice([1.0, 1.2, 1.5]), None, rng.choice([0, 0, 0, 30]), 0)]
        for _ in range(rng.choice([1, 1, 2, 3])):
            reset = rng.choice([0, 0.02, 0.3]) if resets and rng.random() < 0.3 else None
            levels.append(
                (
                    rng.choice([0.5, 0.9, 0.95]),
                    reset,
                    rng.choice([100, 250, rng.randint(1, 900)]),
                    rng.randint(0, 5),
                )
            )
        if last and rng.random() < 0.4:  # A twin, which the solver will merge with it if they sit alike.
            levels, asset.rate, asset.temporary = last.levels, last.rate, last.temporary
            asset.repair, asset.corrective, asset.length = last.repair, last.corrective, last.length
        if last is None and len(levels) ** years > most:
            levels = levels[:2]
        if size * len(levels) ** years <= most:
            size *= len(levels) ** years
            asset.levels, last = levels, asset
            if asset.rate == 0 and any(level[1] is not None for level in levels):
                asset.rate = 0.2
    pinned = {}
    if pins and rng.random() < 0.3:
        pinned[last.id] = [rng.choice(["any", f"K{rng.randrange(len(last.levels))}"]) for _ in range(years)]
    return enumerate_plans(grid, years, rng.choice([0, 0.1]), pinned)


def enumerate_plans(grid, years, discount, pins):
    totals, schedules = {}, []
    for asset in grid.assets:
        pin = pins.get(asset.id, ["any"] * years)
        options = list(
            product(*([k for k in range(len(asset.levels) or 1) if p in ("any", f"K{k}")] for p in pin))
        )
        schedules += [(asset, options)] if asset.levels else []
        caused = effects(grid, asset)
        rows = [
            [_year(grid, asset, caused, option[: year + 1]) for year in range(years)] for option in options
        ]
        for name in rows[0][0]:
            own = np.array([[year[name] for year in row] for row in rows], dtype=float)
            totals[name] = (totals.get(name, np.zeros((1, years)))[:, None] + own).reshape(-1, years)
    spent = totals["preventive_cost"] + totals["corrective_cost"]
    totals["cost"] = (spent / (1 + discount) ** np.arange(1, years + 1)).sum(axis=1, keepdims=True)
    return Plans(grid, years, discount, pins, schedules, totals)


def _year(grid, asset, caused, history):
    """What an asset adds to each measure in the last year of this history."""
    rate, temporary, cost, crew = asset.rate, asset.temporary, 0, 0
    for level in history if asset.levels else ():
        multiplier, reset, cost, crew = asset.levels[level]
        rate = rate * multiplier if reset is None else reset
        temporary = temporary * multiplier if reset is None else asset.temporary * reset / asset.rate
    frequency, duration, momentary = rate * caused[0] + temporary * caused[1]
    customers, demand = np.array([load[1:] for load in grid.loads], dtype=float).T
    found = {
        "saifi": frequency @ customers / customers.sum(),
        "saidi": duration @ customers / customers.sum(),
        "maifi": momentary @ customers / customers.sum(),
        "ens": duration @ demand,
        "preventive_cost": cost,
        "corrective_cost": rate * asset.corrective,
        "crew_time": crew,
        "count": history[-1] > 0,
        "count(level = K1)": history[-1] == 1,
    }
    for number in range(len(grid.loads)):
        found[f"saidi(load = L{number})"] = duration[number]
    for feeder in feeders(grid):
        own = customers * [grid.feeder_of(bus) == feeder for bus, _, _ in grid.loads]
        found[f"saifi(feeder = {feeder})"] = frequency @ own / (own.sum() or math.inf)
        found[f"preventive_cost(feeder = {feeder})"] = cost * (
            grid.feeder_of(grid.sources + asset.branch) == feeder
        )
    return found


def feeders(grid):
    return sorted({grid.feeder_of(grid.sources + branch) for branch in range(len(grid.parents))})


def unit(measure):
    return {"saidi": " h", "crew_time": " h", "ens": " kWh"}.get(measure.partition("(")[0], "")
