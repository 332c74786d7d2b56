import json

import pydantic
import pytest
from scipy import stats

import reliadsl

BASE = """
use std.devices
equipment line { failure_rate = 0.1 /km/yr, repair_time = 4 h }
network town {
  source 0
  default branch { equipment = line, length = 1 km }
  feeder F1 {
    branch S1: 0 -> 1 { device = breaker }
    branch S2: 2 -> 1 { device = fuse, length = 3 km }
    asset T on S2 { failure_rate = 0.5 /yr, repair_time = 10 h }
  }
  branch S3: 1 -> 3 { device = switch }
  branch S4: 0 -> 4 { device = breaker }
  load 2 { customers = 10, demand = 100 kW }
  load far at 4 { customers = 30 }
  tie N: 3 -- 4
}
"""


@pytest.fixture
def compiled(tmp_path):
    def compile_to_ir(text, **options):
        reliadsl.loads(text, folder=tmp_path, **options).export(tmp_path / "ir.json")
        return json.loads((tmp_path / "ir.json").read_text(encoding="utf-8"))

    return compile_to_ir


def column(network, table, name):
    return dict(zip(network[table]["id"], network[table][name], strict=True))


@pytest.mark.parametrize(
    "condition",
    [
        "1 + 2 * 3 ^ 2 == 19 and -2 ^ 2 == -4 and 2 ^ 3 ^ 2 == 512 and 2 ^ -1 == 0.5 and 8 / 2 / 2 == 2",
        "1 yr == 8760 h and 1 yr == 12 month and 1 mi == 5280 ft and 2 kW * 30 min == 1 kWh",
        "1 / 0.25 /yr == 4 yr and 6 h/km * 500 m == 3 h and 1500 /MWh == 1.5 /kWh",
        "(1 + 2) * km == 3000 m and (2 km) ^ 2 / 1 km == 4 km and 5km == 5 km",
        "10 % == 0.1 and 1 + 10 % == 1.1 and 40_000 == 4e4 and .5 == 0.5",
        "0.1 + 0.2 == 0.3 and not 0.1 + 0.2 > 0.3 and 1 != 2",
        "2 in [1, 2] and 3 not in [1,\n 2,\n] and not (1 > 2 or false) and (1 < 2) == true",
        "min(1 h, 30 min, 2 h) == 0.5 h and max(1, 2) == 2 and abs(-3 km) == 3 km",
        'later == 4 and how == auto and how != "dp"\nlet later = soon * 2\nlet soon = 2\nlet how = auto',
        "100 == 101 within 1 %\nexpect 1 h == 61 min within 1 min\nexpect 3 <= 2 within 1",
    ],
)
def test_expressions(condition):
    assert reliadsl.loads(f"expect {condition}").run().ok


@pytest.mark.parametrize(
    "condition", ["100 == 102 within 1 %", "1 h == 62 min within 1 min", "1 < 1", "1 in []"]
)
def test_a_false_expectation_fails(condition):
    assert not reliadsl.loads(f"expect {condition}").run().ok


def test_branches_are_oriented_and_take_their_feeders(compiled):
    town = compiled(BASE)["networks"]["town"]
    assert town["branches"]["id"] == ["S1", "S2", "S3", "S4"]
    assert town["buses"]["id"] == ["0", "1", "2", "3", "4"]
    assert town["branches"]["parent"] == [-1, 0, 0, -1]
    assert [town["feeders"][code] for code in town["branches"]["feeder"]] == ["F1", "F1", "F1", "S4"]
    assert column(town, "assets", "failure_rate") == pytest.approx(
        {"S1": 0.1, "S2": 0.3, "S3": 0.1, "S4": 0.1, "T": 0.5}
    )


def test_keywords_units_numbers_and_any_script_can_be_names():
    results = reliadsl.loads("""
        device auto { kind = breaker }
        feeder on {
          source source
          default branch { failure_rate = 1 /yr, repair_time = 1 h, device = auto }
          branch s: source -> load, branch A: load -> in, branch from: in -> 007
          branch "LN5502549-1": 007 -> São_João, branch 7: São_João -> 12A, branch मार्ग: 12A -> 7
          default load { customers = 1 }
          load load, load at at in, load 007, load 7, load 12A, load "a ""b"" c" at São_João
        }
        assess assess on on
        expect assess.fic(load = 007) == 3 and assess.fic(load = 7) == 6 and assess.fic(load = 12A) == 5
        expect assess.fic(load = load) == 1 and assess.fic(load = "a ""b"" c") == 4""").run()
    assert [each.passed for each in results.expectations] == [True, True]


def test_stated_beats_inherited_beats_default(compiled):
    equipment = compiled("""
        equipment child extends parent {
          corrective_cost = 3, level trim { cost = 7 }, level new { reset_rate = 1 /yr }
        }
        default equipment { repair_time = 1 h, corrective_cost = 1, temporary_rate = 1 /yr }
        equipment parent {
          repair_time = 2 h, corrective_cost = 2
          default level { crew_time = 5 h }
          level none, level trim { multiplier = 0.9, cost = 4 /km }
        }""")["equipment"]["child"]
    assert (
        equipment["corrective_cost"],
        equipment["repair_time"],
        equipment["temporary_rate"]["amount"],
    ) == (3, 2, 1)
    assert [level["name"] for level in equipment["levels"]] == ["none", "trim", "new"]
    trim = equipment["levels"][1]
    assert (trim["multiplier"], trim["cost"], trim["crew_time"]["amount"]) == (
        0.9,
        {"amount": 7, "per_km": False},
        5,
    )


@pytest.mark.parametrize(
    ("edit", "rates"),
    [
        ("change branches where length > 2 km { failure_rate = 1 /yr }", {"S2": 1}),
        (
            "change branches where feeder == F1 and device != fuse { length = 2 * length }",
            {"S1": 0.2, "S3": 0.2},
        ),
        ("change branches [S1, S4] { failure_rate = 2 * failure_rate }", {"S1": 0.2, "S4": 0.2}),
        ("change branch S3 { equipment = none }", {"S3": 0}),
        ("change assets where feeder == F1 { failure_rate = 1 /km/yr }", {"T": 3}),
        ("change branches where id in [S3] or to == 4 { length = 0 m }", {"S3": 0, "S4": 0}),
        (
            "change branches { length = 2 km }\nchange branches where length == 2 km { length = 0 m }",
            dict.fromkeys(["S1", "S2", "S3", "S4"], 0),
        ),
        ("remove branch S2, remove load 2", {"S2": None, "T": None}),
        ("remove branch S3\nbranch S3: 4 -> 3 { equipment = line, length = 9 km }\nremove ties", {"S3": 0.9}),
    ],
)
def test_an_extension_is_edited_and_its_parent_is_not(compiled, edit, rates):
    networks = compiled(f"network next extends town {{\n{edit}\n}}" + BASE)["networks"]
    before = column(compiled(BASE)["networks"]["town"], "assets", "failure_rate")
    assert column(networks["town"], "assets", "failure_rate") == before
    expected = {name: rate for name, rate in (before | rates).items() if rate is not None}
    assert column(networks["next"], "assets", "failure_rate") == pytest.approx(expected)


def test_a_switching_time_comes_from_the_row_then_the_device_then_the_network(compiled):
    extension = """network next extends town {
        switching_time = 2 h
        tie A: 2 -- 4 { device = remote_switch }
        tie B: 1 -- 4 { device = remote_switch, switching_time = 3 h }
    }"""
    times = column(compiled(BASE + extension)["networks"]["next"], "ties", "switching_time")
    assert times == pytest.approx({"N": 2, "A": 1 / 6, "B": 3})


def test_used_files_are_relative_and_can_be_overridden(compiled, tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "base.rel").write_text("use std.devices\nlet hours = 4 h\nassess ignored on nothing")
    (tmp_path / "lib" / "assets.rel").write_text('use "base.rel"\nequipment line { repair_time = hours }')
    study = 'use "lib\\assets.rel"\nuse std.devices\ndevice fuse extends fuse { cost = 9 }'
    program = compiled(study, set={"hours": "90 min"})
    assert program["equipment"]["line"]["repair_time"] == 1.5
    assert (program["devices"]["fuse"]["kind"], program["devices"]["fuse"]["cost"]) == ("fuse", 9)
    assert program["analyses"] == {}


def test_a_name_that_two_libraries_declare_is_an_error_only_if_used(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.rel").write_text("equipment line")
    uses = 'use "a.rel"\nuse "b.rel"\n'
    assert reliadsl.loads(uses, folder=tmp_path).analyses == ()
    with pytest.raises(reliadsl.StudyError, match="`line` is declared in"):
        reliadsl.loads(uses + "equipment mine extends line", folder=tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_study_may_be_saved_in_any_usual_way(tmp_path, encoding, line_end):
    path = tmp_path / "study.rel"
    path.write_bytes((BASE + "assess manutenção on town").replace("\n", line_end).encode(encoding))
    assert reliadsl.load(path).run()["manutenção"].saifi == pytest.approx((10 * 1.0 + 30 * 0.1) / 40)


def test_the_ir_cannot_be_changed():
    network = reliadsl.loads(BASE)._program.networks["town"]
    with pytest.raises(pydantic.ValidationError):
        network.switching_time = 2
    with pytest.raises(ValueError, match="read-only"):
        network.assets.failure_rate[0] = 2


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        ("fixed(3 h)", stats.uniform(3, 1e-12)),
        ("exponential(rate = 2 /day)", stats.expon(scale=12)),
        ("uniform(2 h, 5 h)", stats.uniform(2, 3)),
        ("normal(2 h, sd = 2 h)", stats.truncnorm(-1, 99, 2, 2)),
        ("weibull(1.5, 4 h)", stats.weibull_min(1.5, scale=4)),
    ],
)
def test_assess_takes_the_mean_of_a_random_repair_time(law, peer):
    text = BASE.replace("repair_time = 4 h", f"repair_time = {law}") + "assess it on town"
    assert reliadsl.loads(text).run()["it"].measure("dic", load="far") == pytest.approx(0.1 * peer.mean())


def test_a_row_keeps_its_own_or_its_equipments_distribution(compiled):
    edits = "change branch S2 { repair_time = 1 h }, change assets { repair_time = exponential(2 h) }"
    text = BASE.replace("= 4 h", "= uniform(1 h, 2 h)") + f"network next extends town {{ {edits} }}"
    network = compiled(text)["networks"]["next"]
    assert [each["kind"] for each in network["repair_laws"]] == ["uniform", "exponential"]
    assert column(network, "assets", "repair_law") == {"S1": 0, "S2": -1, "S3": 0, "S4": 0, "T": 1}
