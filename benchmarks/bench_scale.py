"""Whole commands on large synthetic networks, and on a small study."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import ROOT, Row, Run, command, first_run, median_run
from benchmarks.networks import limit, write_study


def _row(what: str, run: Run, seconds: float | None = None, gigabytes: float | None = None) -> Row:
    plan = run.analysis("plan")
    measured = f"{run.seconds:.1f} s, {run.gigabytes:.2f} GB, gap {plan['gap']:.4%}"
    if seconds is None:
        return Row(what, measured)
    met = plan["status"] == "optimal" and run.seconds <= seconds and run.gigabytes <= (gigabytes or 1e9)
    return Row(what, measured, f"{seconds} s" + (f", {gigabytes} GB" if gigabytes else ""), met)


def rows(folder: Path) -> Iterator[Row]:
    check = median_run("check", ROOT / "examples" / "first.rel", times=5).seconds
    yield Row("`check` on the first example", f"{check:.2f} s", "0.6 s", check <= 0.6)
    check = median_run("check", ROOT / "examples" / "town" / "town.rel", times=5).seconds
    yield Row("`check` on a small study with tables", f"{check:.2f} s", "0.6 s", check <= 0.6)
    first = ROOT / "examples" / "first.rel"
    warm, cold = median_run("run", first, times=5).seconds, first_run("run", first).seconds
    yield Row(
        "`run` on the first example",
        f"{warm:.1f} s; {cold:.1f} s with every cache empty",
        "2 s when warm",
        warm <= 2,
    )
    for shape, feeders, chain in (("bushy", 50, False), ("chains 30,000 deep", 3, True)):
        study = write_study(folder, 100_000, feeders=feeders, chain=chain, ties=500)
        small = median_run("run", study, "--json")
        yield _row(f"100,000 assets, 500 ties, 3 years, {shape}", small, 10, 1)
        large = command(
            "run", write_study(folder, 1_000_000, feeders=10 * feeders, chain=chain, ties=5000), "--json"
        )
        ratio = large.seconds / small.seconds
        measured = f"{_row('', large).measured}: {ratio:.1f} times as long"
        yield Row("ten times the assets and ties", measured, "12 times", ratio <= 12)
    for what, goals in (
        ("least cost", f"minimize cost\n{limit('saifi', 0.01)}"),
        ("best SAIFI within a yearly budget", "minimize saifi\nrequire preventive_cost <= 60_000"),
    ):
        study = write_study(folder, 2000, feeders=2, ties=4, levels=3, years=10, goals=goals)
        yield _row(f"2,000 assets, 3 levels, 10 years, {what}", median_run("run", study, "--json"), 10)
    goals = f"minimize cost\n{limit('saifi(feeder = each)')}\nrequire preventive_cost <= 8_400_000"
    study = write_study(folder, 1_000_000, feeders=500, ties=1000, goals=goals)
    what = "1,000,000 assets on 500 feeders, each with a SAIFI limit, under one binding yearly budget"
    yield _row(what, command("run", study, "--json"), 60, 4)
