"""Solves a problem by the method that the analysis names."""

from __future__ import annotations

import math
from dataclasses import replace

from reliadsl.control import Control
from reliadsl.engines.maintenance import thesis
from reliadsl.engines.maintenance.problem import Problem, Solution
from reliadsl.engines.maintenance.search import Effort, find_plan
from reliadsl.engines.maintenance.yearly_model import solve_yearly
from reliadsl.ir.analyses.maintain import Maintain


def solve(problem: Problem, analysis: Maintain, control: Control, near: Solution | None = None) -> Solution:
    """`near` is the solution of a problem that differs only in its limits."""
    effort = Effort(analysis.gap, analysis.solver)
    if analysis.method == "milp" and len(problem):
        return solve_yearly(problem, effort, control)
    if analysis.method == "auto" or not len(problem):
        return find_plan(problem, effort, control, near)
    # The thesis's methods prove no bound of their own. The default method lends them one, but no plan.
    proof = find_plan(
        problem, replace(effort, rounds=3), control.within(control.remaining / 4).about("bound"), near
    )
    if proof.bound == math.inf:
        return proof
    best, objective = None, math.inf
    for plan in thesis.plans(problem, analysis, control):
        if (score := problem.score(problem.values(plan))) < objective:
            best, objective = plan, score
    is_exact = analysis.method == "dp" and not analysis.rho and not control.stopped
    return replace(proof, plan=best, bound=objective if is_exact else min(proof.bound, objective))
