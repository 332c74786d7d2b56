"""The methods of the DPSSR thesis. Each yields ever cheaper plans for the same `Problem`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from reliadsl.control import Control
from reliadsl.engines.maintenance.choices import Plan
from reliadsl.engines.maintenance.problem import Problem
from reliadsl.engines.maintenance.thesis.dynamic import DP_STATES, Tunnel, narrow, programme
from reliadsl.engines.maintenance.thesis.genetic import Breeding, Population
from reliadsl.engines.maintenance.thesis.greedy import greedy
from reliadsl.engines.maintenance.thesis.knapsack import Knapsack
from reliadsl.ir.analyses.maintain import Maintain


@dataclass(frozen=True)
class Recipe:
    breeding: Breeding | None = None
    refining: Tunnel | None = None
    """Applied to a share of the first population."""
    finishing: Tunnel | None = None
    """Applied to the best plan."""


# The parameters of 8.4.2.
_AH1 = Recipe(Breeding(population=50, generations=100), finishing=Tunnel(beta=0.995, tau=0.98, rho=0.001))
_AH2 = Recipe(Breeding(population=100, generations=500), refining=Tunnel(beta=0.95, tau=0.95, rho=0.00005))
RECIPES = {
    "dpssr": Recipe(finishing=Tunnel(beta=0.999, tau=0.98, rho=0.001)),
    "ga": Recipe(Breeding(population=200, generations=500)),
    "ga_dpssr": _AH1,
    "dpssr_ga": _AH2,
    "hybrid": replace(_AH2, finishing=_AH1.finishing),
}


def plans(problem: Problem, analysis: Maintain, control: Control) -> Iterator[Plan]:
    """The problem has one goal row. It has a plan too, unless the method is `dp`."""
    if analysis.method == "greedy":
        yield greedy(problem)
        return
    knapsack = Knapsack(problem, analysis.method)
    if analysis.method == "dp":
        found = programme(knapsack, analysis.rho or 0.0, analysis.max_states or DP_STATES, control)
        yield from [] if found is None else [knapsack.plan(found)]
        return
    recipe = Recipe(
        *(each and _with_options(each, analysis) for each in vars(RECIPES[analysis.method]).values())
    )
    if recipe.breeding is None:
        best = knapsack.picks(greedy(problem))
        yield knapsack.plan(best)
    else:
        population = Population(knapsack, recipe.breeding, np.random.default_rng(analysis.seed))
        for best in population.evolve(recipe.refining, control):
            yield knapsack.plan(best)
    if recipe.finishing is not None:
        yield from map(knapsack.plan, narrow(knapsack, best, recipe.finishing, control))


def _with_options(defaults: Any, analysis: Maintain) -> Any:
    stated = {each.name: getattr(analysis, each.name) for each in fields(defaults)}
    return replace(defaults, **{name: value for name, value in stated.items() if value is not None})
