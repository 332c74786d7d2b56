import re
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings

import reliadsl
from reliadsl.testing import networks, quantities
from tests.cli.test_commands import cli
from tests.support.studies import ROOT

WRONG = """use std.devices
use "lib/times.rel"
let rate = 0.1 /km/yr
equipment overhead { failure_rate = rate, repair_time = repair }
equipment unused { failure_rate = 1 /yr, repair_time = 1 h }
device sluggish { kind = switch, switching_time = 3 h }  # Meant to be 3 min.

property "automation <never> hurts" {
  given manual = any_network(equipment = [overhead], devices = [switch, breaker], branches = 1..30)
  given rate = any(0.01 /km/yr, 2 /km/yr)
  network automated extends manual { change branches where device == switch { device = sluggish } }
  assess before on manual
  assess after on automated
  expect after.saidi <= before.saidi
}

property "what is assumed holds" {
  given n = any(1..20), given how = any([auto, milp])
  assume n > 10
  expect n >= 11 and how in [auto, milp]
}

expect rate < 1 /km/yr
"""


@pytest.fixture
def library(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "times.rel").write_text("let repair = 4 h")

    def save(text):
        (tmp_path / "assets.rel").write_text(text)
        return "assets.rel"

    return save


def test_a_wrong_library_fails_with_a_tiny_study_that_fails_alone(library, tmp_path):
    outcome = cli("test", library(WRONG), "--junit", "junit.xml", "--jobs", 1)
    assert outcome.exit_code == 1
    assert outcome.stdout.endswith("2 passed, 1 failed\n")
    (study,) = (tmp_path / "counterexamples").iterdir()
    text = study.read_text()
    assert 1 <= len(re.findall(r"^ *branch ", text, re.MULTILINE)) <= 3
    assert "let rate = 0.01 /km/yr" in text
    assert "unused" not in text
    alone = cli("run", study)
    assert (alone.exit_code, "FAILED  expect after.saidi <= before.saidi" in alone.stdout) == (1, True)

    report = ElementTree.parse(tmp_path / "junit.xml").getroot()
    assert (report.get("tests"), report.get("failures"), report.get("errors")) == ("3", "1", "0")
    assert report.find(".//testcase[failure]").get("name") == "automation <never> hurts"

    assert cli("test", ".", "--jobs", 1).stdout.endswith("2 passed, 1 failed\n")
    assert study.read_text() == text
    assert sorted(each.name for each in tmp_path.iterdir()) == [
        "assets.rel",
        "counterexamples",
        "junit.xml",
        "lib",
    ]


def test_the_corrected_library_passes(library):
    assert cli("test", library(WRONG.replace("3 h", "3 min")), "--examples", 15).exit_code == 0


def test_a_property_that_tests_nothing_fails(library):
    outcome = cli("test", library('property "p" { given n = any(1..5), assume n > 9, expect n > 0 }'))
    assert (outcome.exit_code, "no example met its assumptions" in outcome.stdout) == (1, True)


def test_a_value_that_is_refused_is_a_counterexample(library, tmp_path):
    text = 'property "p" { given n = any(0..9), equipment e { repair_time = (5 - n) * h }, expect n >= 0 }'
    assert "`repair_time` cannot be negative" in cli("test", library(text)).stdout
    assert "let n = 6" in next((tmp_path / "counterexamples").iterdir()).read_text()


@pytest.mark.parametrize(
    ("old", "new", "message", "marked"),
    [
        ("expect after.saidi", "expect after.sadi", "there is no measure `sadi`", "sadi"),
        ("[overhead]", "[overhed]", "there is no equipment `overhed`", "[overhed]"),
        ("branches = 1..30", "branches = 30..1", "must run upwards", "30..1"),
        ("2 /km/yr)", "2 h)", "cannot range between", "2 h"),
        ("any(1..20)", "3", "a `given` says what to draw from", "3"),
        (
            "  expect n >= 11 and how in [auto, milp]\n",
            "",
            "expects nothing",
            'property "what is assumed holds"',
        ),
        ("let rate = 0.1 /km/yr", "let rate = 1..2", "a range stands only in a `given`", "1..2"),
    ],
)
def test_a_mistake_in_a_property_is_an_error_at_its_own_place(library, old, new, message, marked):
    with pytest.raises(reliadsl.StudyError) as caught:
        reliadsl.load(library(WRONG.replace(old, new)))
    (found,) = caught.value.diagnostics
    assert (message in found.message, found.span.text) == (True, marked)
    assert cli("test", "assets.rel").exit_code == 2


def test_every_standard_library_has_properties_that_hold():
    counts = [len(reliadsl.load(path)._program.properties) for path in (ROOT / "stdlib").glob("*.rel")]
    assert min(counts) >= 2
    assert sum(counts) >= 15
    outcome = cli("test", ROOT / "stdlib", "--examples", 8, "--jobs", 1)
    assert (outcome.exit_code, outcome.stdout.endswith(f"{sum(counts)} passed, 0 failed\n")) == (0, True)


@settings(max_examples=25)
@given(networks("grid", equipment=["rbts_line"], devices=["fuse"], branches=(3, 9)), quantities(1, 5, "h"))
def test_the_public_strategies_draw_studies_that_run(grid, time):
    text = f"use std.rbts\nlet time = 0 h\n{grid}\nassess a on grid\nexpect time >= 1 h and time <= 5 h"
    results = reliadsl.loads(text, set={"time": time}).run()
    assert results.ok
    assert 3 <= grid.count("branch ") <= 9
    assert 0 < results["a"].saifi <= 0.065 * 8 * 9


def test_libraries_are_found_on_the_search_path(tmp_path, monkeypatch):
    (tmp_path / "company").mkdir()
    (tmp_path / "company" / "assets.rel").write_text("let answer = 42")
    with pytest.raises(reliadsl.StudyError, match="RELIADSL_PATH"):
        reliadsl.loads("use company.assets")
    monkeypatch.setenv("RELIADSL_PATH", str(tmp_path))
    for use in ("company.assets", '"company/assets.rel"'):
        assert reliadsl.loads(f"use {use}\nexpect answer == 42").run().ok


def test_a_given_that_nothing_reads_gets_a_warning():
    study = reliadsl.loads('property "p" { given n = any(1..3), given spare = any(1..3), expect n > 0 }')
    assert [each.message for each in study.warnings] == ["`spare` is never used"]
