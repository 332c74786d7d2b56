"""The two fleets that need no simulation (Machado, Costa and Leite da Silva, 2.5). Times are in years."""

from __future__ import annotations

import numpy as np
from scipy import linalg, special

from reliadsl.engines.spares.accounts import (
    ENERGY,
    ENTRIES,
    FIGURES,
    HORIZON,
    HOURS,
    PRESENT_ENERGY,
    SHORT,
    Accounts,
    Outlook,
)
from reliadsl.ir.distributions import Distribution, as_law
from reliadsl.ir.schema import Floats
from reliadsl.units import HOURS_PER_YEAR


def _rate(time: float | Distribution | None) -> float:
    assert time is not None
    return HOURS_PER_YEAR / as_law(time).expected


def _outlook(
    accounts: Accounts, short: Floats, ever: float, entries: Floats, time: Floats, unit_time: Floats
) -> Outlook:
    means = np.zeros((accounts.years + 1, FIGURES))
    yearly = means[:HORIZON]
    yearly[:, SHORT], yearly[:, ENTRIES], yearly[:, HOURS] = short, entries, time * HOURS_PER_YEAR
    yearly[:, ENERGY] = unit_time * HOURS_PER_YEAR * accounts.share
    yearly[:, PRESENT_ENERGY] = yearly[:, ENERGY] * accounts.discount
    means[HORIZON] = yearly.sum(axis=0)
    means[HORIZON, SHORT] = ever
    means[:, SHORT] = means[:, SHORT].clip(max=1)
    return Outlook(means.clip(min=0))


def poisson(accounts: Accounts) -> Outlook:
    """Equation (7): with nothing reordered, the shortage begins at failure n + 1, at an Erlang time τ.

    It never ends, and the other N - 1 units go on failing: at time t, N - (N - 1) exp(-λ (t - τ)) are out.
    """
    units, needed, rate = accounts.fleet.units, accounts.fleet.spares + 1, _rate(accounts.fleet.lifetime)
    times = np.arange(accounts.years + 1.0)
    expected = units * rate * times
    begun = special.gammainc(needed, expected)
    time = times * begun - needed / (units * rate) * special.gammainc(needed + 1, expected)
    unit_time = time
    if units > 1:
        with np.errstate(divide="ignore"):
            fewer = np.log(special.gammainc(needed, (units - 1) * rate * times))
        lasts = np.exp(fewer - rate * times - needed * np.log1p(-1 / units))
        unit_time = np.clip(units * time - (units - 1) * (begun - lasts) / rate, time, units * time)
    return _outlook(accounts, begun[1:], begun[-1], np.diff(begun), np.diff(time), np.diff(unit_time))


def markov(accounts: Accounts) -> Outlook:
    """The stationary birth-and-death chain of the units on order.

    The horizon's `reliability` starts from the full stock, and a year's from the stationary state.
    """
    fleet = accounts.fleet
    units, spares = fleet.units, fleet.spares
    ordered = np.arange(units + spares + 1)
    births = _rate(fleet.lifetime) * np.minimum(units, units + spares - ordered)
    deaths = _rate(fleet.lead_time) * ordered
    logarithms = np.concatenate([[0.0], np.cumsum(np.log(births[:-1] / deaths[1:]))])
    chance = special.softmax(logarithms)
    time = chance[spares + 1 :].sum()

    # The same chain, stopped at its first shortage.
    rates = np.diag(births[: spares + 1], 1) + np.diag(np.append(deaths[1 : spares + 1], 0.0), -1)
    year = linalg.expm(rates - np.diag(rates.sum(axis=1)))
    state = np.eye(1, spares + 2)[0]
    for _ in range(accounts.years):
        state = state @ year
    short = time + chance[: spares + 1] @ year[:-1, -1]
    unit_time = chance @ np.maximum(ordered - spares, 0)
    return _outlook(accounts, short, state[-1], chance[spares] * births[spares], time, unit_time)
