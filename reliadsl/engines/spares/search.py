"""The default search: loss tables propose, and full simulation on common histories decides."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from reliadsl.control import Control
from reliadsl.engines.spares.accounts import Outlook
from reliadsl.engines.spares.goals import Goals
from reliadsl.engines.spares.losses import Losses
from reliadsl.engines.spares.sampler import Purpose, Sampler, histories_needed
from reliadsl.ir.analyses.stock import MOST_ADDED
from reliadsl.ir.schema import Ints

Schedule = tuple[int, ...]
"""The purchases of each year."""

_PROPOSALS = 40
_MOST_ROUNDS = 50
_LOOSER = 3
"""Than `precision`: differences on common histories are much sharper than the costs themselves."""


class Trials:
    """Schedules tried on one set of histories, which grows when the best of them needs more."""

    def __init__(self, goals: Goals, sampler: Sampler, control: Control) -> None:
        self.goals, self.control, self._sampler = goals, control, sampler
        most = goals.accounts.analysis.max_histories
        self.histories = min(2 * sampler.batch, most)
        self._most = max(self.histories, most // _LOOSER**2)
        self.outlooks: dict[Schedule, Outlook] = {}
        self.untried: list[Schedule] = []
        """The first set that there was no time for."""

    def losses(self) -> Losses:
        accounts = self.goals.accounts
        levels = min(round(2 * accounts.analysis.failures(accounts.fleet)) + 100, 3 * MOST_ADDED)
        endless = np.full((1, accounts.years), levels)
        sample = self._sampler.sample(
            endless, Purpose.SEARCH, self.control, histories=self.histories, levels=levels
        )
        return Losses(self.goals, sample.profile)

    def run(self, schedules: Iterable[Ints | Schedule]) -> None:
        """Once stopped, only a first set is run: later ones would see fewer histories."""
        distinct = dict.fromkeys(tuple(map(int, each)) for each in schedules)
        new = [each for each in distinct if each not in self.outlooks and self.goals.allows(np.array(each))]
        if new and not (self.outlooks and self.control.stopped):
            stocks = self.goals.accounts.stocks(np.array(new))
            found = self._sampler.sample(
                stocks, Purpose.SEARCH, self.control, histories=self.histories
            ).outlooks
            if found[0].histories == self.histories or not self.outlooks:
                self.outlooks.update(zip(new, found, strict=True))
                return
        self.untried = self.untried or new

    def ranked(self, margin: float = 0.0) -> list[Schedule]:
        return sorted(
            self.outlooks, key=lambda each: self.goals.merit(np.array(each), self.outlooks[each], margin)
        )

    def sharpen(self, precision: float, keep: int) -> bool:
        """If the best schedule is not known this well, try the best few again on more histories."""
        ranked = self.ranked()
        needed = min(histories_needed(self.outlooks[ranked[0]], precision), 8 * self.histories, self._most)
        if needed <= self.histories * (1 if needed == self._most else 1.5) or self.control.stopped:
            return False
        self.histories = min(math.ceil(needed), self._most)
        self.outlooks = {}
        self.run(ranked[:keep])
        return True


def search(trials: Trials, losses: Losses) -> None:
    """Ends when neither the tables, corrected by the best schedule, nor a small change improves on it."""
    precision = _LOOSER * trials.goals.accounts.analysis.precision
    trials.run(losses.propose(_PROPOSALS))
    for _ in range(_MOST_ROUNDS):
        if not trials.outlooks or trials.control.stopped:
            return
        sharpened = False
        while trials.sharpen(precision, keep=5):
            sharpened = True
        losses = trials.losses() if sharpened else losses
        best = trials.ranked()[0]
        proposals = losses.propose(_PROPOSALS, (np.array(best), trials.outlooks[best]))
        trials.run(proposals)
        trials.run(_neighbours(np.array(trials.ranked()[0])))
        if trials.ranked()[0] == best:
            return


def _neighbours(purchases: Ints) -> Iterator[Ints]:
    """With one unit more, one fewer, or one bought up to two years earlier or later."""
    one = np.eye(len(purchases), dtype=np.int64)
    yield from purchases + one
    for year in np.flatnonzero(purchases):
        yield purchases - one[year]
        yield from purchases - one[year] + one[max(year - 2, 0) : year + 3]
