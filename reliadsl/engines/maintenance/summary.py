"""A plan's figures and tables."""

from __future__ import annotations

from typing import Any

import numpy as np
import polars as pl

from reliadsl.engines.maintenance.evaluation import Reading
from reliadsl.engines.maintenance.planner import Planner
from reliadsl.ir.formula import Measure

_YEARLY = ("saifi", "saidi", "maifi", "ens", "preventive_cost", "corrective_cost", "crew_time")
_YEARS = {"year": pl.Int64, **dict.fromkeys(_YEARLY, pl.Float64), "count": pl.Int64}
_WORK = {"year": pl.Int64, "equipment": pl.String, "level": pl.String, "count": pl.Int64, "cost": pl.Float64}
_REQUIREMENTS = {"requirement": pl.String, "unit": pl.String, "value": pl.Float64, "limit": pl.Float64}
_REQUIREMENTS |= {"year": pl.Int64, "member": pl.String, "met": pl.Boolean}


def figures(planner: Planner, reading: Reading | None) -> dict[str, Any]:
    """With no plan, the tables are empty."""
    years: list[Any] = []
    work, requirements = [], []
    found: dict[str, Any] = {"schedule": {}}
    if reading is not None:
        columns = [reading.by_year(Measure(name=name))[:, 0].tolist() for name in (*_YEARLY, "count")]
        years = [
            (year, *row[:-1], round(row[-1])) for year, row in enumerate(zip(*columns, strict=True), start=1)
        ]
        work = _work(reading)
        for number, requirement in enumerate(planner.analysis.requirements):
            requirements.append((requirement.text, requirement.unit, *planner.standing(number, reading)))
        found = {name: reading.read(Measure(name=name)) for name in ("cost", "saifi", "saidi", "ens")}
        found["schedule"] = planner.evaluator.workload.schedule(reading.plan)
    tables: dict[str, Any] = {
        "years": (years, _YEARS),
        "work": (work, _WORK),
        "requirements": (requirements, _REQUIREMENTS),
    }
    return found | {name: pl.DataFrame(rows, schema, orient="row") for name, (rows, schema) in tables.items()}


def _work(reading: Reading) -> list[tuple[Any, ...]]:
    """How many assets of each equipment get each level, other than their first, in each year."""
    workload, network = reading.evaluator.workload, reading.evaluator.network
    equipment = network.assets.equipment[workload.assets]
    costs = np.take_along_axis(workload.cost, reading.plan, 0)
    rows = []
    for year, (levels, cost) in enumerate(zip(reading.plan, costs, strict=True), start=1):
        key = equipment * workload.choices.levels + levels
        counts, totals = np.bincount(key), np.bincount(key, cost)
        for each in np.flatnonzero(counts).tolist():
            kind, level = network.equipment[each // workload.choices.levels], each % workload.choices.levels
            if level:
                rows.append(
                    (year, kind.name, kind.levels[level].name, int(counts[each]), float(totals[each]))
                )
    return rows
