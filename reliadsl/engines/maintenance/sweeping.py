"""A frontier by the epsilon-constraint method: Martin and Lyra, 3.1.3."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from reliadsl.control import Control
from reliadsl.diagnostics import StudyError
from reliadsl.engines.frontier import undominated
from reliadsl.engines.maintenance.choices import Plan
from reliadsl.engines.maintenance.problem import Problem, Solution
from reliadsl.engines.maintenance.search import Effort, find_plan
from reliadsl.ir.formula import ROUNDING
from reliadsl.ir.schema import Bools, Floats
from reliadsl.workers import Workers

Solver = Callable[[Problem, Control, Solution | None], Solution]
_CHAIN = 8
"""Neighbours solved in turn. Chains are independent, so the frontier is the same on any number of workers."""
_SMALL = 60
"""With so few assets, plans often tie in cost, and the tie is worth a second solve to break."""


class Point(NamedTuple):
    plan: Plan
    limit: float
    bound: float


class Trace(NamedTuple):
    points: list[Point]
    stopped: str | None
    impossible: bool = False


@dataclass(frozen=True)
class Sweep:
    """The problem's last limit is the other axis, with nothing yet taken off for its allowed value."""

    problem: Problem
    solve: Solver
    effort: Effort
    seconds: float
    """For each point."""
    break_ties: bool = False

    @property
    def _axis(self) -> Bools:
        return self.problem.labels[:, 1] == self.problem.labels[-1, 1]

    def versus(self, plan: Plan) -> float:
        return float(self.problem.values(plan)[self._axis].max())

    def objective(self, plan: Plan) -> float:
        return float(self.problem.values(plan)[: self.problem.goals].max())

    def limited(self, limit: float) -> Problem:
        return _less(self.problem, self._axis, limit)

    def unlimited(self) -> Problem:
        return self.problem.with_rows(np.flatnonzero(~self._axis), self.problem.goals)

    def swapped(self, most: float | None = None) -> Problem:
        """Minimize the other axis; with the objective at or below `most`, if that is given."""
        is_goal = np.arange(len(self._axis)) < self.problem.goals
        held = ~self._axis & (~is_goal | (most is not None))
        rows = np.concatenate([np.flatnonzero(self._axis), np.flatnonzero(held)])
        return _less(self.problem, is_goal, most or 0.0).with_rows(rows, int(self._axis.sum()))

    def trace(self, ends: list[float] | None, count: int, control: Control, workers: Workers) -> Trace:
        """(29): `count` limits spread evenly between the ends. With no ends, they are found by solving."""
        if ends is None:
            ends = []
            for problem in (self.swapped(), self.unlimited()):
                own = control.within(self.seconds)
                solution = find_plan(problem, self.effort, own)
                if solution.plan is None:
                    return Trace([], own.why_stopped, solution.bound == math.inf)
                ends.append(self.versus(solution.plan))
        limits = np.unique(np.linspace(min(ends), max(ends), count))
        chains = [limits[at : at + _CHAIN] for at in range(0, len(limits), _CHAIN)]
        traces = []
        for _, trace in sorted(workers.apart(self._chain, chains, control), key=lambda pair: pair[0]):
            if isinstance(trace, StudyError):
                raise trace
            traces.append(trace)
        points = [point for each in traces for point in each.points]
        objective, versus = ([read(each.plan) for each in points] for read in (self.objective, self.versus))
        stopped = control.why_stopped or next((each.stopped for each in traces if each.stopped), None)
        return Trace([points[at] for at in undominated(objective, versus)], stopped)

    def _chain(self, control: Control, limits: Floats) -> Trace:
        """Rising limits, so that each plan meets the next limit, and starts the next solve."""
        points, near, stopped = [], None, None
        for limit in limits.tolist():
            if control.stopped:
                break
            own = control.within(self.seconds).about(f"limit {limit:.6g}")
            own.report("solving")
            near = self.solve(self.limited(limit), own, near)
            plan, stopped = near.plan, stopped or own.why_stopped
            if plan is not None and (self.break_ties or len(self.problem) <= _SMALL):
                tied = self.swapped(self.objective(plan))
                better = find_plan(tied, replace(self.effort, rounds=2), own, Solution(plan, -math.inf)).plan
                plan = plan if better is None else better
            if plan is not None:
                points.append(Point(plan, limit, near.bound))
        return Trace(points, stopped)


def _less(problem: Problem, rows: Bools, amount: float) -> Problem:
    tolerance = problem.tolerance + rows * ROUNDING / 2 * abs(amount)
    return replace(problem, offset=problem.offset - rows * amount, tolerance=tolerance)
