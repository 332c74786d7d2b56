"""`stock`: a formula or a simulation gives every figure, for a schedule that is given or searched for.

SciPy and Numba are each imported only by the methods that use them.
"""

from __future__ import annotations

from functools import partial
from typing import Any

from reliadsl.control import Control
from reliadsl.engines.context import Context
from reliadsl.engines.spares.accounts import Accounts, Outlook
from reliadsl.engines.spares.goals import Goals
from reliadsl.engines.spares.summary import figures, shortfall, warnings
from reliadsl.ir.analyses.stock import MOST_ADDED, Stock
from reliadsl.ir.formula import Measure
from reliadsl.ir.results.stock import StockPlan
from reliadsl.ir.schema import Ints

Plan = tuple[Ints, Outlook]


def run(analysis: Stock, context: Context) -> StockPlan:
    goals = Goals(Accounts(analysis, context.target), context)
    plan, outcome = (_evaluate if analysis.objective is None else _optimize)(goals, context)
    if plan is not None:
        outcome["warnings"] = (*outcome.get("warnings", ()), *warnings(goals, *plan, outcome.get("stopped")))
    result = StockPlan(kind=analysis.kind, target=analysis.target, **outcome, **figures(goals, plan))
    return result._reading(partial(_read, goals.accounts, plan, result.objective))


def _read(accounts: Accounts, plan: Plan | None, objective: float | None, measure: Measure) -> float | None:
    if measure.name == "objective":
        return objective
    return None if plan is None else accounts.read(measure, *plan)


def _why_stopped(control: Control) -> str | None:
    if control.interrupt.is_set():
        return "interrupt"
    return "time_limit" if control.stopped else None


def _evaluate(goals: Goals, context: Context) -> tuple[Plan, dict[str, Any]]:
    accounts, method = goals.accounts, goals.accounts.analysis.method
    outcome: dict[str, Any] = {"goal": None, "method": method}
    if method in ("poisson", "markov"):
        from reliadsl.engines.spares import formulas

        outlook = formulas.poisson(accounts) if method == "poisson" else formulas.markov(accounts)
    else:
        from reliadsl.engines.spares.sampler import Sampler

        sampler = Sampler(accounts, context.workers)
        control = context.control.within(accounts.analysis.time_limit)
        outlook = sampler.outlook(accounts.planned, control)
        outcome |= {"method": "simulation", "stopped": _why_stopped(control)}
    plan = accounts.planned, outlook
    broken = tuple(shortfall(limit, *plan) for limit in goals.tightest(*plan) if not limit.is_met(*plan))
    return plan, outcome | {"status": "infeasible" if broken else "feasible", "conflict": broken}


def _optimize(goals: Goals, context: Context) -> tuple[Plan | None, dict[str, Any]]:
    """A simulation proves no bound, so the best that a schedule can be called is `feasible`."""
    from reliadsl.engines.spares import conflict, evolution, ranking, search
    from reliadsl.engines.spares.sampler import Sampler

    analysis = goals.accounts.analysis
    assert analysis.objective is not None
    outcome: dict[str, Any] = {"goal": analysis.objective.text, "unit": analysis.objective.unit}
    outcome |= {"method": analysis.method, "status": "unknown"}
    sampler = Sampler(goals.accounts, context.workers)
    control = context.control.within(analysis.time_limit)
    trials = search.Trials(goals, sampler, control.about("search").within(analysis.time_limit / 2))
    losses = trials.losses()
    if losses.is_cut:
        outcome["warnings"] = (f"no schedule that adds more than {MOST_ADDED:,} units was considered",)
    (evolution.evolve if analysis.method == "es" else search.search)(trials, losses)
    stopped = _why_stopped(trials.control)
    if not trials.outlooks:
        found = conflict.contradictions(goals)
        return None, outcome | (
            {"status": "infeasible", "conflict": found} if found else {"stopped": stopped}
        )
    purchases, outlook, alternatives = ranking.choose(trials, sampler, control)
    outcome["stopped"] = _why_stopped(control) or stopped
    if not alternatives:
        if conflict.is_out_of_reach(goals, sampler, control):
            outcome |= {"status": "infeasible", "stopped": None}
        return None, outcome | {"conflict": conflict.missed(goals, purchases, outlook)}
    reached = goals.objective.reported(purchases, outlook)
    objective = reached and goals.sign * reached
    outcome |= {"status": "feasible", "objective": objective, "alternatives": alternatives}
    return (purchases, outlook), outcome
