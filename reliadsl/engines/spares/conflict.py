"""Why no schedule meets the requirements."""

from __future__ import annotations

import numpy as np

from reliadsl.control import Control
from reliadsl.engines.conflict import conflicts
from reliadsl.engines.spares.accounts import ENTRIES, Outlook
from reliadsl.engines.spares.goals import Goals, Limit
from reliadsl.engines.spares.sampler import Sampler
from reliadsl.engines.spares.summary import shortfall
from reliadsl.ir.results.base import Shortfall
from reliadsl.ir.schema import Ints

DECISIVE = 5.0
"""Standard errors by which a simulated limit must be missed for it to count as out of reach."""


def is_out_of_reach(goals: Goals, sampler: Sampler, control: Control) -> bool:
    """Whether the largest stock that the other limits allow in each year still breaks a limit on shortages.

    More stock can split one long shortage into two, so a limit on `frequency` proves nothing.
    """
    accounts = goals.accounts
    falling = [
        each
        for each in goals.uncertain
        if (each.weights >= 0).all() and not each.weights[:, ENTRIES].any() and (each.per_purchase >= 0).all()
    ]
    if not falling:
        return False
    outlook = sampler.outlook(accounts.planned + np.diff(goals.room()[1], prepend=0), control)
    return any(each.value(accounts.planned, outlook) > DECISIVE * each.error(outlook) for each in falling)


def missed(goals: Goals, purchases: Ints, outlook: Outlook) -> tuple[Shortfall, ...]:
    """What the nearest schedule breaks, while it keeps the limits on purchases."""
    kept = dict.fromkeys(limit.requirement.text for limit in goals.limits if limit.excess.is_certain)
    return tuple(
        shortfall(limit, purchases, outlook).model_copy(update={"against": tuple(kept)})
        for limit in goals.tightest(purchases, outlook)
        if not limit.is_met(purchases, outlook)
    )


def contradictions(goals: Goals) -> tuple[Shortfall, ...]:
    """The limits on purchases that no whole numbers of units meet together, as a small MILP proves."""
    from scipy import optimize

    requirements = list({limit.requirement: None for limit in goals.limits if limit.excess.is_certain})
    planned = goals.accounts.planned

    def solve(numbers: list[int], aim: Limit | None = None) -> optimize.OptimizeResult:
        wanted = [requirements[number] for number in numbers]
        rows = [limit.excess for limit in goals.limits if limit.requirement in wanted]
        return optimize.milp(
            aim.excess.per_purchase if aim else np.zeros(len(planned)),
            integrality=np.ones(len(planned)),
            bounds=optimize.Bounds(planned, np.inf),
            constraints=[
                optimize.LinearConstraint(row.per_purchase, ub=row.rounding - row.constant) for row in rows
            ],
            options={"time_limit": 2.0, "mip_rel_gap": 0.0},
        )

    def impossible(numbers: list[int]) -> bool:
        return bool(solve(numbers).status == 2)

    if not impossible(list(range(len(requirements)))):
        return ()
    nothing = Outlook(np.zeros_like(goals.cost.weights))
    found = []
    for number, others in conflicts(len(requirements), lambda numbers: impossible(list(numbers))):
        each = requirements[number]
        own = [limit for limit in goals.limits if limit.requirement == each]
        best = solve(others, own[0]) if len(own) == 1 else None
        purchases = np.rint(best.x).astype(np.int64) if best is not None and best.status == 0 else planned
        worst = max(own, key=lambda limit: limit.excess.value(purchases, nothing))
        stated = {
            "against": tuple(requirements[other].text for other in others),
            "proved": purchases is not planned,
        }
        found.append(shortfall(worst, purchases, nothing).model_copy(update=stated))
    return tuple(found)
