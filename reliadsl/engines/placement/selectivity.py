"""Protection that can be coordinated (Abaide, end of 8.3).

What the network breaks already is tolerated, but no plan adds to it.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from reliadsl.engines.placement.sites import KEPT, Plan, Sites
from reliadsl.ir.analyses.place import Place
from reliadsl.ir.schema import Bools, Floats
from reliadsl.ir.topology import path_sums, subtree_least


class Series(NamedTuple):
    """The path to each section may hold at most `most` of the options `counted`."""

    counted: Bools
    most: Floats


class Selectivity:
    def __init__(self, analysis: Place, sites: Sites) -> None:
        self.sites = sites
        added = sites.origin != KEPT
        self.series = [
            Series(counted, np.maximum(limit, self._above(counted, sites.base)))
            for counted, limit in (
                (sites.fuse, analysis.fuses_in_series),
                (sites.recloser, analysis.reclosers_in_series),
            )
            if limit is not None and (counted & added).any()
        ]
        pairs = ((sites.fuse & added, sites.recloser), (sites.fuse & ~added, sites.recloser & added))
        self.orders = [
            (upper, lower)
            for upper, lower in pairs
            if upper.any() and lower.any() and not analysis.recloser_behind_fuse
        ]
        """Pairs of sets of options: none of the second may be behind one of the first."""

    def __bool__(self) -> bool:
        return bool(self.series or self.orders)

    def _above(self, options: Bools, plan: Plan) -> Floats:
        """How many of these are on the path to each section, its own included."""
        return path_sums(self.sites.parent, options[plan[: self.sites.size]].astype(float))

    def blocked(self, plan: Plan) -> Bools:
        """The options that would break a rule if they alone were changed in this plan."""
        sites = self.sites
        found = np.zeros(len(sites), dtype=bool)
        if not self:
            return found
        chosen, at = plan[: sites.size], np.minimum(sites.site, sites.size - 1)
        for counted, most in self.series:
            room = subtree_least(sites.parent, most - self._above(counted, plan)) + counted[chosen]
            found |= counted & (room < 1)[at]
        for upper, lower in self.orders:
            found |= lower & (self._above(upper, plan) - upper[chosen] > 0)[at]
            below = np.zeros(sites.size + 1)
            np.minimum.at(below, sites.parent, subtree_least(sites.parent, -lower[chosen].astype(float)))
            found |= upper & (below < 0)[at]
        return found

    def allows(self, plan: Plan) -> bool:
        return not (self and self.blocked(plan)[plan].any())

    def rows(self) -> Iterator[tuple[list[int], float]]:
        """The rules as inequalities: at most so many of these options."""
        for counted, most in self.series:
            for section, own, above in self._paths(counted, counted):
                if len(path := own + [each for site in above for each in site]) > most[section]:
                    yield path, float(most[section])
        for upper, lower in self.orders:
            for _, own, above in self._paths(upper, lower):
                yield from ((own + site, 1.0) for site in above)

    def _paths(self, upper: Bools, lower: Bools) -> Iterator[tuple[int, list[int], list[list[int]]]]:
        """Each section with `lower` options, those options, and the `upper` ones of each site above it."""
        sites = self.sites
        paths: dict[int, list[list[int]]] = {-1: []}
        for section, parent in enumerate(sites.parent.tolist()):
            options = range(sites.starts[section], sites.starts[section + 1])
            if own := [each for each in options if lower[each]]:
                yield section, own, paths[parent]
            own = [each for each in options if upper[each]]
            paths[section] = [*paths[parent], own] if own else paths[parent]
