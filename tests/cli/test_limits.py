"""Past a limit, or on a hostile machine, the command refuses quickly, under caps on memory and time."""

import os
import subprocess

import pytest

from tests.cli.test_commands import COMMAND
from tests.support.studies import FIRST, village

resource = pytest.importorskip("resource")
MANY_LEVELS = "".join(f"level k{n}\n" for n in range(3000))
GENERATED = "use std.devices\nnetwork n { generate g { customers = 1e6, transformers = 1, %s } }\n"


def capped(*arguments, file_bytes=None, **options):
    def limit():
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
        resource.setrlimit(resource.RLIMIT_DATA, (3 << 30, 3 << 30))
        if file_bytes:
            resource.setrlimit(resource.RLIMIT_FSIZE, (file_bytes, file_bytes))

    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    done = subprocess.run([*COMMAND, *map(str, arguments)], text=True, preexec_fn=limit, **streams)
    assert "Traceback" not in done.stderr
    return done


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#" * 21_000_000, "larger than the limit of 20 MB"),
        ("let a = " + "[" * 50_000 + "]" * 50_000, "nested too deeply"),
        ("network n {" + "feeder f {" * 20_000 + "}" * 20_001, "cannot stand"),
        ("let a = 9 ^ 9 ^ 9 ^ 9", "no finite value"),
        ("let a = 0 / 0", "divides by zero"),
        ("equipment e { repair_time = nan }", "`nan` is not defined"),
        (village().replace("0.2 /km/yr", "1e300 /km/yr"), "cannot be more than"),
        (village().replace("horizon = 3 yr", "horizon = 1e9 yr"), "cannot be more than 100 yr"),
        (village("minimize cost versus saifi, points = 1e9"), "cannot be more than 1000"),
        (village("sweep limit = evenly(1, 2, 1e9)"), "count from 2 to 10,000"),
        (GENERATED % "sections = 1e12", "cannot be more than"),
        (
            f"equipment e {{\n{MANY_LEVELS}}}\n"
            + GENERATED % "sections = 5000, section_equipment = e"
            + "maintain m on n { horizon = 100 yr }",
            "levels, years and assets",
        ),
        (
            "use std.fleets\nstock s on substation_transformers { horizon = 1 yr, max_histories = 1e14 }",
            "more than",
        ),
        ("feeder f { source 0, branch b: 0 -> 1 }\nassess a on f", "has no customers"),
    ],
    ids=range(14),
)
def test_what_is_past_a_limit_is_refused(tmp_path, text, message):
    (tmp_path / "study.rel").write_text(text)
    done = capped("run", tmp_path / "study.rel")
    assert (done.returncode, message in done.stderr) == (2, True)


def test_a_long_chain_of_files_is_refused(tmp_path):
    for number in range(60):
        (tmp_path / f"{number}.rel").write_text(f'use "{number + 1}.rel"')
    assert "more than 50 deep" in capped("check", tmp_path / "0.rel").stderr


@pytest.mark.parametrize("room", [1000, 6000, 40_000])
def test_a_full_disk_is_an_error_that_spoils_no_earlier_output(tmp_path, room):
    (tmp_path / "report.html").write_text("earlier")
    done = capped("run", FIRST, "--out", tmp_path, "--only", "today", file_bytes=room // 2)
    assert (done.returncode, "cannot write" in done.stderr) == (2, True)
    assert (tmp_path / "report.html").read_text() == "earlier"
    assert not list(tmp_path.rglob(".reliadsl-*"))


def test_a_folder_that_cannot_be_written_is_refused_before_any_work():
    done = capped("run", FIRST, "--out", FIRST / "results")
    assert (done.returncode, done.stdout, "cannot write" in done.stderr) == (2, "", True)


def test_a_closed_pipe_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    done = capped("run", FIRST, "--only", "today", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_console_that_lacks_a_names_letters_still_gets_the_result(tmp_path):
    (tmp_path / "study.rel").write_text(village().replace("farms", "農場"), encoding="utf-8")
    done = capped(
        "run", tmp_path / "study.rel", "--only", "today", env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert (done.returncode, "\\u8fb2\\u5834" in done.stdout) == (0, True)
