import json
import pickle
import threading

import numpy as np
import pytest
from scipy import stats

import reliadsl
from reliadsl.control import Control
from reliadsl.engines import spares
from reliadsl.engines.context import Context
from reliadsl.engines.sampling import encode, time_left
from reliadsl.engines.spares import sampler
from reliadsl.ir import distributions as laws
from tests.support.slow_fleets import PAPER, Chain, history
from tests.support.studies import ROOT

ESTIMATES = ("unavailability", "frequency", "duration", "ens", "reliability", "operating_cost", "cost")
CHAINS = [
    Chain(8, 1, 0.1, 1.5, 4, growth=0.05, expansion={3: 4}),
    Chain(1, 0, 0.7, 2.0, 3),
    Chain(3, 2, 0.3, 0.0, 5, expansion={1: 1, 4: 2}),
]


def stock(text, **options):
    return reliadsl.loads(text).run(**options)["s"]


def paper(fleet, entries):
    return stock(f"{PAPER}stock s on {fleet} {{ {entries} }}")


def agrees(result, name, truth):
    return getattr(result, name) == pytest.approx(truth, abs=4 * getattr(result, f"{name}_error"))


def test_the_formulas_give_the_papers_figures():
    """Equation (8) and table 2; table 1 was simulated there."""
    once = paper("unreplenished", "horizon = 1 yr, method = poisson")
    assert once.reliability == pytest.approx(0.996185, abs=5e-7)
    assert (once.unavailability, once.ens) == pytest.approx((5.57, 49_110), rel=0.01)
    steady = paper("memoryless", "method = markov")
    found = steady.unavailability, steady.duration / 24, steady.ens / 1000
    assert found == pytest.approx((33.35, 76.00, 301.85), abs=0.005)
    assert (steady.ens_error, steady.histories, steady.warnings) == (0, None, ())


@pytest.mark.parametrize(
    "chain", [Chain(1, 2, 0.4, 0, 6), Chain(2, 0, 2, 0, 3), Chain(30, 4, 0.02, 0, 9, growth=0.1)]
)
def test_poisson_is_exact_for_every_index(chain):
    result, truth = stock(chain.text("method = poisson")), chain.exact()
    assert [getattr(result, name) for name in ESTIMATES] == pytest.approx([truth[name] for name in ESTIMATES])


def test_markov_is_the_limit_of_the_transient_chain():
    chain = Chain(6, 2, 0.2, 1.5, 30)
    result, truth = stock(chain.text("method = markov")), chain.exact()
    assert (result.unavailability, result.frequency, result.ens) == pytest.approx(truth["years"][-1])
    assert result.reliability == pytest.approx(truth["reliability"])
    late = stock(chain.text("max_histories = 20_000, precision = 1e-6")).years.row(-1, named=True)
    assert result.measure("reliability", year=30) == pytest.approx(
        late["reliability"], abs=4 * late["reliability_error"]
    )


def test_simulation_meets_poisson():
    exact = paper("unreplenished", "horizon = 1 yr, method = poisson")
    simulated = paper("unreplenished", "horizon = 1 yr, precision = 2 %")
    assert [name for name in ESTIMATES if not agrees(simulated, name, getattr(exact, name))] == []


def test_simulation_rises_to_markov_as_in_table_3():
    printed = {5: 18.93, 10: 25.72, 20: 28.90, 40: 32.23, 80: 33.36}
    runs = [paper("memoryless", f"horizon = {years} yr") for years in printed]
    found = [each.unavailability for each in runs]
    assert found == sorted(found)
    assert found == pytest.approx(list(printed.values()), rel=0.06)
    assert all(
        agrees(each, "unavailability", Chain(132, 5, 0.011, 1, len(each.years)).exact()["unavailability"])
        for each in runs
    )
    assert runs[-1].years["unavailability"][10:].mean() == pytest.approx(33.35, rel=0.035)


@pytest.mark.parametrize("chain", CHAINS)
@pytest.mark.parametrize("unit_by_unit", [False, True])
def test_simulation_meets_the_exact_chain_in_every_year(chain, unit_by_unit):
    text = chain.text("purchases = { 2: 1 }")
    if unit_by_unit:
        text = text.replace(
            f"lifetime = exponential(rate = {chain.rate} /yr)",
            f"age = 7 yr, lifetime = weibull(1, mean = 1 yr / {chain.rate})",
        )
    result, truth = stock(text), chain.exact([0, 1] + [0] * (chain.years - 2))
    assert [name for name in ESTIMATES if not agrees(result, name, truth[name])] == []
    assert result.precision <= 0.01
    for name, exact in zip(("unavailability", "frequency", "ens"), np.transpose(truth["years"]), strict=True):
        assert (abs(result.years[name] - exact) <= 4 * result.years[f"{name}_error"]).all()


def test_intervals_cover_the_truth_as_often_as_they_claim(monkeypatch):
    monkeypatch.setattr(sampler, "_LARGEST_BATCH", 512)
    chain, runs = CHAINS[0], 300
    study, truth = reliadsl.loads(chain.text("precision = 3 %")), chain.exact()
    results = [study.run(seed=seed, jobs=1)["s"] for seed in range(runs)]
    assert len({each.histories for each in results}) > 1, "the stopping rule should be at work"
    low, high = stats.binom.interval(0.999, runs, 0.95)
    for name in ESTIMATES:
        covered = sum(
            abs(getattr(each, name) - truth[name]) <= 1.96 * getattr(each, f"{name}_error")
            for each in results
        )
        assert low <= covered <= high, name


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        (laws.Uniform(low=2, high=9), stats.uniform(2, 7)),
        (laws.Exponential(mean=3), stats.expon(scale=3)),
        (laws.Normal(mean=2, sd=1.5), stats.truncnorm(-2 / 1.5, np.inf, 2, 1.5)),
        (laws.Lognormal(mean=4, sd=3), stats.lognorm(np.log(25 / 16) ** 0.5, scale=3.2)),
        (laws.Weibull(shape=2, mean=np.pi**0.5), stats.weibull_min(2, scale=2)),
        (laws.Weibull(shape=0.6, scale=5), stats.weibull_min(0.6, scale=5)),
    ],
)
def test_the_time_left_at_any_age_follows_scipy(law, peer):
    assert law.expected == pytest.approx(peer.mean())
    for age in (0.0, 1.0, 8.0):
        assert law.hazard(age) == pytest.approx(-peer.logsf(age))
        for survival in (1e-6, 0.03, 0.5, 0.98):
            left = time_left(np.array([encode(law, age)]), 0, survival)
            assert left == pytest.approx(peer.isf(survival * peer.sf(age)) - age, rel=1e-6)


def test_listed_units_meet_a_plain_simulation(tmp_path):
    (tmp_path / "old.csv").write_text("id,age [yr],failure_rate [/yr]\nA,9,\nB,,\nC,2,0.5\n")
    (tmp_path / "odd.csv").write_text("age [month]\n24\n")
    result = reliadsl.loads(
        'fleet f { units from "old.csv", units from "odd.csv" { lifetime = uniform(1 yr, 7 yr) }\n'
        "age = 4 yr, spares = 1, demand = 4 kW, lifetime = weibull(2.5, 6 yr)\n"
        "lead_time = normal(1 yr, 6 month) }\n"
        "stock s on f { horizon = 8 yr }",
        folder=tmp_path,
    ).run()["s"]
    random, runs, new = np.random.default_rng(1), 8000, stats.weibull_min(2.5, scale=6)
    units = [(new, 9), (new, 4), (stats.expon(scale=2), 2), (stats.uniform(1, 6), 2)]
    firsts = np.transpose([law.isf(random.random(runs) * law.sf(age)) - age for law, age in units])
    lives, leads = (
        iter(law.ppf(random.random(20 * runs)).tolist()) for law in (new, stats.truncnorm(-2, np.inf, 1, 0.5))
    )
    slow = np.array([history(each, lives, leads, 1, 8) for each in firsts.tolist()]) * [1, 1095, 1095]
    found = np.array([1 - result.reliability, result.unavailability, result.ens])
    assert (abs(found - slow.mean(axis=0)) < 5 * stats.sem(slow)).all()


@pytest.mark.parametrize(
    ("stated", "hours", "entries"),
    [
        ("spares = 0, lead_time = 18 month", [0, 4380, 8760, 0, 0, 8760], [0, 1, 0, 0, 0, 1]),
        ("spares = 0, lead_time = 0 h", [0] * 6, [0] * 6),
        ("spares = 1, lead_time = 2 yr", [0] * 6, [0] * 6),
        ("spares = 1, reorder = false", [0, 0, 0, 4380, 8760, 8760], [0, 0, 0, 1, 0, 0]),
    ],
)
def test_fixed_times_give_one_history(stated, hours, entries):
    """A unit that arrives just as it is needed leaves no shortage."""
    result = stock(
        f"fleet f {{ units = 1, lifetime = 2 yr, age = 6 month, {stated} }}\n"
        "stock s on f { horizon = 6 yr, max_histories = 1000 }"
    )
    assert result.years["unavailability"].fill_null(0).to_list() == hours
    assert result.years["frequency"].fill_null(0).to_list() == entries


@pytest.mark.parametrize(
    ("purchases", "printed"),
    [
        ("2020: 1", 410_740),
        ("2020: 2", 821_490),
        ("2015: 1, 2018: 1, 2023: 1, 2030: 1, 2033: 1", 1_681_730),
        ("2015: 1, 2019: 1, 2022: 1, 2027: 1, 2033: 1", 1_723_760),
    ],
)
def test_investment_is_that_of_tables_5_and_7(purchases, printed):
    result = paper("growing", f"purchases = {{ {purchases} }}, max_histories = 100")
    assert result.investment == pytest.approx(printed, abs=5)


@pytest.mark.parametrize(("period", "rate", "paid"), [(2, 0.1, 100 / 1.1), (10, 0, 40), (2, 0, 100)])
def test_an_annuity_ends_with_its_period_or_the_horizon(period, rate, paid):
    result = stock(
        "fleet f { units = 1, lifetime = 1 yr, lead_time = 1 yr\n"
        f"price = 100, amortized_over = {period} yr }}\n"
        f"stock s on f {{ horizon = 5 yr, discount_rate = {rate}\n"
        "purchases = { 2: 1 }, max_histories = 100 }"
    )
    assert (result.investment, result.measure("investment", year=2)) == pytest.approx((paid, 100))


def test_an_event_never_seen_is_not_reported_as_zero():
    result = paper("stations", "purchases = { 2014: 20 }, max_histories = 3000")
    assert (result.ens, result.ens_error, result.frequency, result.operating_cost, result.cost_error) == (
        None,
    ) * 5
    assert result.reliability_error > 0
    assert result.years["ens"].null_count() == 20
    assert "no shortage was seen in 3,000 histories" in result.warnings[0]
    assert "below 0.001" in result.warnings[0]
    json.dumps(result.to_dict(), allow_nan=False)


def test_an_unseen_objective_or_requirement_is_not_zero_either():
    result = paper(
        "stations",
        "minimize ens, require unavailability <= 1 h, purchases = { 2014: 20 }, max_histories = 200",
    )
    assert (result.shortages, result.objective) == (0, None)
    assert result.requirements.select("value", "error", "met").row(0) == (None, None, True)


def test_the_cap_and_a_thin_sample_are_warned_of():
    result = paper("stations", "purchases = { 2014: 2 }, max_histories = 1000")
    assert result.histories == 1000
    assert "`max_histories` ended the run" in result.warnings[0]
    assert f"only {result.shortages} of the histories" in result.warnings[1]


@pytest.mark.parametrize("goal", ["", "minimize cost", "minimize cost, method = es"])
def test_an_interrupt_keeps_what_there_is(goal):
    program = reliadsl.loads(f"{PAPER}stock s on stations {{ precision = 0.01 %, {goal} }}")._program
    interrupt = threading.Event()
    interrupt.set()
    result = spares.run(
        program.analyses["s"], Context(program.fleets["stations"], Control(interrupt=interrupt))
    )
    assert (result.stopped, result.status) == ("interrupt", "feasible")
    assert "the interrupt ended the run" in result.warnings[0]


def test_the_seed_alone_decides_the_result():
    text = CHAINS[0].text("minimize cost, require count <= 2, precision = 2 %")
    one, three, other = (
        stock(text, **each).to_dict() | {"seconds": 0} for each in ({"jobs": 1}, {"jobs": 3}, {"seed": 1})
    )
    assert one == three != other


def test_a_result_can_be_sent_to_another_process():
    result = stock(CHAINS[0].text())
    assert pickle.loads(pickle.dumps(result)).measure("ens", year=2) == result.years["ens"][1]


def test_the_example_runs_clean():
    study = reliadsl.load(ROOT / "examples" / "spares" / "spares.rel")
    results = study.run()
    assert results.ok
    assert not study.warnings and not any(each.warnings for each in results.values())
