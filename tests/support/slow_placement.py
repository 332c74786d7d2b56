"""Random placement problems, and every plan of each by the slow graph search."""

import itertools
from dataclasses import dataclass, field, replace

import numpy as np

from tests.support.grids import TIMES, Device, Grid, network_text, random_device, random_grid
from tests.support.slow_faults import load_figures


@dataclass
class Offer:
    device: Device
    cost: int
    branches: list
    replace: bool = False


@dataclass
class Case:
    grid: Grid
    offers: list
    ties: list
    """Each is (bus, bus, time, cost)."""
    settings: dict = field(default_factory=dict)


def random_case(rng, ties=True, most=7):
    grid = random_grid(rng, most)
    grid.devices = [each if rng.random() < 0.5 else None for each in grid.devices]
    grid.ties = grid.ties if ties else []
    size, buses = len(grid.parents), range(grid.sources + len(grid.parents))
    devices = dict.fromkeys(random_device(rng, 1) for _ in range(rng.randint(1, 3)))
    offers = [
        Offer(
            device,
            rng.choice([100, 200, 500]),
            rng.sample(range(size), min(size, {1: 5, 2: 3, 3: 2}[len(devices)])),
            rng.random() < 0.3,
        )
        for device in devices
    ]
    new = [(*rng.sample(buses, 2), rng.choice(TIMES), 300) for _ in range(rng.randint(0, 2) if ties else 0)]
    settings = {
        name: rng.randint(0, 2) for name in ("fuses_in_series", "reclosers_in_series") if rng.random() < 0.3
    }
    return Case(grid, offers, new, settings | {"recloser_behind_fuse": rng.random() < 0.3})


def study_text(case, *entries):
    lines = [f"{name} = {str(value).lower()}" for name, value in case.settings.items()]
    top = []
    for number, offer in enumerate(case.offers):
        each = offer.device
        top.append(
            f"device C{number} {{ kind = {each.kind}, switching_time = {each.time} h, cost = {offer.cost}, "
            f"lifetime = 10 yr, recloses = {str(each.recloses).lower()}, "
            f"fuse_saving = {str(each.saving).lower()} }}"
        )
        branches = ", ".join(f"S{branch}" for branch in offer.branches)
        lines.append(f"candidates C{number} on [{branches}] {{ replace = {str(offer.replace).lower()} }}")
    for number, (a, b, time, cost) in enumerate(case.ties):
        lines.append(
            f"candidates tie N{number}: B{a} -- B{b} "
            f"{{ switching_time = {time} h, cost = {cost}, lifetime = 10 yr }}"
        )
    block = "\n".join([*lines, "gap = 0", *entries])
    return network_text(case.grid) + "\n".join(top) + f"\nplace plan on grid {{\n{block}\n}}\n"


def _paths(grid):
    """For each device position, those on the way to it: (device, branch, far end)."""
    paths = {bus: [] for bus in range(grid.sources)}
    for branch, parent in enumerate(grid.parents):
        near = [*paths[parent], (grid.devices[branch], branch, False)]
        paths[grid.sources + branch] = [*near, (grid.end_devices[branch], branch, True)]
        yield near
        yield paths[grid.sources + branch]


def _selective(case, grid, changed):
    def kinds(path):
        return [device and device.kind for device, _, _ in path]

    for before, after in zip(_paths(case.grid), _paths(grid), strict=True):
        for kind in ("fuse", "recloser"):
            limit = case.settings.get(f"{kind}s_in_series", 99)
            if kinds(after).count(kind) > max(limit, kinds(before).count(kind)):
                return False
        for upper, lower in itertools.combinations(after, 2):
            is_new = any(branch in changed and not far for _, branch, far in (upper, lower))
            if (
                kinds([upper, lower]) == ["fuse", "recloser"]
                and is_new
                and not case.settings["recloser_behind_fuse"]
            ):
                return False
    return True


def figures(grid):
    frequency, duration, momentary = load_figures(grid)
    _, customers, demand = np.array(grid.loads).T
    found = {"saifi": frequency, "saidi": duration, "maifi": momentary}
    found = {name: each @ customers / customers.sum() for name, each in found.items()}
    return found | {"ens": duration @ demand, "dic": duration, "fic": frequency}


def every_plan(case):
    grid = case.grid
    choices = [
        [None, *(each for each in case.offers if branch in each.branches and (each.replace or not device))]
        for branch, device in enumerate(grid.devices)
    ]
    plans = []
    for offers in itertools.product(*choices):
        bought = {branch: each for branch, each in enumerate(offers) if each}
        devices = [each.device if each else old for each, old in zip(offers, grid.devices, strict=True)]
        if not _selective(case, replace(grid, devices=devices), bought):
            continue
        for built in itertools.product(*([None, tie] for tie in case.ties)):
            ties = [tie for tie in built if tie]
            after = replace(grid, devices=devices, ties=[*grid.ties, *(tie[:3] for tie in ties)])
            investment = sum(each.cost for each in bought.values()) + sum(tie[3] for tie in ties)
            plans.append(figures(after) | {"count": len(bought) + len(ties), "investment": investment})
    return plans
