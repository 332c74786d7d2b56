"""The default maintenance method beside the paper's model, on a real utility's network."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import SHARED, Row, command, median_run, shared_case


def rows(folder: Path) -> Iterator[Row]:
    if not SHARED.exists():
        return
    study = shared_case("mux_maintenance", folder, ("method = how", "method = how, time_limit = 120 s"))
    run = median_run("run", study, "--json")
    auto = run.analysis("plan")
    solved = f"{auto['seconds']:.2f} s, gap {auto['gap']:.4%}; whole command {run.seconds:.1f} s"
    yield Row("mux, 3 years: the solve", solved, "1 s", auto["seconds"] <= 1 and auto["status"] == "optimal")
    plans = [
        command("run", study, "--json", "--set", f"tightness={share} %").analysis("plan")
        for share in range(0, 101, 10)
    ]
    slowest, proved = (
        max(plan["seconds"] for plan in plans),
        all(plan["status"] == "optimal" for plan in plans),
    )
    yield Row(
        "mux, tightness 0 % to 100 %: the slowest of 11", f"{slowest:.2f} s", "1 s", slowest <= 1 and proved
    )
    milp = command("run", study, "--json", "--set", "how=milp").analysis("plan")
    ratio = milp["seconds"] / auto["seconds"]
    stopped = f"stopped at {milp['seconds']:.0f} s with gap {milp['gap']:.1%}: {ratio:,.0f} times as long"
    yield Row("mux, `method = milp`", stopped, "100 times", ratio >= 100)
