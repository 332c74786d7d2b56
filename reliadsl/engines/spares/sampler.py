"""Runs histories in batches, until there are enough. Only sums are kept."""

from __future__ import annotations

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from reliadsl.control import Control
from reliadsl.engines.sampling import encode, stream
from reliadsl.engines.spares.accounts import FIGURES, HORIZON, SHORT, Accounts, Outlook
from reliadsl.engines.spares.histories import Batch, Chronology, run_batch
from reliadsl.ir.distributions import as_law
from reliadsl.ir.schema import Floats, Ints
from reliadsl.units import HOURS_PER_YEAR
from reliadsl.workers import Workers

FEWEST_SHORTAGES = 100
"""A standard error from fewer is itself too uncertain to stop on."""
_EVENTS_IN_BATCH = 400_000
_LARGEST_BATCH = 8192
_BATCHES_IN_ROUND = 64


class Purpose(IntEnum):
    """Each has its own histories, so that a schedule's luck in one does not flatter it in the next."""

    REPORT = 0
    SEARCH = 1
    RANKING = 2


class Sample(NamedTuple):
    outlooks: list[Outlook]
    pairs: Floats
    """Sums over the histories of the products of two schedules' weighted figures."""
    profile: Floats
    """Means over the histories."""


def histories_needed(outlook: Outlook, precision: float) -> float:
    """Infinite while no shortage has been seen."""
    seen = outlook.seen()
    growth = max((outlook.precision / precision) ** 2, FEWEST_SHORTAGES / seen) if seen else math.inf
    return outlook.histories * growth


class Sampler:
    def __init__(self, accounts: Accounts, workers: Workers) -> None:
        self.accounts, self._workers = accounts, workers
        self._chronology = _chronology(accounts)
        events = accounts.analysis.failures(accounts.fleet) + accounts.years
        self.batch = min(_LARGEST_BATCH, math.ceil(_EVENTS_IN_BATCH / events))

    def sample(
        self,
        stocks: Ints,
        purpose: Purpose,
        control: Control,
        *,
        histories: int | None = None,
        weights: Floats | None = None,
        levels: int = 0,
    ) -> Sample:
        """The same histories for every stock: this many, or enough for the first to reach `precision`."""
        analysis = self.accounts.analysis
        most = histories or analysis.max_histories
        weights = np.zeros((0, FIGURES)) if weights is None else weights
        sums: list[Floats] = []
        done, batches = 0, 2
        while True:
            items = [
                Batch(
                    self._chronology,
                    stream(analysis.seed, purpose, first // self.batch),
                    min(self.batch, most - first),
                    stocks,
                    weights,
                    levels,
                )
                for first in range(done, min(done + batches * self.batch, most), self.batch)
            ]
            for found in self._workers.map(run_batch, items):
                sums = (
                    [total + each for total, each in zip(sums, found, strict=True)] if sums else list(found)
                )
            done += sum(item.histories for item in items)
            moments, pairs, profile = sums
            first = Outlook.sampled(moments[0], done)
            needed = min(most, histories or histories_needed(first, analysis.precision))
            if done >= needed or control.stopped:
                return Sample([Outlook.sampled(each, done) for each in moments], pairs, profile / done)
            control.report(f"{done:,} of about {round(needed):,} histories")
            # A round stays short however many schedules are run again, and at most trebles the sample.
            runs = 1 + moments[:, HORIZON, SHORT, SHORT].sum() / done
            wanted = min(min(needed - done, 2 * done) / self.batch, _BATCHES_IN_ROUND / runs)
            batches = 2 * math.ceil(wanted / 2)

    def outlook(self, purchases: Ints, control: Control) -> Outlook:
        return self.sample(self.accounts.stocks(purchases[None]), Purpose.REPORT, control).outlooks[0]


def _chronology(accounts: Accounts) -> Chronology:
    fleet, span = accounts.fleet, accounts.years * HOURS_PER_YEAR
    new = as_law(fleet.lifetime)
    cohorts = [(fleet.units, 0.0, new)] if fleet.is_memoryless else list(fleet.running())
    laws = [
        encode(new),
        encode(as_law(fleet.lead_time or 0.0)),
        *(encode(law, age) for _, age, law in cohorts),
    ]
    return Chronology(
        accounts.units,
        accounts.share,
        accounts.discount,
        fleet.reorder,
        1 / new.expected if fleet.is_memoryless else 0.0,
        np.array(laws, dtype=float),
        np.array([size for size, _, _ in cohorts]),
        np.exp([law.hazard(age) - law.hazard(age + span) for _, age, law in cohorts]),
    )
