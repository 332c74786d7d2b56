"""A sweep in a report."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from typing import Any

import polars as pl

from reliadsl.ir.results.sweep import Run, SweepResult
from reliadsl.reports import plotting
from reliadsl.reports.content import Section, Table
from reliadsl.reports.wording import Words

_MOST_LINES = 12
_MOST_STACKED = 200


def _setting(run: Run, names: Any = None) -> str:
    return ", ".join(
        f"{name} = {label}" for name, label in run.labels.items() if names is None or name in names
    )


def _figures(result: SweepResult) -> list[str]:
    """The headline figures that some run has; first those that differ between runs."""
    table = result.table
    found = [name for name in result.compared if name not in ("run", "gap") and not name.startswith("let ")]
    found = [
        name for name in found if table[name].dtype.is_numeric() and table[name].drop_nulls().ne(0).any()
    ]
    return sorted(found, key=lambda name: table[name].drop_nulls().n_unique() == 1)


def describe(section: Section, result: SweepResult, words: Words) -> None:
    table, runs = result.table, result.runs
    section.say(
        words("What was varied"),
        words("{names}, in {n} runs.", names=words.joined(list(runs[0].labels)), n=words.number(len(runs))),
    )
    sentences = []
    for name in _figures(result)[:2]:
        ends = [
            (table[name][at], runs[at])
            for at in (table[name].arg_min(), table[name].arg_max())
            if at is not None
        ]
        low, high = (f"{words.measure(name, value)} ({_setting(run)})" for value, run in ends)
        sentences.append(
            words("{figure} runs from {low} to {high}.", figure=words.term(name), low=low, high=high)
        )
    section.say(words("What changes"), *sentences)
    if failed := [f"({_setting(run)})" for run in runs if run.result is None or not run.result.answered]:
        section.say(
            words("Take care"), words("These runs gave no answer: {runs}.", runs=words.joined(failed))
        )
    if "gap" in table.columns and table["gap"].null_count() < len(table):
        gap = words.percent(max(table["gap"].drop_nulls()))
        section.say(words("How sure we are"), words("The widest proven gap of any run is {gap}.", gap=gap))
    swept = {name: name.removeprefix("let ") for name in table.columns if name.startswith("let ")}
    written = table.with_columns(**{key: _labels(result, name) for key, name in swept.items()})
    brief = written.select(*result.compared, *(["error"] if "error" in table.columns else []))
    section.tables.append(Table("comparison", words("Runs compared"), brief, swept, ["status"]))
    section.tables.append(Table("runs", words("Runs"), table, swept, ["status"], in_page=False))
    section.tables += _tables_of_runs(result, words)


def _tables_of_runs(result: SweepResult, words: Words) -> Iterator[Table]:
    """Each run's own tables, stacked, so that the plan behind any row can be carried out."""
    stacks: dict[str, list[Table]] = {}
    for number, run in enumerate(result.runs[:_MOST_STACKED], start=1):
        own = Section()
        if run.result is not None:
            import_module(f"reliadsl.reports.kinds.{result.kind}").describe(own, run.result, words)
        for table in (each for each in own.tables if len(each.frame)):
            frame = table.frame.select(pl.lit(number, pl.Int64).alias("run"), pl.exclude("run"))
            stacks.setdefault(table.name, []).append(replace(table, frame=frame))
    for tables in stacks.values():
        frame = pl.concat([each.frame for each in tables], how="diagonal_relaxed")
        headings = {name: text for each in tables for name, text in each.headings.items()}
        yield replace(tables[0], frame=frame, headings=headings, in_page=False)


def _labels(result: SweepResult, name: str) -> Any:
    return pl.Series([run.labels[name] for run in result.runs])


def draw(section: Section, result: SweepResult, words: Words) -> None:
    """Against the `let` with the most values, with a line for each setting of the others."""
    runs, table, figures = result.runs, result.table, _figures(result)[:3]
    across = max(runs[0].labels, key=lambda name: len({run.labels[name] for run in runs}))
    values = {run.labels[across]: run.values[across] for run in runs}
    is_numeric = all(isinstance(each, float) for each in values.values())
    places: dict[str, Any] = values if is_numeric else {text: at for at, text in enumerate(values)}
    lines: dict[str, list[int]] = {}
    for at in sorted(range(len(runs)), key=lambda at: places[runs[at].labels[across]]):
        lines.setdefault(_setting(runs[at], runs[at].labels.keys() - {across}), []).append(at)
    ticks = sorted(places, key=places.__getitem__)[:: 1 + (len(places) - 1) // 6]
    frontiers = [(run, points) for run in runs if (points := getattr(run.result, "points", None))]
    if not figures and not frontiers:
        return
    with plotting.chart(section, words, words("Runs compared"), panels=len(figures) or 1, height=3.3) as row:
        for axes, name in zip(row, figures, strict=False):
            for text, members in list(lines.items())[:_MOST_LINES]:
                x = [places[runs[at].labels[across]] for at in members]
                style = "o-" if is_numeric else "o"
                axes.plot(
                    x,
                    table[name].gather(members).cast(float).to_numpy(),
                    style,
                    label=plotting.label(text, 50) or None,
                )
            axes.set_xticks([places[text] for text in ticks], [plotting.label(text, 12) for text in ticks])
            axes.set(title=words.heading(name), xlabel=plotting.label(across))
        for run, points in [] if figures else frontiers[:_MOST_LINES]:
            row[0].plot(
                [each.versus for each in points],
                [each.objective for each in points],
                ".-",
                label=plotting.label(_setting(run), 50),
            )
            row[0].set(
                title=plotting.label(getattr(run.result, "goal", ""), 80),
                xlabel=words.heading(str(getattr(run.result, "versus", ""))),
            )
        plotting.shared_legend(row)
