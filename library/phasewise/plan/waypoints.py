"""The plain-text mission file of Mission Planner and MAVProxy: a header, then twelve numbers for each item."""

import math
import re
from dataclasses import replace
from itertools import pairwise

from phasewise.errors import InputError
from phasewise.inputs.wording import shown
from phasewise.plan.geometry import place_at
from phasewise.plan.items import Command, Item, Plan

_HEADER = re.compile(r"QGC\s+WPL\s+(\d+)[\s,;]*", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[+-]?[0-9]+)?|-?nan", re.IGNORECASE)
_WHOLE = ("index", "current", "frame", "command")
_COLUMNS = (*_WHOLE, "param1", "param2", "param3", "param4", "latitude", "longitude", "altitude", "autocontinue")
_WITH_HOME, _WITHOUT_HOME = "110", "120"
_MOST_NOTES = 5


def parse_waypoints(text: str, file: str) -> tuple[Plan, list[int]]:
    """The plan, and the line of each of its items."""
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1)]
    rows = [(number, line) for number, line in lines if line.strip(",; \t") and not line.startswith("#")]
    start, first = rows[0] if rows else (1, "")
    if not (header := _HEADER.fullmatch(first)):
        raise InputError(
            f'{file}:{start}: this is not a mission file. A .waypoints file starts with "QGC WPL 110", '
            f"and a .plan file is JSON, but this starts with {shown(first)}."
        )
    if header[1] not in (_WITH_HOME, _WITHOUT_HOME):
        raise InputError(f"{file}:{start}: version {header[1][:20]} is not known. Save the mission as QGC WPL 110.")
    numbers = [number for number, _ in rows[1:]]
    written = [_item(line, f"{file}:{number}") for number, line in rows[1:]]
    # ArduPilot's tools number the items by their order, whatever the file calls them.
    items = [replace(item, number=written[0].number + index) for index, item in enumerate(written)]
    notes = tuple(
        f"Line {line} has item {item.number} after item {before.number}. Is a line missing? The items are numbered "
        "by their order, as ArduPilot's tools do, and a jump's target is such a number."
        for line, (before, item) in zip(numbers[1:], pairwise(written), strict=True)
        if item.number != before.number + 1
    )[:_MOST_NOTES]
    if header[1] == _WITH_HOME and items and items[0].number == 0 and items[0].command in (0, Command.WAYPOINT):
        home = items[0]
        place = place_at(home.latitude, home.longitude)
        if place is None and (home.latitude or home.longitude):
            raise InputError(f"{file}:{numbers[0]}: home is at {home.latitude:g}, {home.longitude:g}: not on Earth.")
        return Plan(tuple(items[1:]), place, home.altitude if place else None, notes=notes), numbers[1:]
    return Plan(tuple(items), notes=notes), numbers


def _item(line: str, place: str) -> Item:
    line = line.partition("#")[0].strip(",; \t")
    cells = re.split(r"[\s;]+", line)
    if (len(cells) != len(_COLUMNS) and line.count(",") == len(_COLUMNS) - 1) or cells[0].endswith(","):
        cells = [cell.strip() for cell in line.split(",")]
    if len(cells) != len(_COLUMNS):
        raise InputError(f"{place}: an item has {len(_COLUMNS)} numbers between tabs, but this line has {len(cells)}.")
    values = []
    for column, cell in zip(_COLUMNS, cells, strict=True):
        # No planner groups thousands here, so a comma can only mark decimals.
        value = float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else math.inf
        if math.isinf(value):
            raise InputError(f"{place}: the {column} is {shown(cell)}, which is not a number.")
        if column in _WHOLE and not (value.is_integer() and 0 <= value <= 65535):
            raise InputError(f"{place}: the {column} is {shown(cell)}, but must be a whole number from 0 to 65535.")
        values.append(value)
    if math.isnan(values[8] + values[9]):
        values[8:10] = 0.0, 0.0  # Half a position is none.
    values = [0.0 if math.isnan(value) else value for value in values]
    return Item(int(values[0]), int(values[3]), int(values[2]), tuple(values[4:8]), values[8], values[9], values[10])
