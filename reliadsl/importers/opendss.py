"""OpenDSS circuits, with the rates that OpenDSS's own RelCalc uses."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from reliadsl.importers import radial
from reliadsl.importers.model import BUSES, EDGES, LOADS, Equipment, Imported, shaped, strongest
from reliadsl.importers.opendss_circuit import KM, Circuit, Element, read_circuit

DEFAULTS = {
    "line": (0.1, 20.0, 3.0),
    "transformer": (0.007, 0.0, 0.0),
    "autotrans": (0.007, 0.0, 0.0),
    "reactor": (0.0005, 100.0, 3.0),
    "capacitor": (0.0005, 100.0, 3.0),
}
"""`faultrate`, `pctperm` and `repair` where a script states none."""
PLAUSIBLE = (0.001, 2.0)
"""Permanent faults per km and year."""
_REPAIR_TIME = 3.0
_MOST_KINDS = 40


def read(path: Path) -> Imported:
    network = Imported(f"the OpenDSS script {path.name}")
    circuit = read_circuit(path, network)
    network.sources, network.voltage = circuit.sources, _voltage(circuit.elements)
    network.loads, network.buses = shaped(circuit.loads, LOADS), shaped(circuit.buses, BUSES)
    dead = {
        each.id
        for each in circuit.elements
        if not (each.enabled or each.switch or each.id in circuit.devices)
    }
    network.note("left out", "disabled elements that are not switches", sorted(dead))
    elements = [each for each in circuit.elements if each.id not in dead]
    _note_rates(network, elements)
    kinds = _equipment(network, elements)
    rows = [row for each in elements for row in _edges(each, circuit, kinds, network.voltage)]
    network.edges = shaped(rows, EDGES)
    radial.merge_parallel(network)
    radial.make_radial(network)
    _follow_relcalc(network, circuit.metered)
    used = set(network.edges["equipment"].unique())
    network.equipment = [each for each in network.equipment if each.name in used]
    network.note("assumed", "a load's kW is its average demand; if it is the peak, energy is overstated")
    network.note("left out", "temporary faults, as in RelCalc: add `temporary_rate` to count them")
    return network


def _voltage(elements: list[Element]) -> float | None:
    """That of most lines, among those above 1 kV if there are any."""
    levels = Counter(round(each.kv, 3) for each in elements if each.kind == "line" and each.kv)
    return max(levels, key=lambda kv: (kv > 1, levels[kv]), default=None)


def _note_rates(network: Imported, elements: list[Element]) -> None:
    lines = [each for each in elements if each.kind == "line" and not each.switch]
    odd: dict[tuple[str, float], list[str]] = {}
    for each in (each for each in lines if each.rate and each.unit):
        per_km = each.faultrate * each.pctperm / 100 / KM[str(each.unit)]
        if not PLAUSIBLE[0] <= per_km <= PLAUSIBLE[1]:
            odd.setdefault((str(each.unit), 10 ** np.floor(np.log10(per_km))), []).append(each.id)
    for (unit, order), names in odd.items():
        text = (
            f"implausible rates, of {order:g} to {10 * order:g} permanent faults per km a year: OpenDSS "
            f"takes `faultrate` per unit of length as written, here `{unit}`"
        )
        network.note("warning", text, names)
    unitless = [each for each in lines if not each.unit]
    network.note(
        "left out", "the length of lines with no unit, which keep their rate", (e.id for e in unitless)
    )
    text = (
        "implausible rates, above 1 permanent fault a year, on lines with no unit: is the length in ft or m?"
    )
    network.note("warning", text, (each.id for each in unitless if each.rate > 1))
    defaults = (each.id for each in elements if each.rate and _is_default(each))
    network.note("assumed", "OpenDSS's default rates, where the script states none", defaults)
    text = "transformers never fail, as in RelCalc, since their `pctperm` is 0 unless it is stated"
    network.note("assumed", text, (e.id for e in elements if e.kind == "transformer" and not e.pctperm))
    text = f"a repair time of {_REPAIR_TIME:g} h where OpenDSS has 0, which would make the fault momentary"
    network.note("assumed", text, (each.id for each in elements if each.rate and not each.repair))


def _is_default(element: Element) -> bool:
    return (element.faultrate, element.pctperm) == DEFAULTS[element.kind][:2]


def _signature(element: Element) -> tuple[Any, ...]:
    """Elements that agree in this can share an equipment."""
    kind = "switch" if element.switch else element.kind
    size = None if element.unit or not element.faultrate else element.length
    unit = element.unit if element.faultrate else None
    return kind, element.faultrate, element.pctperm, element.repair, unit, size


def _equipment(network: Imported, elements: list[Element]) -> dict[tuple[Any, ...], str]:
    """An equipment for each of the commonest sets of figures. The other elements keep theirs in the table."""
    sharing = [each for each in elements if each.unit or each.switch or each.kind != "line"]
    examples = {_signature(each): each for each in sharing}
    names: dict[tuple[Any, ...], str] = {}
    taken: Counter[str] = Counter()
    for signature, _ in Counter(map(_signature, sharing)).most_common(_MOST_KINDS):
        each, stem = examples[signature], signature[0]
        taken[stem] += 1
        names[signature] = name = stem if taken[stem] == 1 else f"{stem}_{taken[stem]}"
        rate = each.faultrate * each.pctperm / 100 / KM[each.unit] if each.unit else each.rate
        origin = "ASSUMED: OpenDSS's default," if _is_default(each) else "From the script:"
        per = f" per {each.unit}" if each.unit else f", length {each.length:g}" if each.switch else ""
        origin += f" faultrate {each.faultrate:g}{per}, pctperm {each.pctperm:g}, repair {each.repair:g} h"
        origin += "" if each.repair else f"; {_REPAIR_TIME:g} h is ASSUMED"
        unit = "/km/yr" if each.unit and rate else "/yr"
        network.equipment.append(Equipment(name, rate, unit, each.repair or _REPAIR_TIME, origin))
    return names


def _edges(
    element: Element, circuit: Circuit, kinds: dict[tuple[Any, ...], str], voltage: float | None
) -> list[dict[str, Any]]:
    """A winding past the second hangs from the second, so that the transformer's faults reach it."""
    equipment = kinds.get(_signature(element))
    referred = (voltage / element.kv) ** 2 if voltage and element.kv else 1.0
    first, second, *others = element.buses
    row = {
        "id": element.id,
        "from": first,
        "to": second,
        "equipment": equipment,
        "device": strongest([circuit.devices.get(element.id), "switch" if element.switch else None]),
        "length": element.length * KM[element.unit] if element.unit else None,
        "resistance": (element.resistance or 0.0) * referred,
        "failure_rate": element.rate,
        "repair_time": element.repair or _REPAIR_TIME,
        "open": element.open or not element.enabled or element.id in circuit.opened,
        "own_rate": equipment is None,
    }
    return [
        row,
        *({"id": f"{element.id}.{bus}", "from": second, "to": bus, "resistance": 0.0} for bus in others),
    ]


def _follow_relcalc(network: Imported, metered: bool) -> None:
    """RelCalc counts only the faults behind a protective device, and so does the study, by one line.

    Where no meter asks for RelCalc and loads hang from the unprotected part, that part is the feeder itself.
    """
    edges = network.edges
    parent = radial.parents(edges)
    closed = ~edges["open"].to_numpy()
    covered = radial.guarded(edges, parent)
    exposed = closed & ~covered & (edges["failure_rate"].fill_null(0) > 0).to_numpy()
    trunk = edges.filter(closed & ~radial.guarded(edges, parent, ("breaker", "recloser")))["to"]
    is_supply = not network.loads["bus"].is_in(trunk.implode()).any()
    if not (exposed.any() and (covered & closed).any() and (metered or is_supply)):
        radial.protect_heads(network, closed & (parent < 0) & exposed.any())
        return
    text = "faults above every protective device do not count, as in RelCalc, unless you delete the `change`"
    network.note("left out" if is_supply else "warning", text, edges.filter(exposed)["id"])
    network.edges = edges.with_columns(
        equipment=pl.when(pl.Series(exposed)).then(pl.lit("unprotected")).otherwise("equipment"),
        own_rate=pl.col("own_rate") | pl.Series(exposed),
    )
    network.equipment.append(
        Equipment("unprotected", 0, "/yr", _REPAIR_TIME, "Each has its own rate in the table.")
    )
    network.statements.append("change branches where equipment == unprotected { failure_rate = 0 /yr }")
    heads = closed & covered & ~np.append(covered, False)[parent]
    if is_supply and heads.sum() > 1:
        network.edges = network.edges.with_columns(feeder=pl.when(pl.Series(heads)).then("id"))
