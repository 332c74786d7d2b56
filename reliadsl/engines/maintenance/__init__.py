"""`maintain`: a method proposes a plan, and the evaluator gives every figure for it."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from reliadsl.control import Control
from reliadsl.engines.context import Context
from reliadsl.engines.linear import Linear
from reliadsl.engines.maintenance.choices import Plan
from reliadsl.engines.maintenance.conflict import explain, shortfall
from reliadsl.engines.maintenance.evaluation import Reading
from reliadsl.engines.maintenance.export import model
from reliadsl.engines.maintenance.planner import COST, Planner
from reliadsl.engines.maintenance.search import Effort, find_plan
from reliadsl.engines.maintenance.summary import figures
from reliadsl.engines.maintenance.yearly_model import solve_yearly
from reliadsl.ir.analyses.maintain import Maintain
from reliadsl.ir.formula import OF_THE_SOLVE, Measure
from reliadsl.ir.results.maintain import MaintenancePlan
from reliadsl.milp.solve import find_solver

__all__ = ["model", "run"]


def run(analysis: Maintain, context: Context) -> MaintenancePlan:
    control = context.control.within(analysis.time_limit)
    planner = Planner(analysis, context)
    reading, outcome = (
        _evaluate(planner) if planner.goal is None else _optimize(planner, planner.goal, control)
    )
    objective = analysis.objective
    stated = {"goal": objective.text, "unit": objective.unit} if objective else {"goal": None}
    result = MaintenancePlan(
        kind=analysis.kind, target=analysis.target, **stated, **outcome, **figures(planner, reading)
    )

    def read(measure: Measure) -> Any:
        if measure.name in OF_THE_SOLVE:
            return outcome.get(measure.name)
        if not measure.is_decided:
            return planner.evaluator.given(measure)
        return None if reading is None else reading.read(measure)

    return result._reading(read, None if reading is None else reading.network_in)


def _evaluate(planner: Planner) -> tuple[Reading, dict[str, Any]]:
    """The pinned plan, with nothing done to the other assets."""
    reading = Reading(planner.evaluator, planner.evaluator.workload.choices.least(0.0))
    standings = (planner.standing(number, reading) for number in range(len(planner.excesses)))
    broken = tuple(shortfall(planner, n, each, [], True) for n, each in enumerate(standings) if not each.met)
    return reading, {
        "status": "infeasible" if broken else "feasible",
        "method": "evaluate",
        "conflict": broken,
    }


def _optimize(planner: Planner, goal: Linear, control: Control) -> tuple[Reading | None, dict[str, Any]]:
    analysis = planner.analysis
    if analysis.solver != "highs":
        find_solver(analysis.solver)
    effort = Effort(analysis.gap, analysis.solver)
    problem = planner.problem([goal])
    solution = (solve_yearly if analysis.method == "milp" and len(problem) else find_plan)(
        problem, effort, control
    )
    stopped = "interrupt" if control.interrupt.is_set() else "time_limit" if control.stopped else None
    outcome: dict[str, Any] = {"status": "unknown", "method": analysis.method, "stopped": stopped}
    if solution.bound == math.inf:
        conflict = explain(planner, control.about("no plan exists; finding the conflict"))
        return None, outcome | {"status": "infeasible", "stopped": None, "conflict": conflict}
    sign = -1.0 if analysis.objective and analysis.objective.sense == "maximize" else 1.0
    if math.isfinite(solution.bound):
        outcome["bound"] = sign * solution.bound
    if solution.plan is None:
        return None, outcome
    plan = solution.plan
    if Measure(name="cost") not in goal.terms and not control.stopped:
        plan = _cheapest_equal(
            planner, goal, plan, replace(effort, rounds=2), control.about("cheapest such plan")
        )
    reading = Reading(planner.evaluator, plan)
    if not all(planner.standing(number, reading).met for number in range(len(planner.excesses))):
        return None, outcome
    objective = float(goal.value(reading.values).max())
    gap = problem.gap(objective, solution.bound)
    outcome |= {"status": "feasible", "objective": sign * objective}
    if gap < math.inf:
        outcome |= {"bound": sign * min(solution.bound, objective), "gap": gap}
    return reading, outcome | ({"status": "optimal", "stopped": None} if gap <= analysis.gap else {})


def _cheapest_equal(planner: Planner, goal: Linear, plan: Plan, effort: Effort, control: Control) -> Plan:
    """An index's worst year leaves the other years free; do not spend in them for nothing."""
    reached = float(goal.value(Reading(planner.evaluator, plan).values).max())
    cheaper = find_plan(
        planner.problem([COST], also=[goal.plus(Linear({}, -reached))]), effort, control, plan
    ).plan
    return plan if cheaper is None else cheaper
