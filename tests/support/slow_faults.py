"""The fault rules, word for word, as a graph search that shares nothing with the engine."""

import math

import numpy as np


def _edges(grid):
    """Each branch is a node of its own, between its two devices: (near node, far node, device)."""
    for branch, parent in enumerate(grid.parents):
        yield parent, ("body", branch), grid.devices[branch]
        yield ("body", branch), grid.sources + branch, grid.end_devices[branch]


def _reach(starts, links, avoid=()):
    seen = {node for node in starts if node not in avoid}
    pending = list(seen)
    while pending:
        node = pending.pop()
        for a, b in links:
            for here, there in ((a, b), (b, a)):
                if here == node and there not in seen and there not in avoid:
                    seen.add(there)
                    pending.append(there)
    return seen


def _towards_source(grid, branch):
    feeding = {edge[1]: edge for edge in _edges(grid)}
    node = ("body", branch)
    while node in feeding:
        yield feeding[node]
        node = feeding[node][0]


def _behind(grid, edge, branch):
    """The nodes behind a device; with none, all that the branch's source feeds."""
    links = [each[:2] for each in _edges(grid) if each != edge]
    return _reach([edge[1] if edge else ("body", branch)], links)


def _tripping(grid, branch):
    return [edge for edge in _towards_source(grid, branch) if edge[2] and edge[2].kind != "switch"]


def permanent_fault(grid, branch, repair):
    """How long each load is out; None if it is not interrupted."""
    tripped = next(iter(_tripping(grid, branch)), None)
    out = _behind(grid, tripped, branch)
    edges = list(_edges(grid))
    back = {}
    for time in sorted({0.0, *(e[2].time for e in edges if e[2]), *(tie[2] for tie in grid.ties)}):
        stuck = [edge[:2] for edge in edges if edge != tripped and not (edge[2] and edge[2].time <= time)]
        faulted = _reach([("body", branch)], stuck)
        links = [edge[:2] for edge in edges] + [tie[:2] for tie in grid.ties if tie[2] <= time]
        for node in _reach(range(grid.sources), links, avoid=faulted):
            back.setdefault(node, time)
    return [min(repair, back.get(bus, math.inf)) if bus in out else None for bus, _, _ in grid.loads]


def temporary_fault(grid, branch, repair):
    devices = _tripping(grid, branch)
    reclosing = [edge for edge in devices if edge[2].kind == "recloser" or edge[2].recloses]
    if reclosing and (
        reclosing[0] == devices[0] or (devices[0][2].kind == "fuse" and reclosing[0][2].saving)
    ):
        out = _behind(grid, reclosing[0], branch)
        return [0.0 if bus in out else None for bus, _, _ in grid.loads]
    return permanent_fault(grid, branch, repair)


def effects(grid, asset):
    """For one permanent and one temporary fault: frequency, duration and momentary, by load."""
    found = np.zeros((2, 3, len(grid.loads)))
    for kind, fault in enumerate((permanent_fault, temporary_fault)):
        for load, time in enumerate(fault(grid, asset.branch, asset.repair)):
            if time is not None:
                found[kind, :, load] = (1, time, 0) if time > grid.sustained else (0, 0, 1)
    return found


def load_figures(grid):
    """Yearly frequency, duration and momentary interruptions, by load."""
    return sum(np.tensordot([asset.rate, asset.temporary], effects(grid, asset), 1) for asset in grid.assets)
