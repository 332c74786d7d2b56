"""Random networks as plain data, and their text as a study."""

import random
from dataclasses import dataclass, field

from hypothesis import strategies as st

TIMES = [0.0, 0.05, 0.25, 0.5, 1.0, 2.0, 6.0]
REPAIRS = [0.05, 0.4, 1.0, 3.0, 8.0]


@dataclass(frozen=True)
class Device:
    kind: str
    time: float
    recloses: bool = False
    saving: bool = False


@dataclass
class Asset:
    id: str
    branch: int
    rate: float
    temporary: float
    repair: float
    corrective: float = 0.0
    length: float = 1.0
    levels: list = field(default_factory=list)
    """Each is (multiplier or None, reset rate or None, cost, crew time)."""


@dataclass
class Grid:
    """Branch i runs from bus `parents[i]` to bus `sources + i`, and is `assets[i]`."""

    sources: int
    parents: list
    devices: list
    end_devices: list
    assets: list
    loads: list
    """Each is (bus, customers, demand)."""
    ties: list
    """Each is (bus, bus, time)."""
    sustained: float
    feeders: dict

    def feeder_of(self, bus):
        while bus >= self.sources:
            branch = bus - self.sources
            if branch in self.feeders or self.parents[branch] < self.sources:
                return self.feeders.get(branch, f"S{branch}")
            bus = self.parents[branch]
        return None


def random_device(rng, share):
    if rng.random() > share:
        return None
    kind = rng.choice(["switch", "switch", "switch", "fuse", "fuse", "recloser", "breaker"])
    recloses = kind == "breaker" and rng.random() < 0.4
    return Device(kind, rng.choice(TIMES), recloses, (recloses or kind == "recloser") and rng.random() < 0.5)


def random_grid(rng, most=14):
    sources, size = rng.choice([1, 1, 2, 3]), rng.randint(1, most)
    parents = [rng.choice([sources + i - 1, rng.randrange(sources + i)]) if i else 0 for i in range(size)]
    buses, share = sources + size, rng.choice([0.4, 0.7, 1.0])
    hosts = [*range(size), *(rng.randrange(size) for _ in range(rng.randint(0, 2)))]
    assets = [
        Asset(
            f"S{i}",
            host,
            rng.choice([0, 0.1, 0.1, rng.randint(1, 90) / 100]),
            rng.choice([0, 0, rng.randint(1, 90) / 100]),
            rng.choice(REPAIRS),
            rng.choice([0, 500, 1500]),
            rng.choice([1.0, 0.25, 2.5]),
        )
        for i, host in enumerate(hosts)
    ]
    loads = [(buses - 1, 7, 10.0)]
    loads += [
        (rng.randrange(buses), rng.choice([0, 1, 20, 75]), rng.choice([0, 12.5, 300])) for _ in range(size)
    ]
    return Grid(
        sources,
        parents,
        [random_device(rng, share) for _ in range(size)],
        [random_device(rng, 0.2) for _ in range(size)],
        assets,
        loads,
        [(*rng.sample(range(buses), 2), rng.choice(TIMES)) for _ in range(rng.randint(0, 1 + size // 2))],
        rng.choice([0.05, 5 / 60, 0.25]),
        {branch: rng.choice("FG") for branch in range(size) if rng.random() < 0.1},
    )


def seeds():
    """Plain generators, seeded by Hypothesis, reach tangled cases that its own small draws rarely do."""
    return st.integers(0, 2**32).map(random.Random)


def network_text(grid, rng=None):
    """With `rng`, the rows come shuffled, reversed at random and in other units."""

    def pick(*forms):
        return rng.choice(forms) if rng else forms[0]

    def hours(value):
        return pick(f"{value!r} h", f"{round(value * 60)} min", f"{round(value * 3600)} s")

    devices = list(dict.fromkeys(each for each in grid.devices + grid.end_devices if each))
    top = [
        f"device D{number} {{ kind = {each.kind}, switching_time = {hours(each.time)}, "
        f"recloses = {str(each.recloses).lower()}, fuse_saving = {str(each.saving).lower()} }}"
        for number, each in enumerate(devices)
    ]
    rows = [f"source B{bus}" for bus in range(grid.sources)] + [f"sustained_after = {hours(grid.sustained)}"]
    for number, asset in enumerate(grid.assets):
        stated = [
            "failure_rate = " + pick(f"{asset.rate} /yr", f"{asset.rate / asset.length!r} /km/yr"),
            "temporary_rate = " + pick(f"{asset.temporary} /yr", f"{asset.temporary / 12!r} /month"),
            f"repair_time = {hours(asset.repair)}, corrective_cost = {asset.corrective}",
            "length = " + pick(f"{asset.length} km", f"{asset.length * 1000} m"),
        ]
        if asset.levels:
            top.append(_equipment(asset))
            stated.append(f"equipment = E{asset.id}")
        if number >= len(grid.parents):
            rows.append(f"asset {asset.id} on S{asset.branch} {{ {', '.join(stated)} }}")
            continue
        for name, device in (("device", grid.devices[number]), ("end_device", grid.end_devices[number])):
            stated += [f"{name} = D{devices.index(device)}"] if device else []
        stated += [f"feeder = {grid.feeders[number]}"] if number in grid.feeders else []
        near, far = f"B{grid.parents[number]}", f"B{grid.sources + number}"
        rows.append(
            f"branch {asset.id}: {pick(f'{near} -> {far}', f'{far} -> {near}')} {{ {', '.join(stated)} }}"
        )
    for number, (bus, customers, demand) in enumerate(grid.loads):
        power = pick(f"{demand} kW", f"{demand * 1000} W", f"{demand / 1000} MW")
        rows.append(f"load L{number} at B{bus} {{ customers = {customers}, demand = {power} }}")
    for number, (a, b, time) in enumerate(grid.ties):
        rows.append(
            f"tie T{number}: {pick(f'B{a} -- B{b}', f'B{b} -- B{a}')} {{ switching_time = {hours(time)} }}"
        )
    if rng:
        rng.shuffle(rows)
    top.append("network grid {\n" + "\n".join(rows) + "\n}")
    if rng:
        rng.shuffle(top)
    return "\n".join(top) + "\n"


def _equipment(asset):
    levels = [
        f"level K{number} {{ "
        + (f"multiplier = {multiplier}" if reset is None else f"reset_rate = {reset / asset.length!r} /km/yr")
        + f", cost = {cost / asset.length!r} /km, crew_time = {crew} h }}"
        for number, (multiplier, reset, cost, crew) in enumerate(asset.levels)
    ]
    return f"equipment E{asset.id} {{ {', '.join(levels)} }}"
