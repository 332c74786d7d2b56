"""`es`: the (μ + λ) evolution strategy of Machado, Costa and Leite da Silva, 4.2 and 4.3."""

from __future__ import annotations

import numpy as np

from reliadsl.engines.spares.losses import Losses
from reliadsl.engines.spares.search import Schedule, Trials
from reliadsl.ir.schema import Ints

POPULATION = 40
MUTATION = 0.4
GENERATIONS = 50
REPEATS = 10
"""It stops once the same schedule has been the best this often."""
PRECISION = 0.1
_ATTEMPTS = 20


def evolve(trials: Trials, losses: Losses) -> None:
    """The loss tables give only the most that is worth buying, and a start if no random one is allowed."""
    goals, planned = trials.goals, trials.goals.accounts.planned
    random = np.random.default_rng(goals.accounts.analysis.seed)

    def repaired(added: Ints) -> list[Schedule]:
        """Purchases are dropped at random until the limits hold."""
        added = added.clip(0, losses.yearly_room)
        while not (allowed := goals.allows(planned + added)) and added.any():
            year = random.choice(np.flatnonzero(added))
            added[year] -= 1 + added[year] // 8
        return [tuple((planned + added).tolist())] if allowed else []

    def filled(members: list[Schedule], size: int) -> list[Schedule]:
        """Repeats give way to new random schedules."""
        distinct = dict.fromkeys(members)
        for _ in range(_ATTEMPTS * size):
            if len(distinct) >= size:
                break
            years = random.integers(len(planned), size=random.integers(losses.most + 1))
            distinct.update(dict.fromkeys(repaired(np.bincount(years, minlength=len(planned)))))
        return list(distinct)

    parents = filled([], POPULATION) or [tuple(each.tolist()) for each in losses.propose(1)]
    best: Schedule = ()
    repeats = 0
    for generation in range(GENERATIONS if parents else 0):
        trials.control.report(f"generation {generation + 1}")
        steps = np.rint(random.normal(0, MUTATION, (len(parents), len(planned)))).astype(np.int64)
        children = [child for added in np.array(parents) - planned + steps for child in repaired(added)]
        trials.run(filled([*parents, *children], 2 * POPULATION))
        trials.sharpen(PRECISION, keep=2 * POPULATION)
        parents = trials.ranked()[:POPULATION]
        trials.outlooks = {each: trials.outlooks[each] for each in parents}
        best, repeats = parents[0], repeats + 1 if parents[0] == best else 1
        if repeats == REPEATS or trials.control.stopped:
            return
