"""Conditions on a plan. A clause is a bit mask of options, and holds if the plan takes none of them;
an event holds if one of its clauses does."""

from __future__ import annotations

from typing import TypeAlias

from reliadsl.engines.placement.problem import TooLarge

Event: TypeAlias = tuple[int, ...]
ALWAYS: Event = (0,)
NEVER: Event = ()
_MAX_PRODUCT = 5000


def either(*events: Event) -> Event:
    return _minimal([clause for each in events for clause in each])


def both(first: Event, second: Event) -> Event:
    if len(first) == len(second) == 1:
        return (first[0] | second[0],)
    if len(first) * len(second) > _MAX_PRODUCT:
        raise TooLarge
    return _minimal([one | other for one in first for other in second])


def _minimal(clauses: list[int]) -> Event:
    """A clause that contains another adds nothing. It is the greater number, so it comes later."""
    kept: list[int] = []
    for clause in sorted(clauses):
        if not any(each & clause == each for each in kept):
            kept.append(clause)
    return tuple(kept)
