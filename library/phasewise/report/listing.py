"""One explanation as a table, for the terminal, JSON or CSV."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from textwrap import wrap

from phasewise.report.csv_file import Cell
from phasewise.report.tables import print_table, probability
from phasewise.report.text import printable

FORMAT = 1
_PROSE = ("traced", "notation", "words")  # in the terminal, these go one under another
_WIDTH = 90


@dataclass(frozen=True, slots=True)
class Listing:
    """A table with a heading. `title` says in words what `facts` hold. Rows that begin alike belong to one entry."""

    title: str
    facts: Mapping[str, Cell]
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()


def counted(number: int) -> int | str:
    """The count as a cell. Past 2^53 it is text in scientific notation, since no JSON or CSV reader keeps it whole."""
    return number if number < 1 << 53 else f"{Decimal(number):.3e}"


def amount(number: int, noun: str) -> str:
    shown = counted(number)
    ending = "" if number == 1 else "es" if noun.endswith("x") else "s"
    return f"{shown if isinstance(shown, str) else f'{shown:,}'} {noun}{ending}"


def as_json(listings: Sequence[Listing]) -> str:
    results = [
        {**each.facts, "rows": [dict(zip(each.columns, row, strict=True)) for row in each.rows], "notes": each.notes}
        for each in listings
    ]
    return json.dumps({"format": FORMAT, "results": results}, indent=2, allow_nan=False)


def as_rows(listings: Sequence[Listing]) -> tuple[list[str], list[list[Cell]]]:
    """Listings of one kind as one table. One without rows keeps its facts."""
    if not listings:
        return [], []
    columns = list(dict.fromkeys(column for each in listings for column in each.columns))
    records = [(each, dict(zip(each.columns, row, strict=False))) for each in listings for row in each.rows or [()]]
    return [*listings[0].facts, *columns], [[*each.facts.values(), *map(row.get, columns)] for each, row in records]


def print_listings(listings: Sequence[Listing]) -> None:
    """A note that several have in common is printed once, at the end."""
    notes = [note for each in listings for note in each.notes]
    common = [note for note in dict.fromkeys(notes) if notes.count(note) > 1]
    for each in listings:
        plain = [column.replace("_", " ") for column in each.columns if column not in _PROSE]
        headers = [*plain, ""] if len(plain) < len(each.columns) else plain
        if each.rows:
            print_table(each.title, headers, _lines(each), left=len(headers))
        else:
            print(printable(each.title), end="\n\n")
        print_notes([note for note in each.notes if note not in common])
    print_notes(common)


def print_notes(notes: Sequence[str]) -> None:
    for note in notes:
        print("\n".join(wrap(printable(note), 118)), end="\n\n")


def _lines(listing: Listing) -> Iterator[list[str]]:
    previous = None
    for row in listing.rows:
        cells = dict(zip(listing.columns, row, strict=True))
        plain = [_shown(column, cell) for column, cell in cells.items() if column not in _PROSE]
        prose = [
            line
            for column in _PROSE
            if cells.get(column) is not None
            for line in wrap(
                str(cells[column]), _WIDTH, initial_indent="  " * (column == "words"), subsequent_indent="    "
            )
        ]
        blank = [""] * len(plain)
        first = [*blank[:-1], "or".rjust(len(plain[-1]))] if plain == previous and prose else plain
        previous = plain
        yield [*first, *prose[:1]]
        yield from ([*blank, line] for line in prose[1:])


def _shown(column: str, cell: Cell) -> str:
    if isinstance(cell, bool):
        return "yes" if cell else ""
    if isinstance(cell, float):
        return f"{cell:.6g}" if column.endswith("_s") else probability(cell) if cell <= 1 else f"{cell:.6g}"
    return "" if cell is None else str(cell)
