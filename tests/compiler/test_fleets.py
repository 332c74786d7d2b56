import json

import pytest

import reliadsl
from tests.support.slow_fleets import PAPER
from tests.support.studies import village

TIMES = "lifetime = uniform(10 yr, 50 yr), lead_time = 1 yr"


def complaints(text, folder="."):
    with pytest.raises(reliadsl.StudyError) as failure:
        reliadsl.loads(text, folder=folder)
    return str(failure.value)


@pytest.mark.parametrize(
    ("fleet", "entries", "said"),
    [
        ("", "method = poisson", "it needs `reorder = false`"),
        ("reorder = false, lifetime = weibull(2, 40 yr)", "method = poisson", "one exponential `lifetime`"),
        ("reorder = false", "method = poisson, purchases = { 2015: 1 }", "no `purchases`"),
        ("reorder = false", "method = poisson, minimize cost", "nothing to optimize"),
        ("lead_time = 1 yr", "method = markov", "an exponential `lead_time`"),
        ("reorder = false", "method = markov", "`reorder = true`"),
        ("growth = linear(1 %)", "method = markov", "no `growth`"),
        ("expansion = { 2020: 1 }", "method = markov", "no `expansion`"),
        ("", "method = es", "`es` needs something to optimize"),
        ("", "purchases = { 2034: 1 }", "has no year 2034"),
        ("", "purchases = { soon: 1 }", "`soon` is not a year"),
        ("", "purchases = { 2015: -1 }", "cannot be negative"),
        ("", "require ens(year = 3) <= 1 MWh", "its years are 2014 to 2033"),
        ("", "minimize duration", "`duration` cannot be optimized"),
        ("", "minimize ens(year = each)", "cannot have `year = each`"),
        ("", "require count(year = each) <= count / 2", "mixes `year = each`"),
        ("", "require ens <= best(ens)", "`best` does not apply"),
        ("", "minimize cost, require reliability == 0.9", "cannot be met exactly"),
        ("", "gap = 1 %", "no attribute `gap`"),
        ("expansion = { 2010: 1 }", "", "before the first year"),
        ("growth = linear(-10 %)", "", "falls to nothing"),
        ("growth = 1 %", "", "`linear(...)` or `compound(...)`"),
        ("lifetime = 1 s", "", "failures within the horizon"),
        ("lifetime = fixed(0 h)", "", "must be more than zero"),
        ("lifetime = 30 yr, age = 31 yr", "", "older than their `lifetime`"),
    ],
)
def test_a_stock_that_cannot_be_answered_is_refused(fleet, entries, said):
    assert said in complaints(
        f"{PAPER}fleet f extends memoryless {{ {fleet} }}\nstock s on f {{ {entries} }}"
    )


def test_calendar_years_need_a_start():
    text = f"fleet f {{ units = 3, {TIMES}, expansion = {{ 2030: 1 }} }}\nstock s on f {{ horizon = 20 yr }}"
    assert "counts its years from 1" in complaints(text)


def test_reordering_needs_a_lead_time():
    assert "needs a `lead_time`" in complaints("fleet f { units = 3, lifetime = 9 yr }")


@pytest.mark.parametrize(
    ("table", "stated", "said", "place"),
    [
        ("id,age [yr]\nA,3\nB,60\n", "", "older than its `lifetime`", "units.csv:3"),
        ("id,age [yr]\nA,3\nA,4\n", "", "the id `A` is taken", "units.csv:3"),
        ("id,age\nA,3\n", "", "this column has no unit", "units.csv:1"),
        ("id,failure_rate [/yr],lifetime [yr]\nA,0.1,3\n", "", "both a `failure_rate`", "units.csv:2"),
        ("id,age [yr]\nA,3\n", "units = 2", "but 1 are listed", "<study>:1"),
        ("id,age [yr]\n", "", "but 0 are listed", "<study>:1"),
    ],
)
def test_a_bad_table_of_units_is_located(tmp_path, table, stated, said, place):
    (tmp_path / "units.csv").write_text(table)
    found = complaints(f'fleet f {{ units from "units.csv", {TIMES}, {stated} }}', tmp_path)
    assert said in found
    assert place in found


def test_listed_units_are_inherited_until_they_are_counted(tmp_path):
    (tmp_path / "units.csv").write_text("id,age [yr]\nA,3\nB,\nC,3\n")
    reliadsl.loads(
        f'fleet f {{ units from "units.csv", {TIMES} }}\n'
        "fleet g extends f { spares = 2 }\nfleet h extends g { units = 7 }",
        folder=tmp_path,
    ).export(tmp_path / "ir.json")
    fleets = json.loads((tmp_path / "ir.json").read_text())["fleets"]
    assert [(each["size"], each["age"]) for each in fleets["g"]["listed"]] == [(1, None), (2, 3 * 8760)]
    assert (fleets["g"]["units"], fleets["h"]["units"], fleets["h"]["listed"]) == (3, 7, [])


@pytest.mark.parametrize(
    ("entries", "said"),
    [
        ("simulate s on plan { year = 4 }", "the plan has no year 4"),
        ("simulate s on village { year = 1 }", "write `years`"),
        ("simulate s on village { dic_limit = { farm: 3 h } }", "did you mean `farms`"),
        ("simulate s on village { dic_limit = { farms: 3 } }", "needs a time"),
        ("simulate s on village { percentiles = [95] }", "write `95 %`"),
        ("simulate s on village\nexpect s.dmic <= 1 h", "a measure of one load"),
        ("simulate s on village\nexpect s.chance <= 0.1", "has no such limit"),
        (
            "simulate s on village { dic_limit = 3 h }\nexpect s.chance(limit = dic) <= 0.1",
            "add `load = NAME`",
        ),
        ("simulate s on village\nexpect s.dic(load = farms, percentile = 80 %) <= 1 h", "add `80 %`"),
    ],
)
def test_a_simulation_that_cannot_be_answered_is_refused(entries, said):
    assert said in complaints(village() + entries)
