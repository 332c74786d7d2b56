"""What is said of any optimum or frontier: how sure it is, and why there may be none."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from reliadsl.ir.results.base import Optimized, Shortfall
from reliadsl.reports import formats, plotting
from reliadsl.reports.content import Section
from reliadsl.reports.wording import Words


def say_no_plan(section: Section, result: Optimized, words: Words) -> None:
    if result.status == "unknown":
        section.say(words("What to do"), words("The search stopped before it found a plan or ruled one out."))
        return
    section.say(words("What to do"), words("Ease a requirement: no plan meets them all."))
    for each in result.conflict:
        section.say(words("What stands in the way"), *_shortfall(each, words))
    section.say(words("How sure we are"), words("It is proved that no plan exists."))


def _shortfall(each: Shortfall, words: Words) -> list[str]:
    said = [words("“{requirement}” cannot be met.", requirement=each.requirement)]
    if each.against:
        others = words.joined([f"“{text}”" for text in each.against])
        said = [
            words("“{requirement}” conflicts with {others}.", requirement=each.requirement, others=others)
        ]
    if each.nearest is not None:
        nearest = words.quantity(each.nearest, each.unit, 6, {"<=": 1, ">=": -1, "==": 0}[each.relation])
        where = f" ({each.member})" if each.member else ""
        said.append(words("The nearest value found is {nearest}.", nearest=nearest + where))
    return said


def say_certainty(section: Section, result: Optimized, words: Words, *more: str) -> None:
    if result.goal is None:
        sure = words("The plan was given, and has only been evaluated.")
    elif result.gap is None:
        sure = words("This is the best found. Its distance from the optimum is not proved.")
    elif result.gap == 0:
        sure = words("It is proved that no plan does better.")
    elif result.status == "optimal":
        sure = words(
            "It is proved that no plan does better by more than {gap}.", gap=words.percent(result.gap)
        )
    else:
        sure = words(
            "Not proved optimal: a plan up to {gap} better may exist.", gap=words.percent(result.gap)
        )
    stopped = {
        "time_limit": words("The time limit stopped the search."),
        "interrupt": words("The search was interrupted."),
    }
    scope = (
        words("That holds for each point, within its own limit.")
        if getattr(result, "versus", None) and result.gap is not None
        else ""
    )
    section.say(words("How sure we are"), sure, scope, stopped.get(result.stopped or "", ""), *more)


def say_steps(section: Section, points: Sequence[Any], axes: tuple[str, str], words: Words) -> None:
    """The knee, and what a step costs around it. `axes` names the objective and the other measure."""
    goal, other = axes

    def both(point: Any) -> str:
        figures = ((goal, point.objective), (other, point.versus))
        return ", ".join(f"{words.within(name)} {words.measure(name, value)}" for name, value in figures)

    knee = next((at for at, point in enumerate(points) if point.knee), None)
    advice = [words("Choose one of {n} plans, none of which another beats on both counts.", n=len(points))]
    if knee is not None:
        advice.append(
            words(
                "Returns fall away at point {point}: {figures}.", point=knee + 1, figures=both(points[knee])
            )
        )
    section.say(words("What to do"), *advice)
    section.say(
        words("The range"),
        words("From {first} to {last}.", first=f"({both(points[0])})", last=f"({both(points[-1])})"),
    )
    if knee is not None:
        step = formats.step(points[knee].versus, other)
        before, after = (words.measure(goal, points[at].marginal * step, 3) for at in (knee, knee + 1))
        sentence = words(
            "Each {step} of {other} moves {goal} by {before} just below it, and by {after} just above.",
            step=words.measure(other, step, 1),
            other=words.within(other),
            goal=words.within(goal),
            before=before,
            after=after,
        )
        section.say(words("What a step is worth"), sentence)


def draw_curve(
    section: Section, points: Sequence[Any], axes: tuple[str, str], words: Words, title: str
) -> None:
    x, y = [point.versus for point in points], [point.objective for point in points]
    with plotting.chart(section, words, title, panels=2, height=3.4) as (curve, slope):
        curve.plot(x, y, marker="o" if len(points) <= 60 else None)
        curve.set(xlabel=words.heading(axes[1]), title=words.heading(axes[0]))
        curve.set_ylim(bottom=min(0, *y))
        step = formats.step(max(x), axes[1])
        if len(points) > 1:
            slope.stairs([point.marginal * step for point in points[1:]], x, baseline=None, linewidth=1.6)
        per = words(
            "Change for each {step} of {other}",
            step=words.measure(axes[1], step, 1),
            other=words.within(axes[1]),
        )
        slope.set(xlabel=words.heading(axes[1]), title=per)
        steps = [point.marginal for point in points[1:] if point.marginal]
        if steps and max(steps) > 50 * min(steps):
            slope.set_yscale("log")
            slope.yaxis.set_major_formatter(lambda value, _: words.number(value, 1))
            slope.yaxis.set_minor_formatter(lambda *_: "")
        for at, point in enumerate(points, start=1):
            if point.knee:
                curve.plot(point.versus, point.objective, "o", color=plotting.RED, markersize=8)
                note = {"xytext": (9, 7), "textcoords": "offset points", "color": plotting.RED}
                curve.annotate(
                    words("Knee: point {point}", point=at), (point.versus, point.objective), **note
                )
                slope.axvline(point.versus, color=plotting.RED, linewidth=0.9, linestyle="--")
