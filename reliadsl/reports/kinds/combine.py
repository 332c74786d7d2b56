"""`combine` in a report."""

from __future__ import annotations

import polars as pl

from reliadsl.ir.results.maintain import GroupFrontier
from reliadsl.reports.content import Section, Table
from reliadsl.reports.kinds.maintain import describe_frontier, draw
from reliadsl.reports.wording import Words

__all__ = ["describe", "draw"]


def describe(section: Section, result: GroupFrontier, words: Words) -> None:
    for point in result.points if len(result.points) == 1 else ():
        taken = words.joined([f"{name}: {number}" for name, number in point.plans.items()])
        section.say(
            words("What to do"),
            words("Take these points of the networks' frontiers: {points}.", points=taken),
        )
        section.say(words("What it costs"), words("{cost} at present value.", cost=words.money(point.cost)))
        figures = {"saifi": words.number(point.saifi), "saidi": words.quantity(point.saidi, "h")}
        section.say(
            words("What it buys"),
            words("In the worst year, SAIFI is {saifi} and SAIDI is {saidi}.", **figures),
        )
    describe_frontier(section, result, words)
    members = list(result.points[0].plans) if result.points else []
    columns = {f"of {name}": [point.plans[name] for point in result.points] for name in members}
    frame = pl.DataFrame({"point": range(1, len(result.points) + 1), **columns})
    section.tables.append(
        Table(
            "plans",
            words("The point that each network takes"),
            frame,
            dict(zip(columns, members, strict=True)),
        )
    )
