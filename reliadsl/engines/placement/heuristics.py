"""Abaide's heuristics: add devices (8.2), remove them (8.1), or both in stages (8.3)."""

from __future__ import annotations

from typing import Any

import numpy as np

from reliadsl.engines.placement.moves import Mover, Point
from reliadsl.engines.placement.sites import NEW, Plan
from reliadsl.ir.formula import ROUNDING
from reliadsl.ir.schema import Bools, Floats, Ints

_FREE = 1e-9
"""Stands for a price of zero in a ratio."""
_ONE_BY_ONE = 200
"""With more devices than this in place, `remove` takes out several in a step."""


def add(mover: Mover, point: Point, among: Bools | bool = True) -> Point:
    """Take the best step until none helps: first towards the limits, then for the objective."""
    start = np.maximum(point.values, 0.0) * mover.problem.is_limit
    while (after := add_one(mover, point, among, start)) is not None:
        point = after
    return point


def add_one(mover: Mover, point: Point, among: Bools | bool, start: Floats) -> Point | None:
    """The step with the most gain for its price (8.10).

    While limits are broken, the gain is (8.9): each one's reduction as a share of its shortfall at the
    `start`, weighted by the share that remains. The price is what the objective spends, or else the
    largest share of a budget.
    """
    problem = mover.problem
    options = mover.open_to(point) & among
    if not options.any():
        return None
    price = (mover.extra_use(point) / problem.scales[problem.budgets, None]).max(axis=0, initial=0.0)
    if point.feasible:
        factors = mover.goal_factors(point)
    else:
        short = np.maximum(point.values, 0.0) * problem.is_limit
        factors = short / np.maximum(np.maximum(start, short), 1e-100) ** 2
        if mover.spending.any():
            price = (mover.spending - mover.spending[point.plan][mover.sites.site]) / problem.scales[0]
    price = np.maximum(price, _FREE)
    best, most = None, 0.0
    for option, after in mover.tried(point, options, -mover.changes(point, factors) / price, mover.shortlist):
        if point.feasible:
            gain = float(point.objective - after.objective - mover.noise) * after.feasible
        else:
            gain = float(factors @ (point.values - after.values - ROUNDING * problem.scales))
            gain *= _shortfall(mover, after) < _shortfall(mover, point)
        if gain / price[option] > most:
            best, most = after, gain / price[option]
    return best


def _shortfall(mover: Mover, point: Point) -> float:
    problem = mover.problem
    return float((np.maximum(point.values, 0.0) / problem.scales)[problem.goals :].sum())


def filled(mover: Mover) -> Plan:
    """Every site with the strongest option that selectivity leaves it, from the sources outwards."""
    sites, problem = mover.sites, mover.problem
    rank = np.lexsort((sites.price, sites.time, ~sites.trips, ~sites.recloses, ~problem.allowed, sites.site))
    strongest, plan = rank[sites.base], sites.base.copy()
    if problem.selectivity.allows(strongest):
        return strongest
    blocked = problem.selectivity.blocked(plan)
    for site in np.flatnonzero(strongest != plan).tolist():
        if mover.control.stopped:
            break
        ranked = rank[sites.starts[site] : sites.starts[site + 1]]
        plan[site] = ranked[~blocked[ranked]][0]
        if (sites.fuse | sites.recloser)[[plan[site], sites.base[site]]].any():
            blocked = problem.selectivity.blocked(plan)
    return plan


def remove(mover: Mover, point: Point, among: Bools | bool = True) -> Point:
    """Take out devices until the budgets hold, and then all that the objective does not need.

    Each step gains the most for the largest share that it uses up of any limit's margin (8.3 to 8.5).
    """
    problem, sites = mover.problem, mover.sites
    needed = np.zeros(len(sites), dtype=bool)
    batch = len(sites)
    while not mover.control.stopped:
        over = (point.values[problem.budgets] > 0) / problem.scales[problem.budgets]
        forced = bool(over.any())
        relief = -(over @ mover.extra_use(point))
        options = mover.removals(point) & np.broadcast_to(among, len(sites))[point.plan][sites.site]
        options &= relief > 0 if forced else ~needed
        margin = np.maximum(-point.values, ROUNDING * problem.scales)
        watched = problem.is_limit & problem.has_effects
        loss, use = (mover.changes(point, each) for each in (mover.goal_factors(point), watched / margin))
        if mover.exact and not forced:
            options &= (loss <= 2 * mover.noise) | sites.is_tie
        if not options.any():
            break
        merit = _merit(loss, use, relief if forced else None, mover)
        batch = min(batch, int(options.sum()) // 25) if options.sum() > _ONE_BY_ONE else 1
        if batch > 1:
            after = mover.moved(point, _apart(mover, point, options, merit, batch))
            overshot = forced and not (after.values[problem.budgets] > 0).any()
            if overshot or not _acceptable(mover, point, after, forced) or (after.plan == point.plan).all():
                batch //= 2
            else:
                point = after
            continue
        best, most = None, -np.inf
        for option, after in mover.tried(point, options, merit, mover.shortlist):
            used = ((after.values - point.values) / margin)[watched].max(initial=0.0)
            worth = _merit(after.objective - point.objective, used, relief[option] if forced else None, mover)
            if not _acceptable(mover, point, after, forced):
                needed[option] = True
                worth = -1e300 if forced else -np.inf
            if worth > most:
                best, most = after, worth
        point = best or point
    return point


def _merit(loss: Floats | float, use: Floats, relief: Floats | None, mover: Mover) -> Any:
    if relief is None:
        return (mover.noise - loss) / np.maximum(use, _FREE)
    harm = loss / mover.problem.scales[0] if mover.problem.has_effects[0] else use
    return -harm / np.maximum(relief, _FREE)


def _acceptable(mover: Mover, point: Point, after: Point, forced: bool) -> bool:
    """No limit is broken any further, and unless a budget forces it the objective is no worse."""
    kept = (after.values <= np.maximum(point.values, 0.0))[mover.problem.goals :].all()
    return bool(kept and (forced or after.objective <= point.objective + mover.noise))


def _apart(mover: Mover, point: Point, options: Bools, merit: Floats, most: int) -> Ints:
    """Of the `most` best removals, those that are not next in series to a better one."""
    sites = mover.sites
    devices = np.flatnonzero(options & ~sites.is_tie)
    devices = devices[np.argsort(-merit[devices], kind="stable")[:most]]
    top, _ = point.trial.stage(len(mover.problem.exposure.starts) - 1)
    taken, widened, found = set(), set(), []
    sections = sites.site[devices]
    for option, own, above in zip(
        devices, sections.tolist(), top[sites.parent[sections]].tolist(), strict=True
    ):
        if above not in taken and own not in widened:
            taken.add(own)
            widened.add(above)
            found.append(option)
    return np.array(found, dtype=np.int64)


def staged(mover: Mover, point: Point) -> Point:
    """Switches, then devices that trip, then ties; then out with what the later stages made needless."""
    sites = mover.sites
    switches, tripping = ~sites.trips & ~sites.is_tie, sites.trips
    for among in (switches, tripping, sites.is_tie):
        point = add(mover, point, among)
    for among in (tripping, switches):
        point = remove(mover, point, among & (sites.origin == NEW))
    return point
