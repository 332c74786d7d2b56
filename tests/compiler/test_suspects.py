import pytest

from tests.cli.test_commands import cli
from tests.support.studies import FIRST, ROOT


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        (
            "  level trim",
            "  level paint { multiplier = 0.95, cost = 1000 /km }\n  level trim",
            "`paint` costs more than `trim`",
        ),
        ("multiplier = 0.9,", "multiplier = 1.9,", "`trim` costs more than `none` and does no more"),
        ("0.2 /km/yr", "0.2 /m/yr", "a `failure_rate` of 200 /km/yr is hundreds of times the usual"),
        ("length = 4 km", "length = 4 km, failure_rate = 15 /yr", "the `failure_rate` of `lane` is hundreds"),
        (
            "length = 4 km",
            "equipment = none",
            "the device on `lane` protects nothing: nothing behind it ever",
        ),
        ("load farms", "load farms at school", "the device on `lane` protects nothing: there is no load"),
        ("let limit", "let spare = 3\nlet limit", "`spare` is never used"),
        (
            "assess today",
            "network grown extends village { branch new: school -> park { length = 1 km } }\nassess today",
            "nothing gives `new` a failure rate",
        ),
    ],
)
def test_check_warns_of_a_suspect_model_and_run_does_not(tmp_path, old, new, warning):
    path = tmp_path / "study.rel"
    path.write_text(FIRST.read_text().replace(old, new))
    outcome = cli("check", path)
    assert (outcome.exit_code, outcome.stdout.rstrip().endswith("no errors, 1 warning")) == (0, True)
    assert warning in outcome.stderr
    assert "warning" not in cli("run", path, "--only", "today").stderr


@pytest.mark.parametrize(
    "path",
    [*sorted(ROOT.glob("stdlib/*.rel")), *sorted(ROOT.glob("examples/**/*.rel"))],
    ids=lambda p: p.stem,
)
def test_nothing_that_ships_is_suspect(path):
    assert cli("check", path).stderr == ""


@pytest.mark.parametrize(("target", "warnings"), [("village", 1), ("mine", 0)])
def test_hiding_a_name_that_a_used_network_reads_is_not_an_override(tmp_path, target, warnings):
    (tmp_path / "base.rel").write_text(FIRST.read_text())
    (tmp_path / "study.rel").write_text(
        'use "base.rel"\nequipment overhead { failure_rate = 1 /yr, repair_time = 1 h }\n'
        "network mine { source s, branch b: s -> t { equipment = overhead, device = fuse }\n"
        f"load t {{ customers = 1 }} }}\nassess it on {target}"
    )
    assert cli("check", tmp_path / "study.rel").stderr.count("keep their own `overhead`") == warnings
