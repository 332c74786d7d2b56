"""The problem with every schedule of every asset listed, as the thesis's methods see it (4.3)."""

from __future__ import annotations

from itertools import product

import numpy as np

from reliadsl.diagnostics import error
from reliadsl.engines.maintenance.choices import Plan
from reliadsl.engines.maintenance.problem import Problem
from reliadsl.ir.schema import Floats, Ints

MAX_SCHEDULES = 1024
MAX_ENTRIES = 50_000_000


class Knapsack:
    """`cost` and `use` are by asset and schedule, above the asset's least; a forbidden one costs infinity."""

    def __init__(self, problem: Problem, method: str) -> None:
        choices, size, rows = problem.choices, len(problem), len(problem.offset)
        count = choices.levels**choices.years
        if count > MAX_SCHEDULES or count * size * rows > MAX_ENTRIES:
            limits = f"{MAX_SCHEDULES:,} schedules for an asset and {MAX_ENTRIES:,} entries in all"
            raise error(f"`method = {method}` would pass its limit of {limits}", hint="use `method = auto`")
        self._levels = choices.levels
        self._schedules: Plan = np.array(
            list(product(range(choices.levels), repeat=choices.years)), np.int16
        ).T
        assets, base = np.arange(size), choices.least(0.0)
        effects = np.empty((size, count, rows))
        allowed = np.empty((size, count), dtype=bool)
        for number, schedule in enumerate(self._schedules.T):
            effects[:, number] = problem.changes(assets, base, np.tile(schedule[:, None], size)).toarray().T
            allowed[:, number] = choices.allowed[np.arange(choices.years), schedule].all(axis=0)
        least = np.where(allowed[:, :, None], effects, np.inf).min(axis=1)
        effects -= least[:, None]
        self.cost: Floats = np.where(allowed, effects[:, :, 0], np.inf)
        self.use: Floats = np.ascontiguousarray(np.where(allowed[:, :, None], effects[:, :, 1:], 0.0))
        floor = problem.values(base) + least.sum(axis=0)
        self.fixed_cost = float(floor[0])
        self.room: Floats = (problem.tolerance / 2 - floor)[1:]
        """The most that the schedules may use of each limit."""

    def __len__(self) -> int:
        return len(self.cost)

    def plan(self, picks: Ints) -> Plan:
        return self._schedules[:, picks]

    def picks(self, plan: Plan) -> Ints:
        return self._levels ** np.arange(len(plan) - 1, -1, -1) @ plan.astype(np.int64)

    def cost_of(self, picks: Ints) -> float:
        return float(self.cost[np.arange(len(picks)), picks].sum())
