"""`branches from "file.csv"`: matches a table's columns to attributes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from reliadsl import units
from reliadsl.compiler.binding import accepted_units, bind, known_attributes, receive
from reliadsl.compiler.columns import assign
from reliadsl.compiler.expressions import Evaluator
from reliadsl.compiler.loading import relative_path
from reliadsl.compiler.rows import Rows, report_rows
from reliadsl.compiler.scope import Scope
from reliadsl.compiler.values import Cells, Labels, Located, Quantity, Value, Word
from reliadsl.diagnostics import Span, error, listing, reported, suggest
from reliadsl.files import read_source
from reliadsl.ir import schema
from reliadsl.ir.study import SCHEMAS
from reliadsl.syntax import tree
from reliadsl.tables import numbers
from reliadsl.tables.delimited import read_delimited
from reliadsl.tables.sheet import Sheet, normal


class TableOptions(schema.Model):
    decimal: Literal[".", ","] = Field(".", description="The decimal mark, where the table does not show it.")
    ignore: Annotated[tuple[str, ...], schema.ListOf(schema.Label())] = Field(
        (), description="Columns to leave out."
    )


@dataclass
class _Column(Cells):
    reader: _Reader
    at: int
    unit: units.Unit | None = None

    def quantity(self) -> Quantity:
        return Quantity(self.reader.numbers(self.at), self.unit or self.reader.unit(self.at))

    def labels(self) -> Labels:
        values = np.array(self.reader.sheet.columns[self.at].to_list(), dtype=object)
        return Labels(values, "value")


def read_rows(kind: str, node: tree.Table, scope: Scope) -> Rows:
    known = schema.attributes(SCHEMAS[kind])
    option_names = schema.attributes(TableOptions)
    failures = scope.log.failures
    entries = known_attributes(known | option_names, node.body, scope, node.word.text)
    options = bind(TableOptions, (entry for entry, each in entries if each.name in option_names), scope, kind)
    stated = [(entry, each) for entry, each in entries if each.name in known]
    evaluator = Evaluator(scope)
    path = relative_path(scope, receive("from", schema.Label(), evaluator.located(node.path), evaluator))
    mapped = [name for entry, _ in stated for name in _mapped_names(entry.value)]
    sheet = read_delimited(read_source(path, node.path.span), [*known, *mapped])
    scope.compilation.inputs.append(path)
    reader = _Reader(kind, sheet, scope, node, options.values)
    reader.read(stated, mapped)
    if scope.log.failures > failures:
        raise reported()
    return reader.rows


def _mapped_names(node: Any) -> Iterator[str]:
    """The headers that an expression's `column` calls name."""
    pending = [node]
    while pending:
        node = pending.pop()
        if isinstance(node, tree.Call):
            if node.name.text == "column":
                yield from (each.text for each in node.positional[:1] if isinstance(each, tree.String))
            pending += node.positional
        pending += [
            getattr(node, part) for part in ("inner", "operand", "left", "right") if hasattr(node, part)
        ]


class _Reader:
    def __init__(
        self, kind: str, sheet: Sheet, scope: Scope, node: tree.Table, options: dict[str, Any]
    ) -> None:
        self.sheet, self._scope, self._node, self._options = sheet, scope, node, options
        self._known = schema.attributes(SCHEMAS[kind])
        self._evaluator = Evaluator(scope, functions={"column": self._column})
        self._numeric: list[int] = []
        self._places: dict[str | None, int] = {}
        self._last_mapped = 0
        places, locate = self._places, sheet.locate
        self.rows = Rows.blank(
            kind, len(sheet), lambda row, name: locate(row, places.get(name)), node.span.start
        )

    def read(self, stated: list[tuple[tree.Attribute, schema.Attribute]], mapped: list[str]) -> None:
        """A mapped column replaces the column of that name; a fixed value fills its empty cells."""
        log, sheet = self._scope.log, self.sheet
        remapped = {each.name for entry, each in stated if any(_mapped_names(entry.value))}
        ignored = [at for name in (*self._options.get("ignore", ()), *mapped) for at in sheet.find(name)]
        by_name = {normal(name): each for name, each in self._known.items() if name not in remapped}
        plain = [(at, by_name.get(normal(header.name))) for at, header in enumerate(sheet.headers)]
        plain = [(at, each) for at, each in plain if at not in ignored or (each and mapped)]
        self._numeric = [at for at, each in plain if each and isinstance(each.form, schema.Amount)]
        for entry, attribute in stated:
            if isinstance(attribute.form, schema.Amount):
                self._numeric += [at for name in _mapped_names(entry.value) for at in sheet.find(name)]
        for at, column_attribute in plain:
            with log.attempt():
                if column_attribute is not None:
                    self._read_column(at, column_attribute)
                elif not mapped:
                    self._refuse_column(at)
        for entry, attribute in stated:
            with log.attempt():
                given = self._evaluator.located(entry.value)
                if attribute.name in remapped:
                    self._places[attribute.name] = self._last_mapped
                self._assign(attribute, given)
        present = {each.name for _, each in plain if each} | {each.name for _, each in stated}
        missing = [name for name, each in self._known.items() if each.required and name not in present]
        if missing:
            hint = f'add it, or name the column that holds it: `{{ {missing[0]} = column("...") }}`'
            raise error(f"this table has no column {listing(missing)}", sheet.locate(-1, None), hint)

    def _assign(self, attribute: schema.Attribute, given: Located) -> None:
        empty = self.rows.unstated(attribute.name)
        assign(self.rows, empty, attribute, given, self._evaluator, self.rows.locators[0])

    def _read_column(self, at: int, attribute: schema.Attribute) -> None:
        name, header, span = attribute.name, self.sheet.headers[at], self.sheet.locate(-1, at)
        filled = self.sheet.columns[at].is_not_null().to_numpy()
        if (twice := filled & ~self.rows.unstated(name)).any():
            raise error(
                f"this row states `{name}` twice", self.sheet.locate(int(twice.argmax()), at), "keep one"
            )
        self._places[name] = at
        if isinstance(attribute.form, schema.Amount) and filled.any():
            wanted = accepted_units(attribute.form)
            if not any(unit.like(self.unit(at)) for unit in wanted):
                forms = [
                    f"{name} [{each}]".removesuffix(" []")
                    for unit in wanted
                    for each in units.spellings(unit)
                ]
                fault = "has no unit" if header.unit is None else f"is {units.describe(self.unit(at))}"
                message = (
                    f"`{name}` needs {' or '.join(map(units.describe, wanted))}, but this column {fault}"
                )
                raise error(message, span, f"head it {listing(forms, 'or')}")
        if filled.any():
            self._assign(attribute, Located(_Column(self, at), span))

    def _refuse_column(self, at: int) -> None:
        header, column = self.sheet.headers[at], self.sheet.columns[at]
        if header.text:
            hint = (
                f'{suggest(header.name, self._known)} To leave it out, add `{{ ignore = ["{header.text}"] }}`'
            )
            hint = hint.replace("` To", "`. To")
            raise error(
                f"`{self.rows.kind}` has no attribute `{header.name}`", self.sheet.locate(-1, at), hint
            )
        if column.null_count() < len(column):
            row = int(column.is_not_null().to_numpy().argmax())
            hint = 'give the column a header, or leave it out with `{ ignore = [""] }`'
            raise error("this cell is in a column with no header", self.sheet.locate(row, at), hint)

    def _column(self, call: tree.Call, evaluator: Evaluator) -> Value:
        first = call.positional[0] if call.positional else None
        if call.named or len(call.positional) > 2 or not isinstance(first, tree.String):
            hint = 'write `column("NAME")` or `column("NAME", km)`'
            raise error("`column` takes a header in quotes, and perhaps a unit", call.span, hint)
        found = self.sheet.find(first.text)
        if len(found) != 1:
            hint = "rename one" if found else suggest(first.text, (each.text for each in self.sheet.headers))
            raise error(
                f"the table has {'more than one' if found else 'no'} column `{first.text}`", first.span, hint
            )
        self._last_mapped = found[0]
        unit = _stated_unit(call.positional[1], evaluator) if len(call.positional) == 2 else None
        return _Column(self, found[0], unit)

    def unit(self, at: int) -> units.Unit:
        text = (self.sheet.headers[at].unit or "").strip("-")
        try:
            return units.parse_unit(units.recased(text))
        except units.UnknownUnit as unknown:
            raise error(str(unknown), self.sheet.locate(-1, at), unknown.hint) from None

    def numbers(self, at: int) -> schema.Floats:
        cells = self.sheet.columns[at]
        stated = self._options.get("decimal")
        mark = stated or numbers.decimal_mark([cells])
        mark = mark or numbers.decimal_mark(self.sheet.columns[each] for each in self._numeric)
        if mark is None:
            unclear = numbers.ambiguous(cells, "," if self.sheet.decimal else ".,")
            if unclear.any():
                row = int(unclear.argmax())
                message = f"`{cells[row]}` could have a decimal mark or a thousands mark"
                hint = (
                    'say which mark is decimal: add `{ decimal = "," }` or `{ decimal = "." }` after the file'
                )
                raise error(message, self.sheet.locate(row, at), hint)
        values, unreadable = numbers.read_numbers(cells, mark or ".")
        hint = f"the decimal mark here is `{mark or '.'}`; put units in the header; leave unknowns empty"
        report_rows(
            self._scope.log,
            np.flatnonzero(unreadable),
            lambda row: (f"`{cells[row]}` is not a number", hint, self.sheet.locate(row, at)),
        )
        return values


def _stated_unit(node: tree.Node, evaluator: Evaluator) -> units.Unit:
    span: Span = node.span
    value = evaluator.value(node)
    if isinstance(value, Word | str):
        try:
            return units.parse_unit(value if isinstance(value, str) else value.text)
        except units.UnknownUnit as unknown:
            raise error(str(unknown), span, unknown.hint) from None
    if isinstance(value, Quantity) and isinstance(value.value, float) and value.value == 1:
        return value.unit
    raise error("this is not a unit", span, "write it like `kW` or `1/km/yr`")
