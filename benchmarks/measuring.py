"""What the benchmarks share: running the command, and one line of the table."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).parents[1]
SHARED = Path(os.environ.get("RELIADSL_DATA", ROOT.parent / "shared"))
"""The folder with `cases/` and `data/`. Benchmarks that need it are left out where it is missing."""


class Row(NamedTuple):
    what: str
    measured: str
    target: str = ""
    met: bool | None = None


class Run(NamedTuple):
    seconds: float
    gigabytes: float
    output: str

    def analysis(self, name: str) -> Any:
        return json.loads(self.output)["analyses"][name]


def command(*arguments: object) -> Run:
    """Wall time and peak memory of one whole `reliadsl` command. Memory is measured on POSIX only."""
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        started = time.perf_counter()
        line = [sys.executable, "-m", "reliadsl", *map(str, arguments)]
        process = subprocess.Popen(line, stdout=output, stderr=errors)
        if hasattr(os, "wait4"):
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
        else:
            process.wait()
            peak = float("nan")
        seconds = time.perf_counter() - started
        output.seek(0)
        errors.seek(0)
        text = output.read().decode()
        if process.returncode not in (0, 1) or not text:
            raise RuntimeError(errors.read().decode())
        return Run(seconds, peak, text)


def median_run(*arguments: object, times: int = 3) -> Run:
    """After one run that warms the caches."""
    runs = [command(*arguments) for _ in range(times + 1)][1:]
    return sorted(runs)[times // 2]


def shared_case(name: str, folder: Path, *changes: tuple[str, str]) -> Path:
    """A copy of an acceptance study, less its `expect`s, with some text replaced."""
    text = (SHARED / "cases" / f"{name}.rel").read_text(encoding="utf-8").partition("\nexpect")[0]
    for old, new in (("../data", (SHARED / "data").resolve().as_posix()), *changes):
        text = text.replace(old, new)
    (folder / f"{name}.rel").write_text(text, encoding="utf-8")
    return folder / f"{name}.rel"
