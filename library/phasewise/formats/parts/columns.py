"""What a parts list's headings mean: `Failure rate (1/h)` is the key `rate`, and gives its cells the unit `/h`."""

import re
import unicodedata
from dataclasses import dataclass, replace

from phasewise.errors import InputError
from phasewise.formats.parts.sheets import Cell
from phasewise.inputs import limits
from phasewise.inputs.units import parse_duration, parse_rate
from phasewise.inputs.wording import shown

# Of several columns that could hold the name, the one that comes first here does.
_NAME_HEADINGS = ("name", "component name", "component", "part name", "part", "item", "id", "component id", "part id")
_HEADINGS = {
    "mode": ("mode", "failure mode"),
    "rate": ("failure rate", "hazard rate", "rate", "lambda", "\u03bb"),
    "mtbf": ("mtbf", "mttf"),
    "probability": ("failure probability", "probability of failure", "probability", "prob"),
    "shape": ("weibull shape", "weibull beta", "shape", "beta", "\u03b2"),
    "scale": ("weibull scale", "weibull eta", "scale", "eta", "\u03b7"),
    "location": ("weibull location",),
    "median": ("lognormal median", "median life", "median"),
    "sigma": ("lognormal sigma", "sigma", "\u03c3"),
    "age": ("age",),
    "coverage": ("fault coverage", "coverage"),
    "error_factor": ("error factor", "ef"),
    "error_group": ("error group",),
}
# Other words for an age. A list may have several of them, or mean something else, so they yield to a plain "age".
_AGE_HEADINGS = (
    *(f"{kind} {unit}" for kind in ("operating", "operation", "operational", "op") for unit in ("hours", "time")),
    *(
        f"{unit} {kind}"
        for kind in ("since new", "in service", "in use", "flown", "used")
        for unit in ("hours", "time")
    ),
    *(f"{kind} {unit}" for kind in ("flight", "flying", "running", "run", "service") for unit in ("hours", "time")),
    *("hours of operation", "hours of use", "hours run", "usage hours", "used hours", "runtime"),
    *("tsn", "ttsn", "tis", "hobbs", "hobbs time", "fh", "hours", "total time"),
)
_AGES_IN_HOURS = r"hours|tsn|tis|hobbs|fh"
_COUNTS = ("quantity", "qty", "qty.", "count")
LAW_KEYS = ("rate", "mtbf", "probability", "shape", "scale", "location", "median", "sigma")
NUMBER_KEYS = (*LAW_KEYS, "age", "coverage", "error_factor")
DURATION_KEYS = ("mtbf", "scale", "location", "median", "age")
_RESEMBLED = {**_HEADINGS, "stress": ("stress",)}
_SYMBOLS = r"(?:\u03bb|lambda|beta|eta|\u03b2|\u03b7)\b"


@dataclass(frozen=True, slots=True)
class Column:
    """What a heading means. `key` is empty for a column that is not read.

    `unit` is the heading's, or for `stress` the task. `resembles` is the key that an unknown heading may have been
    meant as. `inferred` marks an age under another word.
    """

    heading: str
    key: str = ""
    unit: str = ""
    fault: str = ""
    resembles: str = ""
    inferred: bool = False


def is_header(cells: list[Cell]) -> bool:
    cells = cells[: limits.COLUMNS]
    named = any(_folded(" ".join(str(cell)[:200].split())) in _NAME_HEADINGS for cell in cells)
    return named and any(column.key in LAW_KEYS for column in columns(cells))


def columns(cells: list[Cell]) -> list[Column]:
    headings = [" ".join(cell.split()) if isinstance(cell, str) and len(cell) < 200 else "" for cell in cells]
    folded = [_folded(heading) for heading in headings]
    name = next((each for each in _NAME_HEADINGS if each in folded), None)
    return [
        Column(heading, "name") if plain == name else _column(heading, plain)
        for heading, plain in zip(headings, folded, strict=True)
    ]


def age_columns(found: list[Column]) -> list[tuple[int, Column]]:
    """The columns that are not read, but whose headings are other words for an age: each with its place, best first."""
    ranked = []
    for place, column in enumerate(found):
        heading = re.sub(r"\b(hrs?|h(?= [a-z]))\b", "hours", _folded(column.heading).replace(".", ""))
        heading = re.sub(r"^(total|accumulated|cumulative|current|logged) (?!time$|time [(\[])", "", heading)
        for rank, words in enumerate(_AGE_HEADINGS if not column.key else ()):
            if rest := re.fullmatch(rf"{words}\b(?: since new| to date| total)?(.*)", heading):
                age = with_unit(Column(column.heading, "age", inferred=True), rest[1])
                if age.key and not age.fault:
                    implied = "h" if re.search(_AGES_IN_HOURS, words) else ""
                    ranked.append((rank, place, replace(age, unit=age.unit or implied)))
                    break
    return [(place, column) for _, place, column in sorted(ranked, key=lambda each: each[:2])]


def _folded(heading: str) -> str:
    text = unicodedata.normalize("NFKC", heading).lower().replace("\u2212", "-")
    return re.sub(r"_|(?<=[a-z])-(?=[a-z])", " ", text).strip(" *:#")


def _column(heading: str, plain: str) -> Column:
    if stress := re.fullmatch(r"stress[\s_.:(\[]+(.+?)[)\]]?", heading, re.IGNORECASE):
        return Column(heading, "stress", stress[1])
    if plain in ("unit", "units", "rate unit"):
        return Column(heading, "unit")
    if plain in _COUNTS:
        return Column(heading, "quantity")
    if plain in ("fit", "fits", "fpmh"):
        return Column(heading, "rate", plain)
    for key, spellings in _HEADINGS.items():
        for spelling in spellings:
            if found := re.fullmatch(rf"{spelling}\b(.*)", plain):
                return with_unit(Column(heading, key), found[1])
    words = re.sub(r"[(\[/].*", "", plain).strip()
    for key, spellings in _RESEMBLED.items():
        if any(f" {each} " in f" {words} " or _one_slip_apart(words, each) for each in spellings):
            return Column(heading, resembles=key)
    return Column(heading)


def with_unit(column: Column, text: str) -> Column:
    """The column, given the `text` that follows its key in the heading, or stands under it."""
    key = column.key
    unit = " ".join(re.sub(r"[()\[\]]", " ", _folded(text)).split()).lstrip(",: ")
    unit = re.sub(rf"^{_SYMBOLS}[, ]*", "", unit).removeprefix("in ").removesuffix("-").strip()
    if key in DURATION_KEYS:
        unit = unit.removeprefix("/").strip()
    if not unit:
        return column
    if unit_fits(key, unit):
        if column.unit not in ("", unit):
            return replace(column, fault=f"the column {shown(column.heading)} has a second unit, {shown(unit)}.")
        return replace(column, unit=unit)
    if not re.search(r"[(\[/%0-9]|\bper\b", text):
        return Column(column.heading, resembles=key)
    return replace(column, fault=f"the unit of the column {shown(column.heading)} is not known. {advice(key)}")


def advice(key: str) -> str:
    example = {"rate": "rate (1/h)", "stress": "stress TASK", **{each: f"{each} (h)" for each in DURATION_KEYS}}
    heading = example.get(key, key.replace("_", " "))
    return f'Head it "{heading}".'


def unit_fits(key: str, unit: str) -> bool:
    if key != "rate" and key not in DURATION_KEYS:
        return key in ("probability", "coverage") and unit == "%"
    try:
        (parse_rate if key == "rate" else parse_duration)(f"1 {unit}")
    except InputError:
        return False
    return True


def _one_slip_apart(typed: str, meant: str) -> bool:
    """Whether two letters are swapped; or, in a word too long to become another, one is missing, added or wrong."""
    if abs(len(typed) - len(meant)) > 1:
        return False
    if len(meant) < 6:
        return len(meant) > 3 and sorted(typed) == sorted(meant)
    shortened = [{word, *(word[:at] + word[at + 1 :] for at in range(len(word)))} for word in (typed, meant)]
    return not shortened[0].isdisjoint(shortened[1])
