"""Walks over trees held as parent arrays, with no recursion."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from reliadsl.ir.schema import Bools, Floats, Ints
from reliadsl.kernels import kernel


class Forest(NamedTuple):
    """The edges that a search from the sources follows, in preorder."""

    edge: Ints
    far_bus: Ints
    parent: Ints
    source: Ints
    end: Ints


def orient(first: Ints, second: Ints, sources: int, buses: int) -> Forest:
    """Search from buses `0..sources`, taking each bus's edges in their given order.

    An edge that is left out closes a loop, joins two sources, or has no source.
    """
    ends = np.stack([first, second], axis=1).ravel()
    slots = np.argsort(ends, kind="stable")
    starts = np.concatenate([[0], np.cumsum(np.bincount(ends, minlength=buses))])
    return Forest(*_search(slots // 2, ends[slots ^ 1], starts, sources))


@kernel()
def _search(edges: Ints, across: Ints, starts: Ints, sources: int) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    size = len(edges) // 2
    edge, far, parent = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    source, end = np.empty(size, np.int64), np.empty(size, np.int64)
    seen = np.zeros(len(starts), np.bool_)
    seen[:sources] = True
    cursor = starts.copy()
    count = 0
    for root in range(sources):
        bus, above = root, -1
        while True:
            slot = cursor[bus]
            if slot < starts[bus + 1]:
                cursor[bus] = slot + 1
                if not seen[across[slot]]:
                    bus = across[slot]
                    seen[bus] = True
                    edge[count], far[count], parent[count], source[count] = edges[slot], bus, above, root
                    above = count
                    count += 1
            elif above < 0:
                break
            else:
                end[above] = count
                above = parent[above]
                bus = far[above] if above >= 0 else root
    return edge[:count], far[:count], parent[:count], source[:count], end[:count]


def nearest_marked(parent: Ints, marked: Bools) -> Ints:
    """Each node's nearest marked ancestor, itself included, or -1. Pointer doubling: O(n log depth)."""
    found = np.append(np.where(marked, np.arange(len(parent)), parent), -1)
    while not np.array_equal(further := found[found], found):
        found = further
    return found[:-1]


@kernel()
def subtree_sums(parent: Ints, values: Floats) -> Floats:
    """Each node's value plus its descendants'. Parents come before their children."""
    total = values.copy()
    for node in range(len(parent) - 1, -1, -1):
        if parent[node] >= 0:
            total[parent[node]] += total[node]
    return total


@kernel()
def path_sums(parent: Ints, values: Floats) -> Floats:
    """Each node's value plus its ancestors'. Parents come before their children."""
    total = values.copy()
    for node in range(len(parent)):
        if parent[node] >= 0:
            total[node] += total[parent[node]]
    return total


@kernel()
def subtree_least(parent: Ints, values: Floats) -> Floats:
    """The least of each node's value and its descendants'. Parents come before their children."""
    least = values.copy()
    for node in range(len(parent) - 1, -1, -1):
        if parent[node] >= 0:
            least[parent[node]] = min(least[parent[node]], least[node])
    return least
