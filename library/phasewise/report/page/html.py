"""Fills the page's templates. Every value is escaped, except the pictures that Graphviz has drawn."""

from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from importlib.metadata import version
from math import ceil, floor, inf, log10

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from phasewise.card.layout import CardLayout
from phasewise.errors import InputError
from phasewise.explain.conditions import Product
from phasewise.explain.notation import terms, words
from phasewise.importance.measures import Importance, MissionImportance
from phasewise.report import explanations, tables
from phasewise.report.csv_file import csv_text
from phasewise.report.listing import amount
from phasewise.report.page import chart
from phasewise.report.page.sheets import sheets
from phasewise.report.page.study import Study
from phasewise.report.pictures.consequences import brief, consequence_picture
from phasewise.report.pictures.dot import as_svg
from phasewise.report.pictures.picture import Picture
from phasewise.report.pictures.text import outline
from phasewise.report.text import printable

_HEAT_ROWS = 15
_MOST_HEAT_ROWS = 30
_LARGEST_DOWNLOAD = 300_000  # characters; a greater table is only in the files of --csv


@dataclass(frozen=True, slots=True)
class Page:
    """The report's text. `warnings` say why pictures are only text."""

    html: str
    warnings: Sequence[str]


def render(study: Study, sources: Sequence[str]) -> Page:
    warnings: dict[str, None] = {}

    def drawing(picture: Picture) -> Markup | None:
        try:
            return Markup(as_svg(picture, caption=False))
        except InputError as error:
            warnings[str(error)] = None
            return None

    environment = _environment()
    environment.filters |= {"chance": _chance, "percent": _percent, "ratio": _ratio, "duration": tables.duration}
    environment.filters |= {"brief": brief, "amount": amount, "by_name": explanations.by_name}
    environment.globals |= {
        "chart": chart,
        "consequence_picture": consequence_picture,
        "drawing": drawing,
        "explanations": explanations,
        "heat_rows": _heat_rows,
        "log_scale": _LogScale,
        "outline": lambda picture: outline(picture).split("\n"),
        "terms": terms,
        "words": _words,
    }
    template = environment.get_template("page.html")
    html = template.render(
        study=study, sources=sources, version=version("phasewise"), downloads=_downloads(study), warnings=warnings
    )
    return Page(html, list(warnings))


def render_card(layout: CardLayout, sources: Sequence[str]) -> str:
    """A page that has only the contingency card."""
    template = _environment().get_template("card_page.html")
    return template.render(layout=layout, sources=sources, version=version("phasewise"))


def _environment() -> Environment:
    return Environment(
        loader=PackageLoader("phasewise.report.page", "."),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _words(product: Product) -> str:
    return words(explanations.by_name(product))


def _chance(value: float, bound: str = "") -> Markup:
    """The value to four digits, or enough to show its distance from 1. An "upper" or "lower" bound rounds outwards."""
    digits = 4 if value < 0.99 or value >= 1 else min(3 - floor(log10(1 - value)) - 1, 16)
    rounding = {"upper": ROUND_CEILING, "lower": ROUND_FLOOR}.get(bound)
    rounded = Context(digits, rounding).create_decimal_from_float(value)
    sign = {"upper": "&le;&nbsp;", "lower": "&ge;&nbsp;"}.get(bound, "")
    if value == 0 or value >= 0.01:
        return Markup(f"{sign}{rounded:f}")
    mantissa, exponent = f"{rounded:.3e}".split("e-")
    return Markup(f"{sign}{mantissa}&thinsp;&times;&thinsp;10<sup>&minus;{exponent}</sup>")


def _percent(share: float | None) -> str:
    if share is None:
        return "undefined"
    if 0 < abs(share) < 0.0005:
        return "<0.1%" if share > 0 else ">-0.1%"
    return f"{share:.1%}" if share else "0"


def _ratio(value: float | None) -> str:
    if value is None or value == inf:
        return "undefined" if value is None else "infinite"
    return f"{value:,.0f}" if 1000 <= value < 1e7 else f"{value:#.3g}".removesuffix(".")


class _LogScale:
    """Bars for risks that differ by orders of magnitude."""

    def __init__(self, values: Sequence[float]) -> None:
        powers = [log10(value) for value in values if value] or [0.0]
        self.low, self.high = ceil(min(powers)) - 1, ceil(max(powers))
        self.low -= min(powers) - self.low < 0.1

    def percent(self, value: float) -> float:
        return round(100 * (log10(value) - self.low) / (self.high - self.low), 1) if value else 0.0


def _heat_rows(importance: MissionImportance) -> list[tuple[str, bool, Importance]]:
    """The heat map's rows, for the mission's leaders and each phase's: name, whether it is a factor, and measures."""
    rows = [(name, False, each) for name, each in importance.components.items()]
    rows += [(name, True, each) for name, each in importance.factors.items()]
    rows = sorted((row for row in rows if row[2].mission), key=lambda row: -float(f"{row[2].mission:.9e}"))
    leaders = set(range(_HEAT_ROWS))
    for phases in zip(*(each.phases for _, _, each in rows), strict=True):
        shares = [phase.in_phase + phase.transition for phase in phases]
        leaders.add(shares.index(max(shares)))
    return [row for place, row in enumerate(rows) if place in leaders][:_MOST_HEAT_ROWS]


def _downloads(study: Study) -> dict[str, str | None]:
    texts = {name: csv_text(*sheet) for name, sheet in sheets(study).items()}
    return {
        name: b64encode(text.encode("utf-8-sig")).decode() if len(text) <= _LARGEST_DOWNLOAD else None
        for name, text in texts.items()
    }
