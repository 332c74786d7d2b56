"""Reads the elements of the circuit that an OpenDSS script leaves."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from reliadsl.diagnostics import error
from reliadsl.importers import library
from reliadsl.importers.model import Imported, strongest
from reliadsl.importers.opendss_script import Script

KM = {
    "mi": 1.609344,
    "kft": 0.3048,
    "km": 1.0,
    "m": 1e-3,
    "ft": 3.048e-4,
    "in": 2.54e-5,
    "cm": 1e-5,
    "mm": 1e-6,
}
_UNIT_CODES = dict(enumerate(KM, start=1))
_CONTROLS = {"relay": "breaker", "recloser": "recloser", "fuse": "fuse", "swtcontrol": "switch"}
_SERIES_ONLY = 1
_SERIES = ("line", "transformer", "autotrans", "reactor", "capacitor")


@dataclass
class Element:
    """Something in series, as OpenDSS has it. `faultrate` is per `unit` of a line's length."""

    id: str
    kind: str
    buses: list[str]
    enabled: bool
    open: bool
    faultrate: float
    pctperm: float
    repair: float
    length: float = 1.0
    unit: str | None = None
    switch: bool = False
    kv: float = 0.0
    """Line to line, at its first bus; 0 if the script sets no voltage bases."""
    resistance: float | None = None
    """Of the balanced three-phase element with the same losses, at `kv`."""

    @property
    def rate(self) -> float:
        """`CalcFltRate` in OpenDSS's Line.pas and PDElement.pas."""
        return self.faultrate * self.pctperm / 100 * self.length


@dataclass
class Circuit:
    elements: list[Element] = field(default_factory=list)
    devices: dict[str, str | None] = field(default_factory=dict)
    """By the id of the element that each opens."""
    opened: set[str] = field(default_factory=set)
    sources: list[str] = field(default_factory=list)
    loads: list[dict[str, Any]] = field(default_factory=list)
    buses: list[dict[str, Any]] = field(default_factory=list)
    metered: bool = False


def read_circuit(path: Path, network: Imported) -> Circuit:
    dss = library("dss", "opendss")
    script = Script(dss)
    engine = script.engine
    try:
        script.run(path)
        if not engine.NumCircuits:
            raise error(f"`{path}` defines no circuit", hint="give the master file, which has `New Circuit`")
        engine.Text.Command = "MakeBusList"
        engine.ActiveCircuit.Solution.BuildYMatrix(_SERIES_ONLY, True)  # Works out lines given by geometry.
        return _Reader(engine.ActiveCircuit, network).read()
    except (dss.DSSException, UnicodeError) as fault:
        message = f"OpenDSS cannot read the circuit of `{path}`: {' '.join(str(fault).split())}"
        raise error(message, hint="check that it solves in OpenDSS") from None
    finally:
        engine.ClearAll()


class _Reader:
    def __init__(self, circuit: Any, network: Imported) -> None:
        self._circuit, self._network, self._active = circuit, network, circuit.ActiveCktElement
        self._found = Circuit()
        self._kv: dict[str, float] = {}
        self._code_units = {each.Name: _UNIT_CODES.get(int(each.Units)) for each in circuit.LineCodes}

    def _text(self, name: str) -> str:
        return str(self._active.Properties(name).Val).lower()

    def _number(self, name: str) -> float:
        """A property that OpenDSS never set can hold any bits, which read as a vanishing number."""
        value = float(self._text(name).rstrip("-") or 0)
        return value if 1e-100 < value < math.inf else 0.0

    def _buses(self) -> list[str]:
        return [each.partition(".")[0].lower() for each in self._active.BusNames]

    def read(self) -> Circuit:
        circuit, found = self._circuit, self._found
        for bus in self._each_bus():
            self._kv[bus.Name] = bus.kVBase * math.sqrt(3)
            if bus.Coorddefined:
                found.buses.append({"id": bus.Name, "x": bus.x, "y": bus.y})
        others: Counter[str] = Counter()
        disabled, weighted, upstream = [], [], []
        for full in circuit.AllElementNames:
            kind, _, name = full.lower().partition(".")
            circuit.SetActiveElement(full)
            if kind in _SERIES and len(set(self._buses())) > 1:
                found.elements.append(self._element(kind, name))
            elif not self._active.Enabled:
                disabled.append(full.lower())
            elif kind in _CONTROLS:
                self._control(kind)
            elif kind == "vsource":
                found.sources.append(self._buses()[0])
            elif kind == "load":
                found.loads.append(self._load(name))
                weighted += [name] * (self._number("RelWeight") != 1)
            elif kind == "energymeter":
                found.metered = True
                upstream += [name] * (self._number("Int_Rate") > 0)
            else:
                others[kind] += 1
        note = self._network.note
        note("left out", "disabled loads, controls and shunts", disabled)
        note(
            "left out",
            "shunts, generation and controls that do not switch",
            (f"{n} {k}" for k, n in others.items()),
        )
        note("warning", "`RelWeight` is left out: each customer counts once, unlike in RelCalc", weighted)
        note(
            "warning", "a meter's `Int_Rate` is left out: the source never fails, unlike in RelCalc", upstream
        )
        return found

    def _each_bus(self) -> Iterator[Any]:
        for at in range(self._circuit.NumBuses):
            self._circuit.SetActiveBusi(at)
            yield self._circuit.ActiveBus

    def _load(self, name: str) -> dict[str, Any]:
        return {
            "id": name,
            "bus": self._buses()[0],
            "customers": round(self._number("NumCust")),
            "demand": float(self._text("kW")),
            "power_factor": min(1.0, abs(float(self._text("PF")))) or None,
        }

    def _control(self, kind: str) -> None:
        target = self._text("SwitchedObj") or self._text("MonitoredObj")
        self._found.devices[target] = strongest([self._found.devices.get(target), _CONTROLS[kind]])
        normal = self._text("Normal")
        if "open" in normal and "close" not in normal:
            self._found.opened.add(target)

    def _element(self, kind: str, name: str) -> Element:
        active, buses = self._active, self._buses()
        phases = range(1, active.NumPhases + 1)
        element = Element(
            f"{kind}.{name}",
            kind,
            list(dict.fromkeys(buses)),
            active.Enabled,
            any(active.IsOpen(end, 0) and all(active.IsOpen(end, each) for each in phases) for end in (1, 2)),
            self._number("FaultRate"),
            self._number("pctPerm"),
            self._number("Repair"),
            kv=self._kv.get(buses[0], 0.0),
        )
        if kind == "line":
            self._line(element, name, len(phases))
        elif kind == "transformer" and element.kv:
            unit = self._circuit.Transformers
            unit.Name, unit.Wdg = name, 1
            if unit.kVA > 0:
                element.resistance = self._number("%LoadLoss") / 100 * element.kv**2 * 1000 / unit.kVA
        return element

    def _line(self, element: Element, name: str, phases: int) -> None:
        line = self._circuit.Lines
        line.Name = name
        element.length, element.switch = line.Length, line.IsSwitch
        if not element.switch:  # With no unit of its own, a length is in its line code's.
            element.unit = _UNIT_CODES.get(int(line.Units)) or self._code_units.get(line.LineCode)
        values = np.asarray(line.Rmatrix)
        size = math.isqrt(values.size)
        if element.switch or not size:
            return
        matrix = values.reshape(size, size)[:phases, :phases]
        mutual = (matrix.sum() - matrix.trace()) / (phases * (phases - 1)) if phases > 1 else 0.0
        element.resistance = max(0.0, matrix.trace() / phases - mutual) * element.length * 3 / min(phases, 3)
