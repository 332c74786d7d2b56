"""The hybrid genetic algorithm of Reis (2007), as chapter 3 of the thesis describes it.

A gene is the share of an asset's largest investment that it is given. Where the thesis refers to Reis
for a detail, the constants below stand in.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from reliadsl.control import Control
from reliadsl.engines.maintenance.thesis.dynamic import Tunnel, narrow
from reliadsl.engines.maintenance.thesis.knapsack import Knapsack
from reliadsl.ir.schema import Floats, Ints
from reliadsl.kernels import kernel

_MUTATION_STEP = 0.1
"""Delta in (3.4)."""
_PATIENCE = 30
"""The population has converged after this many generations with no better plan."""
_PAIR_MOVES = 60_000
"""The local search looks at about this many moves for one child."""
_NOISE = 0.5


@dataclass(frozen=True)
class Breeding:
    population: int
    generations: int
    mutation_rate: float = 0.5
    crossover_rate: float = 0.5
    refined: float = 0.1


class Ladder:
    """Each asset's schedules from the cheapest up, each rung using less of the limits than the last."""

    def __init__(self, knapsack: Knapsack) -> None:
        reach = knapsack.use.max(axis=1).sum(axis=0)
        use = knapsack.use @ (1 / np.where(reach > 0, reach, 1.0))
        order = np.lexsort((use, knapsack.cost), axis=1)
        cost, use = (np.take_along_axis(each, order, 1) for each in (knapsack.cost, use))
        is_rung = np.isfinite(cost)
        is_rung[:, 1:] &= use[:, 1:] < np.minimum.accumulate(use, axis=1)[:, :-1]
        asset, place = np.nonzero(is_rung)
        top = np.flatnonzero(np.diff(asset, append=len(cost)))
        cost, use = cost[asset, place], use[asset, place]
        self.largest: Floats = np.where(cost[top] > 0, cost[top], 1.0)
        self.bottom: Ints = order[:, 0].copy()
        step = np.flatnonzero(place > 0)
        self.asset, self.pick = asset[step], order[asset[step], place[step]]
        self.allocated = cost[step - 1] / self.largest[self.asset]
        """Before each step up: the share already invested (3.1), and the cost over benefit (3.2)."""
        self.cost_benefit = (cost[top][self.asset] - cost[step - 1]) / (use[step - 1] - use[top][self.asset])


class Population:
    def __init__(self, knapsack: Knapsack, breeding: Breeding, random: np.random.Generator) -> None:
        self._knapsack, self._breeding, self._random = knapsack, breeding, random
        self._ladder = Ladder(knapsack)
        self._assets = np.arange(len(knapsack))
        self._members: list[Ints] = []
        self._costs: list[float] = []

    def evolve(self, refining: Tunnel | None, control: Control) -> Iterator[Ints]:
        """Each plan that is the best so far; at least one."""
        record = np.inf
        for picks in self._history(refining, control):
            if (cost := self._knapsack.cost_of(picks)) < record:
                record = cost
                yield picks
            if control.stopped:
                return

    def _history(self, refining: Tunnel | None, control: Control) -> Iterator[Ints]:
        breeding, ladder, members, costs = self._breeding, self._ladder, self._members, self._costs
        for _ in range(breeding.population):
            noise = self._random.lognormal(0, _NOISE, len(self._assets))
            members.append(self._build(ladder.cost_benefit * noise[ladder.asset], self._assets))
            costs.append(self._knapsack.cost_of(members[-1]))
            yield members[-1]
        for number in range(round(breeding.refined * len(members)) if refining else 0):
            assert refining is not None
            for better in narrow(
                self._knapsack, members[number], refining, control.about(f"refining {number + 1}")
            ):
                members[number], costs[number] = better, self._knapsack.cost_of(better)
                yield better
        record, since = min(costs), 0
        for generation in range(breeding.generations):
            control.report(f"generation {generation + 1}, cost {record + self._knapsack.fixed_cost:,.6g}")
            for _ in range(max(1, round(breeding.crossover_rate * len(members)))):
                yield self._breed()
            record, since = (min(costs), 0) if min(costs) < record else (record, since + 1)
            if since == _PATIENCE:
                return

    def _breed(self) -> Ints:
        """Binary tournaments, arithmetic crossover, mutation, local search and a steady-state update."""
        random, members, costs, size = self._random, self._members, self._costs, len(self._assets)
        parents = [
            min(pair, key=costs.__getitem__) for pair in random.integers(len(members), size=(2, 2)).tolist()
        ]
        first, second = (
            self._knapsack.cost[self._assets, members[each]] / self._ladder.largest for each in parents
        )
        blend, chance, change = random.random((3, size))
        genes = blend * first + (1 - blend) * second
        genes += (chance < self._breeding.mutation_rate) * (2 * change - 1) * _MUTATION_STEP
        differing = np.flatnonzero(members[parents[0]] != members[parents[1]])
        child = self._build(self._ladder.allocated - genes[self._ladder.asset], differing)
        cost, worse = self._knapsack.cost_of(child), max(parents, key=costs.__getitem__)
        if cost < costs[worse] and not any(
            c == cost and np.array_equal(m, child) for c, m in zip(costs, members, strict=True)
        ):
            members[worse], costs[worse] = child, cost
        return child

    def _build(self, keys: Floats, searched: Ints) -> Ints:
        """Climb the steps in order of `keys` until the limits hold, then search among some assets."""
        knapsack, ladder, picks = self._knapsack, self._ladder, self._ladder.bottom.copy()
        most = max(2, int(np.sqrt(2 * _PAIR_MOVES) / knapsack.cost.shape[1]))
        searched = self._random.permutation(searched)[:most]
        order = np.argsort(keys, kind="stable")
        _climb_and_search(
            ladder.asset[order],
            ladder.pick[order],
            searched,
            picks,
            knapsack.cost,
            knapsack.use,
            knapsack.room.copy(),
        )
        return picks


@kernel(lambda assets, _, searched, picks, cost, *__: 10 * cost.size + (len(searched) * cost.shape[1]) ** 2)
def _climb_and_search(
    assets: Ints, rungs: Ints, searched: Ints, picks: Ints, cost: Floats, use: Floats, spare: Floats
) -> None:
    options, rows = use.shape[1], use.shape[2]
    for asset in range(len(picks)):
        for row in range(rows):
            spare[row] -= use[asset, picks[asset], row]
    for step in range(len(assets)):
        broken = False
        for row in range(rows):
            broken = broken or spare[row] < 0
        if not broken:
            break
        asset = assets[step]
        if cost[asset, rungs[step]] >= cost[asset, picks[asset]]:
            for row in range(rows):
                spare[row] += use[asset, picks[asset], row] - use[asset, rungs[step], row]
            picks[asset] = rungs[step]
    # Pseudocode 3.3: for each pair, the best feasible move that saves money. An asset pairs with itself too.
    for at in range(len(searched)):
        for other in range(at + 1):
            one, two = searched[at], searched[other]
            was_one, was_two = picks[one], picks[two]
            saving, new_one, new_two = 0.0, was_one, was_two
            for a in range(options):
                for b in range(options):
                    gain = cost[one, was_one] - cost[one, a] + cost[two, was_two] - cost[two, b]
                    if gain > saving + 1e-9 and (one != two or b == was_two):
                        fits = True
                        for row in range(rows):
                            rise = (
                                use[one, a, row]
                                - use[one, was_one, row]
                                + use[two, b, row]
                                - use[two, was_two, row]
                            )
                            fits = fits and rise <= spare[row]
                        if fits:
                            saving, new_one, new_two = gain, a, b
            for row in range(rows):
                spare[row] -= (
                    use[one, new_one, row]
                    - use[one, was_one, row]
                    + use[two, new_two, row]
                    - use[two, was_two, row]
                )
            picks[two] = new_two
            picks[one] = new_one
