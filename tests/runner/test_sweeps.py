import json

import pytest

import reliadsl
from tests.cli.test_commands import cli
from tests.support.studies import village

HEAD = "let rate = 0.2 /km/yr\nlet how = auto\nlet years = 3 yr\n"


def study(*entries):
    text = village("minimize cost", "require saifi <= limit * today.saifi", "method = how", *entries)
    return HEAD + text.replace("= 0.2 /km/yr", "= rate").replace("horizon = 3 yr", "horizon = years")


def test_each_run_of_a_grid_equals_the_study_with_those_values_set():
    results = reliadsl.loads(
        study("sweep rate = [0.1 /km/yr, 0.4 /km/yr]", "sweep limit = evenly(1, 2, 3)")
    ).run()
    runs = results["plan"].runs
    assert [run.values for run in runs] == [{"rate": r, "limit": x} for r in (0.1, 0.4) for x in (1, 1.5, 2)]
    for run in runs:
        alone = reliadsl.loads(study(), set=run.labels).run()["plan"]
        assert (run.result.cost, run.result.schedule) == (alone.cost, alone.schedule)
    assert results["today"].saifi == reliadsl.loads(study()).run("today")["today"].saifi
    assert results["plan"].table["cost"].to_list() == [run.result.cost for run in runs]


def test_values_are_in_the_units_of_results():
    runs = (
        reliadsl.loads(study("sweep years = [12 month]", "sweep how = [auto, milp]"))
        .run()
        .to_dict()["analyses"]["plan"]["runs"]
    )
    assert [run["values"] for run in runs] == [{"years": 8760, "how": "auto"}, {"years": 8760, "how": "milp"}]
    assert [run["result"]["method"] for run in runs] == ["auto", "milp"]


def test_failed_runs_do_not_lose_the_others(tmp_path):
    path = tmp_path / "study.rel"
    path.write_text(
        study("sweep years = [0 yr, 11 yr, 2 yr]", "sweep limit = [0, 9]").replace("how = auto", "how = dp")
    )
    outcome = cli("run", path, "--json")
    runs = json.loads(outcome.stdout)["analyses"]["plan"]["runs"]
    assert outcome.exit_code == 1
    assert [run["result"] and run["result"]["status"] for run in runs] == [
        None,
        None,
        "infeasible",
        None,
        "infeasible",
        "optimal",
    ]
    assert "must be more than zero" in runs[0]["error"]
    assert "would pass its limit" in runs[3]["error"]
    assert "run 4 failed" in cli("run", path).stdout


def test_an_analysis_that_refuses_does_not_lose_the_others():
    with pytest.raises(reliadsl.StudyError) as caught:
        reliadsl.loads(study("max_states = 1"), set={"how": "dp"}).run()
    assert list(caught.value.results) == ["today"]


def test_an_expectation_holds_for_every_run_or_for_one():
    text = study("sweep limit = [1, 2]") + "expect plan.saifi(run = 1) <= 1.2\nexpect plan.saifi <= 1.2"
    assert [(each.passed, each.note) for each in reliadsl.loads(text).run().expectations] == [
        (True, None),
        (False, "run 2"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (study("sweep limt = [1]"), "there is no `let limt` to sweep"),
        (study("sweep limit = 1"), "needs a list of values"),
        (study("sweep limit = [1], sweep limit = [2]"), "swept twice"),
        (study("sweep limit = [1 km]"), "no run of `plan` compiles"),
        (
            study("sweep limit = evenly(1, 2, 200), sweep rate = evenly(rate, rate, 200)"),
            "more than 10,000 runs",
        ),
        (
            study("sweep limit = [1]")
            + "maintain b on village { horizon = 1 yr, require cost <= plan.cost }",
            "is a sweep",
        ),
        (study() + "expect plan.cost(run = 1) > 0", "cannot be filtered by `run`"),
    ],
    ids=range(7),
)
def test_what_cannot_be_swept(text, message):
    with pytest.raises(reliadsl.StudyError, match=message):
        reliadsl.loads(text)
