"""Narrows a set of requirements that no plan meets down to those that are to blame."""

from __future__ import annotations

from collections.abc import Callable, Sequence


def conflicts(count: int, impossible: Callable[[Sequence[int]], bool]) -> list[tuple[int, list[int]]]:
    """Each requirement to blame, with those that it conflicts with: none, if it is impossible alone.

    `impossible` is true only with a proof. Among the requirements that are possible alone, a deletion
    filter finds one set that cannot lose a member and stay impossible.
    """
    alone = [number for number in range(count) if count == 1 or impossible([number])]
    blamed = [number for number in range(count) if number not in alone]
    if alone and (len(blamed) < 2 or not impossible(blamed)):
        blamed = []
    for number in list(blamed):
        rest = [other for other in blamed if other != number]
        if len(rest) > 1 and impossible(rest):
            blamed = rest
    together = [(number, [other for other in blamed if other != number]) for number in blamed]
    return [*((number, []) for number in alone), *together]
