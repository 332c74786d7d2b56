"""`maintain`: a method proposes plans, and the evaluator gives every figure for them."""

from __future__ import annotations

from reliadsl.engines.context import Context
from reliadsl.engines.maintenance.export import model
from reliadsl.engines.maintenance.planner import Planner
from reliadsl.engines.maintenance.single import one_plan
from reliadsl.engines.maintenance.trade_off import trade_off
from reliadsl.ir.analyses.maintain import Maintain
from reliadsl.ir.results.base import Result
from reliadsl.milp.solve import find_solver

__all__ = ["model", "run"]


def run(analysis: Maintain, context: Context) -> Result:
    if analysis.solver != "highs":
        find_solver(analysis.solver)
    planner = Planner(analysis, context)
    if planner.goal is None or analysis.objective is None or analysis.objective.versus is None:
        return one_plan(planner, context.control)
    return trade_off(planner, planner.goal, analysis.objective.versus, context)
