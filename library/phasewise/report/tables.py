"""Tables for the terminal. A name is never read as markup, and a number is never cut short."""

import os
import sys
import unicodedata
from collections.abc import Iterable, Sequence

from phasewise.report.text import printable

_GAP = "   "


def print_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 1) -> None:
    """Prints a table whose first `left` columns are text, and the others numbers.

    Padding columns is all that it does, and importing rich for that would take longer than most analyses.
    """
    lines = [[*map(printable, row), *[""] * (len(headers) - len(row))] for row in (headers, *rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]

    def padded(place: int, cell: str) -> str:
        room = " " * (widths[place] - _width(cell))
        return cell + room if place < left else room + cell

    heading, *body = (_GAP.join(map(padded, range(len(widths)), line)).rstrip() for line in lines)
    dash = "\u2500" if (sys.stdout.encoding or "utf-8").lower().startswith("utf") else "-"
    rule = dash * (sum(widths) + len(_GAP) * (len(widths) - 1))
    print(_bold(printable(title)), _bold(heading), rule, *body, "", sep="\n")


def _width(text: str) -> int:
    """The columns that the text takes on a terminal."""
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.category(each) in ("Mn", "Me") else 2 if unicodedata.east_asian_width(each) in "WF" else 1
        for each in text
    )


def _bold(text: str) -> str:
    plain = not sys.stdout.isatty() or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    return text if plain else f"\x1b[1m{text}\x1b[0m"


def probability(value: float) -> str:
    """The probability to six digits, or as many as it takes to show how far from 1 it is."""
    if value in (0, 1):
        return f"{value:.0f}"
    if value < 0.1:
        return f"{value:.5e}"
    digits = next((n for n in range(6, 16) if 1 - value >= 10 ** (2 - n)), 16)
    return f"{value:.{digits}f}"


def at_most(value: float) -> str:
    """An upper bound as text. It is rounded outwards, so that what is printed is a bound too."""
    from decimal import ROUND_CEILING, Context

    return f"<= {probability(float(Context(6, ROUND_CEILING).create_decimal_from_float(value)))}"


def at_least(value: float) -> str:
    from decimal import ROUND_FLOOR, Context

    return f">= {probability(float(Context(6, ROUND_FLOOR).create_decimal_from_float(value)))}"


def duration(seconds: float) -> str:
    unit, size = ("h", 3600) if seconds >= 7200 or seconds == 3600 else ("min", 60) if seconds >= 60 else ("s", 1)
    return f"{seconds / size:.6g} {unit}"
