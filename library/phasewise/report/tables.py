"""Tables for the terminal. A name is never read as markup, and a number is never cut short."""

from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from phasewise.report.text import printable


def print_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 1) -> None:
    """The first `left` columns are text, and the others numbers."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for number, header in enumerate(headers):
        table.add_column(Text(printable(header)), justify="left" if number < left else "right", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(width=100_000)
    console.print(Text(printable(title), "bold"))
    console.print(table)
    console.print()


def probability(value: float) -> str:
    """Six digits, or as many as it takes to show how far from 1 it is."""
    if value in (0, 1):
        return f"{value:.0f}"
    if value < 0.1:
        return f"{value:.5e}"
    digits = next((n for n in range(6, 16) if 1 - value >= 10 ** (2 - n)), 16)
    return f"{value:.{digits}f}"


def at_most(value: float) -> str:
    """Rounded outwards, so that what is printed is a bound too."""
    return f"<= {probability(float(Context(6, ROUND_CEILING).create_decimal_from_float(value)))}"


def at_least(value: float) -> str:
    return f">= {probability(float(Context(6, ROUND_FLOOR).create_decimal_from_float(value)))}"


def duration(seconds: float) -> str:
    unit, size = ("h", 3600) if seconds >= 7200 or seconds == 3600 else ("min", 60) if seconds >= 60 else ("s", 1)
    return f"{seconds / size:.6g} {unit}"
