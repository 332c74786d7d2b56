import json
import math
import pickle
import random
import threading

import numpy as np
import pytest
from scipy import stats

import reliadsl
from reliadsl.control import Control
from reliadsl.engines.context import Context
from reliadsl.engines.simulation import run, simulator
from reliadsl.reports.terminal import summary
from tests.support import slow_faults
from tests.support.grids import network_text, random_grid
from tests.support.studies import ROOT, village


def line(repair="4 h", rate=3, *entries):
    return (
        "use std.devices\nfeeder f { source 0\n"
        f"branch a: 0 -> 1 {{ device = breaker, failure_rate = {rate} /yr, repair_time = {repair} }}\n"
        "load 1 { customers = 10, demand = 50 kW }, load far at 1 { customers = 30 } }\n"
        f"simulate s on f {{ {', '.join(entries)} }}\n"
    )


def simulation(text, **options):
    return reliadsl.loads(text).run(**options)["s"]


def near(table, name, truth):
    found, error = table[name].to_numpy(), table[f"{name}_error"].to_numpy()
    return (abs(found - np.asarray(truth)) <= 4.5 * error + 1e-9).all()


@pytest.mark.parametrize("seed", range(40))
def test_means_meet_assess(seed, monkeypatch):
    monkeypatch.setattr(simulator, "GROUPS_AT_ONCE", 3 if seed % 2 else 1024)
    text = network_text(random_grid(random.Random(seed))) + "assess a on grid\nsimulate s on grid"
    results = reliadsl.loads(text).run()
    found, exact = results["s"], results["a"]
    for name in ("saifi", "saidi", "ens"):
        assert getattr(found, name) == pytest.approx(
            getattr(exact, name), abs=4.5 * getattr(found, f"{name}_error") + 1e-9
        )
        assert near(found.feeders, name, exact.feeders[name])
    assert near(found.loads, "frequency", exact.loads["frequency"])
    assert near(found.loads, "duration", exact.loads["duration"])
    json.dumps(found.to_dict(), allow_nan=False)
    assert "years; ±" in summary(results, (), {})


@pytest.mark.parametrize("seed", range(12))
def test_random_repairs_meet_the_graph_search(seed):
    """The repair's mean, 3.5 h, is below some switching times that its longest draws outlast."""
    grid = random_grid(random.Random(seed), most=8)
    for asset in grid.assets:
        asset.repair = 3.5
    text = network_text(grid).replace("repair_time = 3.5 h", "repair_time = uniform(0 h, 7 h)")
    loads = simulation(text + "simulate s on grid { years = 40_000, dmic_limit = 1.5 h }").loads
    frequency, duration, long = np.zeros((3, len(grid.loads)))
    for asset in grid.assets:
        for rate, fault in (
            (asset.rate, slow_faults.permanent_fault),
            (asset.temporary, slow_faults.temporary_fault),
        ):
            for load, most in enumerate(fault(grid, asset.branch, 7.0)):
                if most is not None and most > grid.sustained:
                    frequency[load] += rate * (7 - grid.sustained) / 7
                    duration[load] += rate * ((most**2 - grid.sustained**2) / 2 + most * (7 - most)) / 7
                    long[load] += rate * (most > 1.5) * 5.5 / 7
    order = [int(name[1:]) for name in loads["id"]]
    assert near(loads, "frequency", frequency[order])
    assert near(loads, "duration", duration[order])
    assert near(loads, "longest_chance", 1 - np.exp(-long[order]))


def test_a_fixed_repair_gives_poisson_percentiles_and_chances():
    result = simulation(
        line("4 h", 3, "years = 200_000, saifi_limit = 5, saidi_limit = 16 h, fic_limit = { far: 2 }")
    )
    counts = stats.poisson(3).ppf([0.5, 0.9, 0.95, 0.99])
    assert result.percentiles["value"].to_list() == pytest.approx([*counts, *(4 * counts), *(200 * counts)])
    assert result.loads["duration_p99"].to_list() == [4 * counts[-1]] * 2
    assert result.measure("ens", load="1", percentile=0.9) == 200 * counts[1]
    assert result.measure("saifi", percentile=0.04) == 0
    assert near(result.limits, "chance", stats.poisson(3).sf([5, 4, 2]))
    assert result.measure("chance") == result.measure("chance", limit="saidi", feeder="f")
    assert result.loads["frequency_chance"].null_count() == 1
    assert result.histogram.group_by("index").sum()["share"].to_list() == pytest.approx([1] * 3)


def test_the_longest_interruption_follows_its_closed_form():
    """P(DMIC <= t) = exp(-rate * P(repair > t))."""
    loads = simulation(line("exponential(mean = 4 h)", 3, "years = 400_000")).loads
    for share in (50, 90, 99):
        assert loads[f"longest_p{share}"][0] == pytest.approx(
            -4 * math.log(-math.log(share / 100) / 3), rel=0.012
        )


def test_intervals_cover_the_truth_as_often_as_they_claim():
    text = line("exponential(mean = 4 h)", 2, "years = 2000, saidi_limit = 15 h, percentiles = [90 %]")
    study, runs = reliadsl.loads(text.replace("source 0", "source 0, sustained_after = 0 h")), 200
    counts = np.arange(1, 40)

    def beyond(hours):
        return stats.poisson.pmf(counts, 2) @ stats.gamma.sf(hours, counts, scale=4)

    covered = np.zeros(3)
    for seed in range(runs):
        result = study.run(seed=seed, jobs=1)["s"]
        _, _, chance, error = result.limits.row(0)
        *_, low, high = result.percentiles.row(1)
        covered += [
            abs(result.saidi - 8) <= 1.96 * result.saidi_error,
            abs(chance - beyond(15)) <= 1.96 * error,
            beyond(high) <= 0.1 <= beyond(low),
        ]
    low, high = stats.binom.interval(0.999, runs, 0.95)
    assert low <= covered.min() <= covered.max() <= high


def test_a_year_of_a_plan_has_that_years_rates():
    results = reliadsl.loads(village() + "simulate first on plan { year = 1 }\nsimulate last on plan").run()
    assert (results["first"].year, results["last"].year) == (1, 3)
    planned = results["plan"].years["saifi"]
    for name, saifi in (("first", planned[0]), ("last", planned[-1])):
        assert results[name].saifi == pytest.approx(saifi, abs=4 * results[name].saifi_error)


def test_what_was_never_seen_is_not_reported_as_zero():
    results = reliadsl.loads(line("4 h", 1e-9, "years = 100, saidi_limit = 1 h")).run()
    result = results["s"]
    assert (result.saidi_error, result.loads["duration_error"][0]) == (None, None)
    assert result.limits["chance_error"][0] > 0
    assert len(result.warnings) == 3
    assert "below 3 %" in summary(results, (), {}).replace("3.0", "3")


def test_an_interrupt_keeps_the_years_so_far():
    program = reliadsl.loads(line("4 h", 3, "years = 1e9"))._program
    interrupt = threading.Event()
    interrupt.set()
    result = run(program.analyses["s"], Context(program.networks["f"], Control(interrupt=interrupt)))
    assert result.stopped == "interrupt"
    assert result.warnings[0].startswith(f"interrupted after {result.years:,} of")
    assert result.saifi == pytest.approx(3, abs=4 * result.saifi_error)


def test_the_seed_alone_decides_the_result():
    text = line("lognormal(4 h, 3 h)", 3, "years = 30_000")
    one, three, other = (simulation(text, **each) for each in ({"jobs": 1}, {"jobs": 3}, {"seed": 1}))
    assert one.to_dict() | {"seconds": 0} == three.to_dict() | {"seconds": 0}
    assert one.saidi != other.saidi
    assert pickle.loads(pickle.dumps(one)).measure("dmic", load="far") == one.loads["longest"][1]


def test_the_example_runs_clean():
    study = reliadsl.load(ROOT / "examples" / "bad_year.rel")
    results = study.run()
    assert results.ok
    assert not study.warnings and not any(each.warnings for each in results.values())
