"""One look for every chart, as SVG whose text stays text."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import Formatter, MaxNLocator

from reliadsl.diagnostics import printable
from reliadsl.reports.content import Chart, Section
from reliadsl.reports.wording import Words

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = PALETTE = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
)
INK, GREY = "#1f2933", "#c3c9d0"
WIDTH = 9.6

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8a939d",
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=PALETTE),
    "grid.color": "#e6e9ec",
    "legend.frameon": False,
    "lines.markersize": 4.5,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), INK),
    **dict.fromkeys(("xtick.color", "ytick.color"), "#8a939d"),
}


class Ticks(Formatter):
    """In the report's language, with as many decimals as tell the ticks apart."""

    def __init__(self, words: Words) -> None:
        self._words = words

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self._words.number(x)

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        ticks = np.array(values, dtype=float)
        step = np.diff(ticks).min() if len(ticks) > 1 else 1.0
        decimals = next(
            (n for n in range(10) if np.allclose(ticks.round(n), ticks, rtol=0, atol=abs(step) / 100)), 10
        )
        return [self._words.fixed(each + 0.0, decimals) for each in ticks.round(decimals)]


@contextmanager
def chart(
    section: Section, words: Words, title: str, panels: int = 1, height: float = 3.0, caption: str = ""
) -> Iterator[Any]:
    """Yields a row of axes, and adds the finished picture to the section."""
    style: Any = _STYLE | {"svg.hashsalt": title}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")  # The reader's own fonts draw the text.
        figure = Figure(figsize=(WIDTH, height), layout="constrained")
        row = figure.subplots(1, panels, squeeze=False)[0]
        for axes in row:
            axes.xaxis.set_major_formatter(Ticks(words))
            axes.yaxis.set_major_formatter(Ticks(words))
        yield row
        text = io.StringIO()
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    section.charts.append(Chart(title, _slim(text.getvalue()), caption))


def _slim(svg: str) -> str:
    """No prolog, no ids that nothing refers to, and paths to a tenth of a point."""
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])
    return re.sub(
        r' d="[^"<>]*"(?=[^<>]*/>)', lambda path: re.sub(r"(\.\d)\d+|\s*\n", r"\1", path.group()), svg
    )


def label(text: object, most: int = 28) -> str:
    """A user's name, short enough for a chart. A leading underscore would hide it from a legend."""
    name = printable(str(text))
    return "\u200b" * name.startswith("_") + (name if len(name) <= most else name[: most - 1] + "…")


def year_axis(axes: Any, words: Words) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, nbins=6))
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:.0f}")
    axes.set_xlabel(words("Year"))


def shared_legend(row: Sequence[Any]) -> None:
    """One legend under a row of axes."""
    found = {
        text: handle for axes in row for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if found:
        row[0].figure.legend(found.values(), found.keys(), loc="outside lower center", ncols=5)


def ranked_bars(axes: Any, names: Sequence[object], values: Sequence[float], title: str) -> None:
    axes.barh(range(len(names)), values, color=BLUE, height=0.65)
    axes.set_yticks(range(len(names)), [label(name) for name in names])
    axes.set(title=title, ylim=(max(len(names), 4) - 0.4, -0.6))
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.grid(axis="x")
    axes.grid(axis="y", visible=False)
