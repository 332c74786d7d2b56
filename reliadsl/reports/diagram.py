"""The one-line diagram of a network."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from reliadsl.ir.network import Network
from reliadsl.ir.schema import Bools, Floats, Ints
from reliadsl.reports import plotting
from reliadsl.reports.content import Section
from reliadsl.reports.layout import Layout, lay_out
from reliadsl.reports.wording import Words

MOST_BRANCHES = 12_000
RISK_COLOURS = ("#2c7bb6", "#74add1", "#e8b931", "#f07f2e", "#c81e25")
_NAMED_BUSES = 70
_MARKERS = {"breaker": "s", "recloser": "D", "switch": "o", "fuse": "|"}


class Diagram:
    """One layout, which several pictures can share. Of a very large network, the first feeders are drawn."""

    def __init__(self, network: Network, words: Words) -> None:
        self.network, self._words = network, words
        branches = network.branches
        ends = branches.end[branches.parent < 0]
        last = max([*ends[:1], *ends[ends <= MOST_BRANCHES]], default=0)
        self.layout: Layout = lay_out(network, np.arange(len(branches)) < min(last, 4 * MOST_BRANCHES))
        self._size = int(self.layout.drawn.sum())
        self._width = float(np.interp(self._size, [50, 3000], [2.4, 1.1]))

    @contextmanager
    def picture(self, section: Section, title: str, caption: str = "") -> Iterator[Any]:
        """Yields axes to colour the branches on, then adds the devices, ties, names and legend."""
        layout, network, words = self.layout, self.network, self._words
        shown = layout.buses[np.concatenate([np.ones(network.sources, dtype=bool), layout.drawn])]
        wide, tall = np.ptp(shown, axis=0)
        lane = 0.55 if self._size <= _NAMED_BUSES else 0.24 if self._size <= 150 else 0.12
        height = float(np.clip(8.6 * tall / wide if layout.is_map and wide else lane * tall, 0.3, 6.2))
        rim = 0.35 if self._size <= _NAMED_BUSES else 0.12  # Inches, for markers and names.
        if self._size < len(network.branches):
            caption += " " + words("Only the first {n} branches are drawn.", n=words.number(self._size))
        with plotting.chart(section, words, title, height=height + 2 * rim + 0.6, caption=caption) as (axes,):
            axes.set_axis_off()
            axes.margins(rim / 4, rim / height)
            if layout.is_map:
                axes.set_aspect("equal", adjustable="datalim")
            yield axes
            self._fixtures(axes)
            axes.figure.legend(loc="outside lower center", ncols=6, columnspacing=1.4, fontsize=8.5)

    def colour(self, axes: Any, which: Bools, colour: str, label: str | None, bold: bool = False) -> None:
        at = np.flatnonzero(which & self.layout.drawn)
        if len(at):
            buses = self.layout.buses
            points = buses[self.layout.near[at]], self.layout.corner[at], buses[self.network.sources + at]
            width = self._width * (1.45 if bold else 1.0)
            axes.plot(
                *_strokes(*points),
                color=colour,
                linewidth=width,
                label=label,
                zorder=2 + bold,
                solid_capstyle="round",
            )

    def grade(self, axes: Any, values: Floats, unit: str) -> None:
        """Five equal bands, from blue for the least to red for the most."""
        shown = values[self.layout.drawn]
        edges = np.linspace(shown.min(), shown.max(), len(RISK_COLOURS) + 1)
        band = np.searchsorted(edges[1:-1], values)
        for number, colour in enumerate(RISK_COLOURS):
            low, high = self._words.number(edges[number], 3), self._words.quantity(edges[number + 1], unit, 3)
            self.colour(axes, band == number, colour, self._words("{low} to {high}", low=low, high=high))

    def _along(self, at: Ints, along: float) -> Floats:
        corner, far = self.layout.corner[at], self.layout.buses[self.network.sources + at]
        corner = np.where(
            (corner == far).all(axis=1)[:, None], self.layout.buses[self.layout.near[at]], corner
        )
        return corner + along * (far - corner)

    def mark(self, axes: Any, at: Ints, along: float, label: str | None, **style: Any) -> None:
        """A marker on each of these branches, `along` of the way to its far end."""
        at = at[self.layout.drawn[at]]
        if len(at):
            axes.plot(*self._along(at, along).T, linestyle="none", label=label, **{"zorder": 5} | style)

    def name(self, axes: Any, at: Ints, along: float) -> None:
        """The ids of these branches, under their markers, if they are few."""
        at = at[self.layout.drawn[at]] if len(at) <= 25 else at[:0]
        box = {"boxstyle": "round,pad=0.1", "color": "white", "alpha": 0.85}
        for name, point in zip(self.network.branches.id[at], self._along(at, along), strict=True):
            place = {"xytext": (0, -18), "textcoords": "offset points", "ha": "center", "zorder": 7}
            axes.annotate(plotting.label(name, 14), point, **place, fontsize=8, weight="bold", bbox=box)

    def link(self, axes: Any, ties: Sequence[int] | Ints, label: str, **style: Any) -> None:
        network = self.network
        visible = np.concatenate([np.ones(network.sources, dtype=bool), self.layout.drawn])
        ends = np.stack([network.ties.from_bus, network.ties.to_bus])[:, np.array(ties, dtype=np.int64)]
        ends = ends[:, visible[ends].all(axis=0)]
        if ends.size:
            axes.plot(*_strokes(*self.layout.buses[ends]), linestyle=(0, (3, 2)), label=label, **style)

    def _fixtures(self, axes: Any) -> None:
        network, words = self.network, self._words
        size = float(np.interp(self._size, [50, 3000], [6.5, 3.6]))
        kinds = np.array([*(device.kind for device in network.devices), ""])
        for kind, marker in _MARKERS.items():
            style = {
                "marker": marker,
                "color": plotting.INK,
                "markersize": size * (1.3 if kind in ("breaker", "recloser") else 1),
            }
            style |= {
                "markerfacecolor": "white" if kind == "switch" else plotting.INK,
                "markeredgewidth": size / 6,
            }
            if kind != "fuse" or self._size <= 400:
                near, far = (
                    np.flatnonzero(kinds[codes] == kind)
                    for codes in (network.branches.device, network.branches.end_device)
                )
                self.mark(axes, near, 0.25, words.term(kind), **style)
                self.mark(axes, far, 0.8, None if len(near) else words.term(kind), **style)
        self.link(axes, range(len(network.ties)), words("Tie"), color="#5f6b77", linewidth=0.9, zorder=1)
        buses = self.layout.buses
        axes.plot(
            *buses[: network.sources].T,
            "^",
            color=plotting.INK,
            markersize=9,
            label=words("Source"),
            zorder=6,
        )
        if self._size <= _NAMED_BUSES:
            for name, point in zip(network.buses.id, buses, strict=True):
                place = {"xytext": (2, 5), "textcoords": "offset points", "fontsize": 7.5, "zorder": 7}
                axes.annotate(plotting.label(name, 12), point, **place)


def _strokes(*points: Floats) -> Floats:
    """Many polylines as one, parted by gaps: far smaller in SVG than a line each."""
    return np.stack([*points, np.full_like(points[0], np.nan)], axis=1).reshape(-1, 2).T
