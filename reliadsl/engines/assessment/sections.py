"""The network contracted to sections: the parts that no device divides."""

from __future__ import annotations

import numpy as np

from reliadsl.ir.network import Network
from reliadsl.ir.schema import Bools, Ints
from reliadsl.ir.topology import nearest_marked


class Sections:
    """A tree with one node for each source and then, in preorder, one behind each device."""

    def __init__(self, network: Network) -> None:
        branches, sources = network.branches, network.sources
        size = len(branches)
        # Each branch is two nodes here: its body, behind `device`, and its far bus, behind `end_device`.
        body = sources + 2 * np.arange(size)
        parent = np.full(sources + 2 * size, -1)
        parent[body] = np.where(branches.parent < 0, branches.source, sources + 2 * branches.parent + 1)
        parent[body + 1] = body
        device, time = np.full(len(parent), -1), np.zeros(len(parent))
        for offset, codes in enumerate((branches.device, branches.end_device)):
            device[body + offset], time[body + offset] = codes, network.device_time(codes)
        starts = (device >= 0) | (parent < 0)
        section = np.append((np.cumsum(starts) - 1)[nearest_marked(parent, starts)], -1)

        self.parent: Ints = section[parent[starts]]
        self.time = time[starts]
        self.is_source: Bools = self.parent < 0
        self.trips = network.device_flag(device[starts], "trips") | self.is_source
        self.of_asset: Ints = section[body][network.assets.branch]
        of_bus = np.concatenate([np.arange(sources), section[body + 1]])
        self.of_load: Ints = of_bus[network.loads.bus]
        self.tie_ends: Ints = np.stack([of_bus[network.ties.from_bus], of_bus[network.ties.to_bus]], axis=1)
        self.tripped = nearest_marked(self.parent, self.trips)
        """The section behind the device, or source, that a permanent fault in each section trips."""
        self.cleared_by = self._clearing(network, device[starts])
        """The section behind the device that clears a temporary fault; -1 if it acts as a permanent one."""

    def __len__(self) -> int:
        return len(self.parent)

    def _clearing(self, network: Network, device: Ints) -> Ints:
        recloser = nearest_marked(self.parent, network.device_flag(device, "reclosing"))[self.tripped]
        is_fuse = np.array([*(each.kind == "fuse" for each in network.devices), False])[device]
        saves = np.append(network.device_flag(device, "fuse_saving"), False)[recloser]
        return np.where((recloser == self.tripped) | (is_fuse[self.tripped] & saves), recloser, -1)

    def tie_apexes(self) -> Ints:
        """The lowest section above both ends of each tie; -1 if they are on different sources."""
        root = nearest_marked(self.parent, self.is_source)
        apexes = np.full(len(self.tie_ends), -1)
        for tie, (first, last) in enumerate(np.sort(self.tie_ends, axis=1).tolist()):
            if root[first] == root[last]:
                # In preorder, the common ancestor is the least parent of the nodes in (first, last].
                nested = first == last or self.is_source[first]
                apexes[tie] = first if nested else self.parent[first + 1 : last + 1].min()
        return apexes

    def regions(self, can_fail: Bools) -> Ints:
        """For each section, the top of the part that its faults can reach: usually its feeder."""
        exposed = np.zeros(len(self), dtype=bool)
        exposed[self.tripped[self.of_asset[can_fail]]] = True
        above = self.tripped[self.parent]
        first_trip = self.trips & self.is_source[above] & ~exposed[above]
        return nearest_marked(self.parent, self.is_source | first_trip)
