"""Reports, a sweep on one and on two workers, and the standard libraries' properties."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import ROOT, SHARED, Row, command, shared_case


def rows(folder: Path) -> Iterator[Row]:
    seconds = command("test", ROOT / "stdlib").seconds
    yield Row("`reliadsl test stdlib`", f"{seconds:.1f} s", "45 s", seconds <= 45)
    if not SHARED.exists():
        return
    study, times = shared_case("mux_maintenance", folder), []
    for _ in range(3):
        shutil.rmtree(folder / "out", ignore_errors=True)
        times.append(command("run", study, "--out", folder / "out").seconds)
    seconds, size = sorted(times)[1], (folder / "out" / "report.html").stat().st_size / 1e6
    yield Row(
        "mux: solve and write every report",
        f"{seconds:.1f} s, {size:.1f} MB",
        "5 s, 3 MB",
        seconds <= 5 and size <= 3,
    )
    # Each run's result must be sent back, which quick runs repay less well than slow ones.
    for years, loosest, runs in ((5, 80, 160), (15, 2, 80)):
        sweep = f"sweep tightness = evenly({loosest / 40} %, {loosest} %, {runs})"
        changes = ("method = how", sweep), ("horizon = 3", f"horizon = {years}")
        study = shared_case("mux_maintenance", folder, *changes)
        one, two = (command("run", study, "--jobs", jobs).seconds for jobs in (1, 2))
        measured = f"{one:.1f} s on one worker, {two:.1f} s on two: {one / two:.2f} times as fast"
        yield Row(f"mux, {years} years: a sweep of {runs} runs", measured, "1.7 times", one / two >= 1.7)
