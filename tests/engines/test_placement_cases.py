"""`place` as a study uses it: published results, existing devices, money, and what it says when it cannot."""

import csv
import itertools
import json
from pathlib import Path

import pytest

import reliadsl
from reliadsl.diagnostics import StudyError
from reliadsl.reports.terminal import summary
from tests.support.studies import ROOT

SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="needs the reference data")
LENGTHS = {"A": 1, "B": 2, "C": 4, "D": 3}


def line(*entries, fitted=None, tie=""):
    """A breaker and four sections in a row, with 100 kW at the end of each."""
    devices = {"A": "breaker"} | (fitted or {})
    rows = "".join(
        f"branch {name}: {at} -> {at + 1} {{ length = {km} km, device = {devices.get(name, 'none')} }}\n"
        f"load L{at + 1} at {at + 1} {{ customers = 10, demand = 100 kW, interruption_cost = 2 /kWh }}\n"
        for at, (name, km) in enumerate(LENGTHS.items())
    )
    block = "\n".join(entries)
    return (
        "use std.devices\ndevice knife extends switch { cost = 1000, lifetime = 10 yr, upkeep = 20 }\n"
        "feeder line {\nsource 0\ndefault branch { failure_rate = 0.1 /km/yr, repair_time = 5 h }\n"
        f"{rows}{tie}\n}}\n" + (f"place plan on line {{\n{block}\n}}\n" if entries else "")
    )


def plan(*entries, **network):
    return reliadsl.loads(line(*entries, **network)).run()["plan"]


def assessed(fitted, tie=""):
    return reliadsl.loads(line(fitted=fitted, tie=tie) + "assess a on line").run()["a"].ens


@needs_shared
@pytest.mark.parametrize("how", ["auto", "add", "remove", "staged", "milp"])
def test_the_thesis_example(how):
    results = reliadsl.load(SHARED / "cases" / "thesis_switches.rel", set={"how": how}).run()
    assert all(each.passed for each in results.expectations)
    assert results["fewest"].placed["at"].to_list() == ["S34", "S59"]
    assert results["fewest"].status == ("optimal" if how in ("auto", "milp") else "feasible")


@needs_shared
def test_the_published_case():
    assert all(
        each.passed for each in reliadsl.load(SHARED / "cases" / "published_switches.rel").run().expectations
    )


@needs_shared
@pytest.mark.parametrize("name", ["R3", "R5", "R7", "n1149"])
def test_every_published_optimum(name):
    folder = SHARED / "data" / "switch_allocation" / name
    text = (
        "use std.devices\nnetwork net { source grid, default branch { repair_time = 1 h }\n"
        'branches from "branches.csv", loads from "loads.csv" }\n'
        "place curve on net { candidates breaker on branches, minimize ens versus count }"
    )
    result = reliadsl.loads(text, folder=folder).run()["curve"]
    assert (result.status, result.method) == ("optimal", "dp")
    reached, best = {each["count"]: each["ens"] for each in result.points}, None
    for count, ens in list(csv.reader((folder / "optima.csv").read_text().splitlines()))[1:]:
        best = reached.get(int(count), best)
        assert best == pytest.approx(float(ens), abs=0.15)


@pytest.mark.parametrize("name", ["devices", "open_points"])
def test_the_examples(name):
    study = reliadsl.load(ROOT / "examples" / f"{name}.rel")
    results = study.run()
    assert not study.warnings and all(each.passed for each in results.expectations)
    analyses = {each: results[each] for each in study.analyses}
    assert not any(each.warnings for each in analyses.values())
    assert "optimal" in summary(analyses, (), {})
    json.dumps([each.to_dict() for each in analyses.values()], allow_nan=False)


@pytest.mark.parametrize("tie", ["", "source 9, tie T: 4 -- 9"])
@pytest.mark.parametrize(("existing", "bought"), list(itertools.product(["keep", "move", "ignore"], [0, 1])))
def test_existing_devices(existing, bought, tie):
    entries = "candidates knife on branches", "minimize ens", f"require count <= {bought}"
    result = plan(*entries, f"existing = {existing}", fitted={"B": "knife"}, tie=tie)
    layouts = itertools.combinations("BCD", bought + (existing != "ignore"))
    wanted = min(
        assessed(dict.fromkeys(each, "knife"), tie) for each in layouts if existing != "keep" or "B" in each
    )
    assert (result.status, result.count, result.investment) == ("optimal", bought, 1000 * bought)
    assert result.ens == pytest.approx(wanted)
    assert result.before.ens == pytest.approx(assessed({"B": "knife"}, tie))
    assert "A" not in result.removed["at"].to_list()


def test_a_move_is_listed_and_a_needless_one_is_not_made():
    entries = "candidates knife on branches", "minimize ens", "require count <= 0", "existing = move"
    moved = plan(*entries, fitted={"B": "knife"})
    assert moved.placed.select("at", "moved").rows() == [("C", True)]
    assert moved.removed["at"].to_list() == ["B"]
    assert plan(*entries, fitted={"C": "knife"}).placed.is_empty()
    idle = plan(entries[0], "minimize saifi", "existing = move", fitted={"B": "knife"})
    assert idle.placed.is_empty() and idle.removed.is_empty()


def test_cost_is_the_annuity_and_upkeep_plus_the_interruptions():
    result = plan("candidates knife on branches", "minimize cost", "discount_rate = 10 %")
    yearly = 162.745395 + 20
    layouts = (each for size in range(4) for each in itertools.combinations("BCD", size))
    assert result.cost == pytest.approx(
        min(2 * assessed(dict.fromkeys(e, "knife")) + yearly * len(e) for e in layouts)
    )
    assert result.device_cost == pytest.approx(yearly * result.count)


@pytest.mark.parametrize("method", ["auto", "milp", "add", "remove"])
def test_min_gain_stops_buying(method):
    # From 2,000 kWh, the best one, two and three switches save 560, 680 and 760 kWh.
    entries = "candidates knife on branches", "minimize ens", f"method = {method}"
    assert [plan(*entries, f"min_gain = {share} %").count for share in (3, 5, 10, 30)] == [3, 2, 1, 0]


def test_a_frontier_has_margins_a_knee_and_plans():
    points = plan("candidates knife on branches", "minimize ens versus investment").points
    assert [each["marginal"] for each in points] == pytest.approx([None, 0.56, 0.12, 0.08])
    assert [each["knee"] for each in points] == [False, True, False, False]
    assert [each["at"] for each in points[2]["placed"]] == ["C", "D"]
    turned = plan("candidates knife on branches", "minimize investment versus ens")
    assert [each["ens"] for each in turned.points] == pytest.approx([1240, 1320, 1440, 2000])
    assert "knee" in summary({"curve": turned}, (), {})


def test_best_and_worst():
    result = plan(
        "candidates knife on branches",
        "minimize count",
        "require ens <= best(ens) + 0.2 * (worst(ens) - best(ens))",
    )
    assert (result.count, result.requirements["limit"][0]) == (2, pytest.approx(1240 + 0.2 * 760))


@pytest.mark.parametrize("method", ["auto", "add"])
def test_an_impossible_limit_names_the_load_and_the_best_it_can_get(method):
    result = plan(
        "candidates knife on branches",
        "minimize count",
        "require dic(load = each) <= 3 h",
        f"method = {method}",
    )
    assert result.status == "infeasible"
    found = [(each.member, round(each.nearest, 9), each.proved) for each in result.conflict]
    assert found == [("L4", 5.0, True), ("L3", 3.8, True)]
    assert "for L4" in summary({"plan": result}, (), {})


def test_limits_that_conflict():
    result = plan(
        "candidates knife on branches", "minimize ens", "require count <= 1", "require ens <= 1300 kWh"
    )
    assert [(each.against, each.nearest) for each in result.conflict] == [
        (("ens <= 1300 kWh",), 3),
        (("count <= 1",), pytest.approx(1440)),
    ]


def test_the_matrix():
    (matrix,) = plan("matrix = true", fitted={"B": "knife", "D": "fuse"}).matrix
    assert matrix.assets == ("A", "B", "C", "D")
    assert matrix.hours == ((5, 1, 1, 0), (5, 5, 5, 0), (5, 5, 5, 0), (5, 5, 5, 5))


def test_a_later_plan_builds_on_an_earlier_one_that_can_be_pickled():
    cloudpickle = pytest.importorskip("cloudpickle")
    entries = "candidates knife on branches, minimize ens, require count <= 1"
    results = reliadsl.loads(line(entries) + f"place more on plan {{ {entries} }}").run()
    later = cloudpickle.loads(cloudpickle.dumps(results["more"]))
    assert later.before.ens == results["plan"].ens
    assert later.measure("ens") == pytest.approx(1320)


def test_the_milp_can_be_written(tmp_path: Path):
    study = reliadsl.loads(line("candidates knife on branches", "minimize ens", "require count <= 1"))
    study.export(tmp_path / "plan.lp", "lp")
    study.export(tmp_path / "plan.json", "ir")
    highs = pytest.importorskip("highspy").Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "plan.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(1440)


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ("minimize ens", "has no candidates"),
        ("candidates knife on branches", "has no objective"),
        ("candidates knif on branches, minimize ens", "no device `knif`"),
        ("candidates knife on [Z], minimize ens", "no branch `Z`"),
        ("candidates knife on loads, minimize ens", "goes on a branch"),
        ("candidates tie on [B], minimize ens", "joins two buses"),
        ("candidates knife N: 1 -- 2, minimize ens", "neither a tie"),
        ("candidates tie N: 1 -- 77, minimize ens", "no bus `77`"),
        ("candidates tie N: 1 -- 1, minimize ens", "to itself"),
        ("candidates tie N: 1 -- 3, candidates tie N: 1 -- 4, minimize ens", "already"),
        ("candidates tie N: 1 -- 3 { resistance = 1 ohm/km }, minimize ens", "needs a `length`"),
        ("candidates knife on [B] { price = 1 }, minimize ens", "no attribute `price`"),
        ("candidates knife on [B], minimize ens, require count(device = fuse) <= 1", "no device `fuse`"),
        ("candidates knife on [B], minimize count, min_gain = 1 %", "gains anything"),
        ("candidates knife on [B], minimize ens, points = 5", "only a frontier"),
        ("candidates knife on [B], candidates tie N: 1 -- 4, minimize ens, method = dp", "with ties"),
    ],
)
def test_mistakes(entries, message):
    with pytest.raises(StudyError) as raised:
        plan(entries)
    assert message in str(raised.value)


def test_a_taken_branch_is_no_candidate_unless_asked():
    text = line("candidates remote_switch on [B] {}", "minimize ens", fitted={"B": "knife"})
    study = reliadsl.loads(text)
    assert "device already" in study.warnings[0].message and study.run()["plan"].count == 0
    result = reliadsl.loads(text.replace("{}", "{ replace = true }")).run()["plan"]
    assert result.removed["device"].to_list() == ["knife"]
    assert result.ens == pytest.approx(assessed({"B": "remote_switch"}))
