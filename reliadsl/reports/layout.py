"""Where each bus goes on a one-line diagram."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from reliadsl.ir.network import Network
from reliadsl.ir.schema import Bools, Floats, Ints
from reliadsl.ir.topology import nearest_marked, path_sums

_STUB = 0.42


class Layout(NamedTuple):
    """Each drawn branch runs from its near bus, through a corner, to its far bus."""

    buses: Floats
    near: Ints
    corner: Floats
    drawn: Bools
    is_map: bool


def lay_out(network: Network, drawn: Bools) -> Layout:
    """By the buses' coordinates if most have them; as a tidy tree otherwise."""
    branches, sources = network.branches, network.sources
    near = np.where(branches.parent < 0, branches.source, sources + branches.parent)
    given = np.stack([network.buses.x, network.buses.y], axis=1)
    placed = np.isfinite(given[:, 0] + given[:, 1])
    if placed.mean() >= 0.5 and np.ptp(given[placed], axis=0).any():
        # A bus with no coordinates sits with the nearest bus above it that has some, or else the first below.
        above = nearest_marked(np.concatenate([np.full(sources, -1), near]), placed)
        known = (
            np.flatnonzero(placed[sources:]) + sources if placed[sources:].any() else np.flatnonzero(placed)
        )
        first = np.concatenate(
            [sources + np.searchsorted(branches.source, np.arange(sources)), np.arange(sources, len(given))]
        )
        below = known[np.minimum(np.searchsorted(known, first), len(known) - 1)]
        buses = given[np.where(above >= 0, above, below)]
        return Layout(buses, near, buses[near], drawn, True)
    buses = _tidy(network, near, drawn)
    return Layout(buses, near, np.stack([buses[near, 0], buses[sources:, 1]], axis=1), drawn, False)


def _tidy(network: Network, near: Ints, drawn: Bools) -> Floats:
    """Trunks run straight across. Each lateral drops to the first free lane under its span.

    A run of branches between two junctions is one step wide, and a spur with nothing on it but a load
    is a stub with no lane, so that thousands of branches fit a page.
    """
    branches, sources = network.branches, network.sources
    parent, size = branches.parent, len(branches)
    weight = branches.end - np.arange(size)
    children = np.bincount(near[drawn], minlength=sources + size)
    heaviest = np.full(sources + size, -1)
    by_weight = np.flatnonzero(drawn)[np.argsort(weight[drawn], kind="stable")]
    heaviest[near[by_weight]] = by_weight
    carries_on = heaviest[near] == np.arange(size)
    crowded = drawn.sum() > 150
    stub = crowded & (weight == 1) & ~carries_on & (parent >= 0)
    starts_run = (children[near] > 1) | (parent < 0) | (not crowded)
    run = nearest_marked(parent, starts_run)
    x = np.concatenate(
        [np.zeros(sources), path_sums(parent, np.where(stub, 0.0, 1 / np.bincount(run, minlength=size)[run]))]
    )

    path = nearest_marked(parent, ~carries_on | (parent < 0))
    reach = np.zeros(size)
    np.maximum.at(reach, path, x[sources:])
    laterals: dict[int, list[int]] = {}
    for head in np.flatnonzero(drawn & (path == np.arange(size)) & ~stub).tolist():
        laterals.setdefault(int(path[parent[head]]) if parent[head] >= 0 else -1, []).append(head)
    skyline = np.zeros(int(x.max()) + 3)
    lane = np.zeros(size)
    pending = sorted(laterals.get(-1, []), key=lambda head: (-branches.source[head], carries_on[head], -head))
    while pending:
        head = pending.pop()
        span = slice(round(x[near[head]]), round(reach[head]) + 1)
        # A feeder starts below all of the last one.
        lane[head] = (skyline.max() + 0.5 * crowded if parent[head] < 0 else skyline[span].max()) + 1
        skyline[span] = lane[head]
        pending += sorted(
            laterals.get(head, []), key=lambda each: x[near[each]]
        )  # The furthest out goes first.
    y = np.where(stub, lane[path[parent]] + _STUB, lane[path])
    of_sources = np.where(heaviest[:sources] >= 0, np.append(y, 0.0)[heaviest[:sources]], skyline.max() + 1)
    return np.stack([x, -np.concatenate([of_sources, y])], axis=1)
