"""Turns the rows of a parts list into entries of the model file, which are then validated like any others."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any
from unicodedata import normalize

from phasewise.errors import InputError
from phasewise.formats.parts.columns import (
    DURATION_KEYS,
    NUMBER_KEYS,
    Column,
    advice,
    age_columns,
    columns,
    is_header,
    unit_fits,
    with_unit,
)
from phasewise.formats.parts.sheets import HEADER_ROWS, Cell, Percent, Row, Sheet, Unreadable, read_sheets
from phasewise.inputs import limits
from phasewise.inputs.problem import Keys
from phasewise.inputs.source import canonical
from phasewise.inputs.wording import shown

_BARE_NUMBER = re.compile(r"[+\u2212-]?[\d.,'\u2019\s]++([eE][+\u2212-]?\d+| ?[x*\u00d7\u00b7] ?10\S+)?")
_DECIMAL_COMMA = re.compile(r"[0-9.]*+,[0-9]++([eE].*)?")
# A number or a clock time, perhaps with a currency or "about" before it, and a unit after it.
_NUMBER_CELL = re.compile(
    r"[<>~\u2248$\u20ac\u00a3]? ?[+\u2212-]?[.,]?\d[\d.,:'\u2019\s]*+(?:[eE][+-]?\d+)?"
    r"(?:\D{0,12}|[^\d-]{1,5}\d\S*( \S+)?)"
)
_SUMS = ("total", "subtotal", "sum")
_NOTHING = ("-", "\u2013", "\u2014", "n/a")


@dataclass(slots=True)
class PartsLists:
    """Components as the model file spells them, where each stands, and the problems and notes of the lists.

    `inferred_ages` names the components whose age stands under another word.
    """

    components: dict[str, dict[str, Any]] = field(default_factory=dict)
    places: dict[Keys, tuple[str, int]] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    inferred_ages: set[str] = field(default_factory=set)

    def read(self, path: Path) -> None:
        """Adds every sheet with a header. Sheets without one are covers and remarks."""
        found = False
        for sheet in read_sheets(path, is_header):
            head = list(islice(sheet.rows, HEADER_ROWS))
            index = next((index for index, (_, cells) in enumerate(head) if is_header(cells)), None)
            if index is not None:
                _PartsTable(self, sheet, *head[index]).read(head[index + 1 :], sheet.row_count - index - 1)
                found = True
            elif sum(any(isinstance(cell, float | int | Percent) for cell in cells) for _, cells in head) > 2:
                self.notes.append(f"{sheet.file}: this sheet holds numbers, but has no header row, so it is not read.")
        if not found:
            raise InputError(
                f'{path}: no header row was found. It needs a column "name" and one of '
                '"rate (1/h)", "mtbf (h)", "probability", or "shape" with "scale (h)".'
            )


class _PartsTable:
    def __init__(self, parts: PartsLists, sheet: Sheet, line: int, header: list[Cell]) -> None:
        self._parts = parts
        self._sheet = sheet
        self._place = f"{sheet.file}:{line}"
        self._header = header
        self._columns = columns(header)
        self._decimal_comma = sheet.separator == ";"

    def read(self, first_rows: list[Row], count: int) -> None:
        """Reads the `count` rows under the header: `first_rows`, and the rest of the sheet."""
        units: list[Cell] = []
        if first_rows and self._take_units(first_rows[0][1]):
            (_, units), *first_rows = first_rows
        rows = self._within_limit(chain(first_rows, self._sheet.rows), count - bool(units))
        self._find_age(rows, units)
        faults = list(self._header_faults(rows)) if rows else ["there is no row under the header."]
        if faults:
            raise InputError(*(f"{self._place}: {fault}" for fault in faults))
        self._note_unread(rows)
        self._decimal_comma |= any(
            column.key in (*NUMBER_KEYS, "stress") and _DECIMAL_COMMA.fullmatch(str(cell))
            for _, cells in rows
            for column, cell in zip(self._columns, cells, strict=False)
        )
        for line, cells in rows:
            try:
                self._row(line, cells)
            except InputError as error:
                self._parts.problems.append(f"{self._sheet.file}:{line}: {error}")
            if len(self._parts.problems) > limits.PROBLEMS:
                return

    def _within_limit(self, rows: Iterator[Row], count: int) -> list[Row]:
        """The rows, without comments and repeated headers, unless they would give the model too many components."""
        keys = [column.key for column in self._columns]
        room, at = limits.COMPONENTS - len(self._parts.components), keys.index("name")
        refusal = InputError(f"{self._place}: the list passes the limit of {limits.COMPONENTS:,} components.")
        # A workbook's rows are slow to read, so their number has to tell.
        if count > room and "mode" not in keys and not self._sheet.separator:
            raise refusal
        kept: list[Row] = []
        names: set[Cell] = set()
        for line, cells in rows:
            if cells != self._header and not str(cells[0]).startswith("# "):
                kept.append((line, cells))
                names.update(name for name in cells[at : at + 1] if name != "" and not _is_sum(str(name)))
                if len(names) > room:
                    raise refusal
        return kept

    def _find_age(self, rows: list[Row], units: list[Cell]) -> None:
        """Takes a column such as "Operating hours" for the age, if there is no other and its numbers have a unit."""
        if any("age" in (column.key, column.resembles) for column in self._columns):
            return
        for index, age in age_columns(self._columns):
            if units[index:] and unit_fits("age", unit := str(units[index]).strip("()[] ")):
                age = replace(age, unit=unit)
            numbers = _numbers(rows, index)
            if numbers and (age.unit or not any(_BARE_NUMBER.fullmatch(str(cell)) for cell in numbers)):
                self._columns[index] = age
                return

    def _note_unread(self, rows: list[Row]) -> None:
        width = max(len(cells) for _, cells in rows)
        for index, column in enumerate([*self._columns, *[Column("")] * (width - len(self._columns))]):
            if not column.key and not column.heading.lower().startswith("remark") and _numbers(rows, index):
                which = f"the column {shown(column.heading)}" if column.heading else f"column {index + 1}"
                hint = f" If it is the age, {advice('age').lower()}" if age_columns([column]) else ""
                self._parts.notes.append(
                    f'{self._place}: {which} holds numbers, but is not read.{hint} If it is a remark, head it "remark".'
                )

    def _take_units(self, cells: list[Cell]) -> bool:
        """Whether this first row holds the units: it has no name, and no number."""
        pairs = list(zip(self._columns, map(str, cells), strict=False))
        if any(_BARE_NUMBER.fullmatch(text) or (column.key == "name" and text.strip("-[]")) for column, text in pairs):
            return False
        for index, (column, text) in enumerate(pairs):
            if column.key in NUMBER_KEYS:
                self._columns[index] = with_unit(column, f"({text})")
        return True

    def _header_faults(self, rows: list[Row]) -> Iterator[str]:
        keys = {column.key for column in self._columns} - {"stress"}
        seen: dict[tuple[str, str], Column] = {}
        for index, column in enumerate(self._columns):
            first = seen.setdefault((column.key, column.unit if column.key == "stress" else ""), column)
            if column.fault:
                yield column.fault
            elif column.key and first is not column:
                yield f"the columns {shown(first.heading)} and {shown(column.heading)} give the same thing."
            # Numbers under a heading that is nearly right must not pass for remarks.
            elif column.resembles and column.resembles not in keys:
                cells = (cell for _, row in rows for cell in row[index : index + 1])
                if any(isinstance(cell, Percent) or str(cell)[:1].isdigit() for cell in cells):
                    yield (
                        f"the column {shown(column.heading)} is not known. {advice(column.resembles)} "
                        'If it is a remark, head it "remark".'
                    )

    def _row(self, line: int, cells: list[Cell]) -> None:
        filled = [
            (column, cell)
            for column, cell in zip(self._columns, cells, strict=False)
            if column.key and cell != "" and str(cell).lower() not in _NOTHING
        ]
        labels = {column.key: _label(cell) for column, cell in filled if column.key in ("name", "mode", "unit")}
        if not filled or _is_sum(labels.get("name", "")):
            return
        if "name" not in labels:
            raise InputError("this row has no component name.")
        entry: dict[str, Any] = {}
        try:
            if self._sheet.separator and (extra := self._beyond_header(cells)):
                raise InputError(
                    f"the cell {shown(extra)} fits no heading. If a number has a decimal comma, put it in quotes."
                )
            for column, cell in filled:
                if column.inferred and isinstance(cell, str) and not _NUMBER_CELL.fullmatch(cell):
                    note = f"{column.heading}: {shown(cell)} is no number, so {shown(labels['name'])} counts as new."
                    self._parts.notes.append(f"{self._sheet.file}:{line}: {note}")
                elif column.key not in labels:
                    _put(entry, column, self._value(column, cell, labels.get("unit", "")))
        except InputError as error:
            # A stand-in keeps the name defined, so that its uses are not reported as well.
            self._add(labels["name"], labels.get("mode"), {"probability": 0}, line)
            raise InputError(f"component {shown(labels['name'])}: {error}") from None
        if any(column.inferred for column, _ in filled):
            self._parts.inferred_ages.add(labels["name"])
        self._add(labels["name"], labels.get("mode"), entry, line)

    def _beyond_header(self, cells: list[Cell]) -> Cell:
        """A cell without a heading, or the second half of a number whose comma has pushed the row past the header."""
        if self._sheet.separator == "," and len(cells) > len(self._header):
            for column, whole, fraction in zip(self._columns, cells, cells[1:], strict=False):
                if column.key in (*NUMBER_KEYS, "stress") and str(whole).isdigit() and str(fraction)[:1].isdigit():
                    return fraction
        headings = [*self._header, *[""] * len(cells)]
        return next((cell for cell, heading in zip(cells, headings, strict=False) if cell and not heading), "")

    def _value(self, column: Column, cell: Cell, row_unit: str) -> object:
        if column.key == "error_group":
            return _label(cell)
        if isinstance(cell, Unreadable):
            raise InputError(f"{column.heading}: {cell.cause}")
        if isinstance(cell, Percent):
            if column.key not in ("probability", "coverage", "stress"):
                raise InputError(f"{column.heading}: the cell is formatted as a percentage.")
            return cell.fraction
        if column.key == "quantity":
            if cell not in (1, "1"):
                raise InputError(f"{column.heading} is {shown(cell)}, but a row is one component. Give each its row.")
            return None
        if (
            isinstance(cell, str)
            and self._decimal_comma
            and (dot := re.match(r"[1-9]\d{0,2}\.\d{3}(?![\d.,eE])", cell))
        ):
            raise InputError(
                f"in a file of this style, the point in {shown(cell)} could mark decimals or thousands. "
                f"Write {dot[0]}0 or {dot[0].replace('.', '')}."
            )
        unit = "" if column.key == "stress" else column.unit
        if (
            row_unit
            and not column.inferred
            and column.key in ("rate", *DURATION_KEYS)
            and unit_fits(column.key, row_unit)
        ):
            if unit and unit != row_unit.lower():
                raise InputError(f"the row has the unit {shown(row_unit)}, but the column is {shown(column.heading)}.")
            unit = row_unit
        if isinstance(cell, float) and re.fullmatch(r"\d+\.\d{3}", str(cell)):
            cell = f"{cell}0"  # A workbook's number leaves no doubt about its point.
        return f"{cell} {unit}" if unit and _BARE_NUMBER.fullmatch(normalize("NFKC", str(cell))) else cell

    def _add(self, name: str, mode: str | None, entry: dict[str, Any], line: int) -> None:
        components, places = self._parts.components, self._parts.places
        keys: Keys = ("components", name) if mode is None else ("components", name, "modes", mode)
        if keys in places or (name in components and "modes" not in components[name]):
            file, first = places.get(keys) or places["components", name]
            what = shown(name if mode is None else f"{name}.{mode}")
            raise InputError(f"duplicate component {what}: it is already given at {file}:{first}.")
        places[keys] = (self._sheet.file, line)
        places.setdefault(("components", name), places[keys])
        if mode is None:
            components[name] = entry
            return
        component = components.setdefault(name, {"modes": {}})
        shared = {key: entry.pop(key) for key in ("age", "stress") if key in entry}
        component["modes"][mode] = entry
        for key, value in shared.items():
            if component.setdefault(key, value) != value:
                raise InputError(f"component {shown(name)}: its {key} differs from that in the row of another mode.")


def _is_sum(name: str) -> bool:
    return name.lower().rstrip(":") in _SUMS


def _numbers(rows: list[Row], index: int) -> list[Cell]:
    """The first few cells of this column that hold a number."""
    cells = (cell for _, row in rows for cell in row[index : index + 1] if not isinstance(cell, Unreadable))
    return list(islice((cell for cell in cells if not isinstance(cell, str) or _NUMBER_CELL.fullmatch(cell)), 100))


def _label(cell: Cell) -> str:
    if isinstance(cell, Unreadable):
        raise InputError(cell.cause)
    return canonical(str(cell.fraction if isinstance(cell, Percent) else cell))


def _put(entry: dict[str, Any], column: Column, value: object) -> None:
    if column.key == "stress":
        entry.setdefault("stress", {})[column.unit] = value
    elif column.key in ("shape", "scale", "location"):
        entry.setdefault("weibull", {})[column.key] = value
    elif column.key in ("median", "sigma"):
        entry.setdefault("lognormal", {})[column.key] = value
    elif column.key != "quantity":
        entry[column.key] = value
