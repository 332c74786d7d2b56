"""`place` on the published switch allocation networks and on a real utility's, with the heuristics."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.measuring import SHARED, Row, command, median_run, shared_case

HEURISTICS = ("add", "remove", "staged")


def _published(folder: Path, name: str, *entries: str) -> Path:
    data = (SHARED / "data" / "switch_allocation" / name).resolve().as_posix()
    study = folder / f"{name}.rel"
    study.write_text(
        f"use std.devices\nnetwork net {{\nsource grid\ndefault branch {{ repair_time = 1 h }}\n"
        f'branches from "{data}/branches.csv"\nloads from "{data}/loads.csv"\n}}\n'
        f"place plan on net {{ candidates breaker on branches, {', '.join(entries)} }}\n",
        encoding="utf-8",
    )
    return study


def _mux(folder: Path, *entries: str) -> Path:
    study = shared_case("mux_maintenance", folder)
    network = study.read_text(encoding="utf-8").partition("assess today")[0]
    block = ", ".join(
        ["candidates remote_switch on branches", "minimize ens", "require count <= 10", *entries]
    )
    study.write_text(f"{network}place plan on mux {{ {block} }}\n", encoding="utf-8")
    return study


def _behind(what: str, plans: dict[str, Any], best: float) -> Row:
    found = (
        f"`{name}` +{plan['ens'] / best - 1:.2%} in {plan['seconds']:.1f} s" for name, plan in plans.items()
    )
    return Row(f"{what}: the heuristics' energy not supplied, above the optimum", ", ".join(found))


def _heuristics(folder: Path, name: str, count: int, points: list[Any]) -> Row:
    goal = "minimize ens", f"require count <= {count}"
    plans = {
        method: command("run", _published(folder, name, *goal, f"method = {method}"), "--json").analysis(
            "plan"
        )
        for method in HEURISTICS
    }
    return _behind(f"`{name}`, {count} switches", plans, min(p["ens"] for p in points if p["count"] <= count))


def rows(folder: Path) -> Iterator[Row]:
    if not (SHARED / "data").is_dir():
        return
    plan = median_run("run", _published(folder, "n1149", "minimize ens versus count"), "--json").analysis(
        "plan"
    )
    with (SHARED / "data" / "switch_allocation" / "n1149" / "optima.csv").open(encoding="utf-8") as file:
        optima = [(int(count), float(ens)) for count, ens in list(csv.reader(file))[1:]]
    off = max(
        abs(min(p["ens"] for p in plan["points"] if p["count"] <= count) - ens) for count, ens in optima
    )
    measured = f"{plan['seconds']:.2f} s, within {off:.2f} kWh of all {len(optima):,} published optima"
    yield Row(
        "`n1149`, every count, the analysis alone", measured, "0.3 s", plan["seconds"] <= 0.3 and off <= 0.15
    )
    for count in (10, 100):
        yield _heuristics(folder, "n1149", count, plan["points"])

    study = _published(folder, "bauru", "minimize ens versus count", "require count <= 500")
    run = median_run("run", study, "--json", times=1)
    plan = run.analysis("plan")
    met = plan["status"] == "optimal" and run.seconds <= 10 and run.gigabytes <= 2
    measured = f"{run.seconds:.1f} s, {run.gigabytes:.2f} GB"
    yield Row("`bauru`, 0 to 500 switches, the whole command", measured, "10 s, 2 GB", met)
    yield _heuristics(folder, "bauru", 500, plan["points"])

    run = command("run", _mux(folder), "--json")
    plan = run.analysis("plan")
    measured = f"{run.seconds:.1f} s, gap {plan['gap']:.4%}, by `{plan['method']}`"
    what = "mux with its ties and devices, 10 more remote switches on any branch, the whole command"
    yield Row(what, measured, "60 s, gap 1 %", run.seconds <= 60 and plan["gap"] <= 0.01)
    plans = {
        name: command("run", _mux(folder, f"method = {name}"), "--json").analysis("plan")
        for name in HEURISTICS
    }
    yield _behind("mux, 10 remote switches", plans, plan["ens"])
