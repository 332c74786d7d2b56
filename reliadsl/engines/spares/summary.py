"""A stock's figures, tables and warnings."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import polars as pl

from reliadsl.engines.spares.accounts import HORIZON, Accounts, Outlook
from reliadsl.engines.spares.goals import Goals, Limit
from reliadsl.engines.statistics import Z95, unseen_below
from reliadsl.ir.results.base import Shortfall
from reliadsl.ir.schema import Ints

FEW = 30
"""An estimate from fewer shortages has an interval that covers the truth less often than it claims."""
_OF_SHORTAGES = ("unavailability", "frequency", "duration", "ens", "operating_cost")
_YEARS = {
    **dict.fromkeys(("year", "units", "stock", "count"), pl.Int64),
    "investment": pl.Float64,
    **{
        key: pl.Float64 for name in ("reliability", *_OF_SHORTAGES, "cost") for key in (name, f"{name}_error")
    },
    "shortages": pl.Int64,
}
_REQUIREMENTS: dict[str, Any] = {"requirement": pl.String, "unit": pl.String}
_REQUIREMENTS |= {"value": pl.Float64, "error": pl.Float64, "limit": pl.Float64, "year": pl.Int64}
_REQUIREMENTS |= {"met": pl.Boolean}


def estimates(
    accounts: Accounts, purchases: Ints, outlook: Outlook, year: int | None = None
) -> dict[str, Any]:
    """Where no shortage was seen there is no estimate, and so none is given."""
    row = HORIZON if year is None else year - accounts.analysis.start
    found: dict[str, Any] = {"shortages": outlook.seen(row)}
    found["count"] = round(accounts.measure("count", year).value(purchases, outlook))
    found["investment"] = accounts.measure("investment", year).value(purchases, outlook)
    for name in ("reliability", *_OF_SHORTAGES, "cost"):
        total = accounts.measure(name, year)
        pair = (
            outlook.duration(row)
            if name == "duration"
            else (total.value(purchases, outlook), total.error(outlook))
        )
        found[name], found[f"{name}_error"] = pair
    if found["shortages"] == 0:
        found |= {key: None for name in _OF_SHORTAGES for key in (name, f"{name}_error")} | {
            "cost_error": None
        }
    return found


def figures(goals: Goals, plan: tuple[Ints, Outlook] | None) -> dict[str, Any]:
    """With no plan, the tables are empty."""
    accounts = goals.accounts
    found: dict[str, Any] = {"purchases": {}}
    years, requirements = [], []
    if plan is not None:
        purchases, outlook = plan
        found = estimates(accounts, *plan) | {"purchases": accounts.dated(purchases)}
        found |= {
            "histories": outlook.histories or None,
            "precision": outlook.precision if outlook.seen() else None,
        }
        years = [
            {"year": year, "units": int(units), "stock": int(stock), **estimates(accounts, *plan, year)}
            for year, units, stock in zip(
                accounts.analysis.years, accounts.units, accounts.stocks(purchases), strict=True
            )
        ]
        for limit in goals.tightest(*plan):
            each = limit.requirement
            error = None if limit.excess.is_unseen(outlook) else limit.excess.error(outlook)
            values = limit.left.reported(*plan), error, limit.right.value(*plan)
            requirements.append((each.text, each.unit, *values, limit.year, limit.is_met(*plan)))
    return found | {
        "years": pl.DataFrame(years, _YEARS),
        "requirements": pl.DataFrame(requirements, _REQUIREMENTS, orient="row"),
    }


def shortfall(limit: Limit, purchases: Ints, outlook: Outlook) -> Shortfall:
    each = limit.requirement
    return Shortfall(
        requirement=each.text,
        place=each.place,
        relation=each.relation,
        unit=each.unit,
        limit=limit.right.value(purchases, outlook),
        nearest=limit.left.value(purchases, outlook),
        year=limit.year,
    )


def warnings(goals: Goals, purchases: Ints, outlook: Outlook, stopped: str | None) -> Iterator[str]:
    analysis, histories, seen = goals.accounts.analysis, outlook.histories, outlook.seen()
    if seen is None:
        return
    cause = {"time_limit": "`time_limit`", "interrupt": "the interrupt", None: "`max_histories`"}[
        None if histories >= analysis.max_histories else stopped
    ]
    if seen == 0:
        yield (
            f"no shortage was seen in {histories:,} histories, when {cause} ended the run: its chance within "
            f"the horizon is below {unseen_below(histories):.2g} at 95 % confidence, and its cost is unknown"
        )
    elif outlook.precision > analysis.precision:
        yield (
            f"{cause} ended the run at {histories:,} histories, with a precision of "
            f"{100 * outlook.precision:.3g} % where {100 * analysis.precision:g} % was asked"
        )
    if 0 < seen < FEW:
        yield f"only {seen} of the histories had a shortage, so the standard errors are themselves rough"
    close = (
        limit.requirement.text
        for limit in goals.limits
        if abs(limit.excess.value(purchases, outlook)) < Z95 * limit.excess.error(outlook)
    )
    for text in dict.fromkeys(close):
        yield f"`{text}` is within the simulation's error of its limit; a finer `precision` may settle it"
