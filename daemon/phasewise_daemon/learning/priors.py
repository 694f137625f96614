"""A model file's uncertain hazards, gathered into sets of like parts, and their entries with a posterior written in."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from phasewise.errors import InputError
from phasewise.formats.model_file.schema import ModeEntry, ModelFile, UncertainFactorEntry
from phasewise.inputs.units import parse_duration, parse_rate
from phasewise.model.laws import Exponential, Piecewise, Weibull

DEFAULT_ERROR_FACTOR = 10.0
# The keys of an entry that learning may change.
LEARNED_KEYS = ("rate", "mtbf", "weibull", "piecewise", "modes", "error_factor", "error_group")
_HOUR = 3600.0
# What tells like parts apart: a number, or a side.
_SERIAL = re.compile(r"_?[0-9]+|_(?:[a-d]|[lr]|left|right)(?=_|$)", re.IGNORECASE)
_LEADING_NUMBER = re.compile(r"\s*([0-9]+\.?[0-9]*(?:e[+-]?[0-9]+)?)(.*)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class UncertainHazard:
    """The hazard of a component's mode, or of a factor. `per_hour` is its mean over the first hour from its age.

    `error_in_mode` says whether its error factor stands in the mode's entry rather than the component's.
    """

    name: str
    mode: str | None
    per_hour: float
    error_in_mode: bool

    @property
    def key(self) -> str:
        return self.name if self.mode is None else f"{self.name}.{self.mode}"


@dataclass(frozen=True, slots=True)
class LikeParts:
    """Hazards that share one multiplier. `error_group` is the one to write, if their likeness was inferred.

    If the error factor is `assumed`, the model gave none.
    """

    hazards: tuple[UncertainHazard, ...]
    error_factor: float
    assumed: bool
    error_group: str | None

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(each.key if each.error_in_mode else each.name for each in self.hazards))

    @property
    def per_hour(self) -> float:
        """The prior hazard of one part, averaged over the parts."""
        return sum(each.per_hour for each in self.hazards) / len(self.names)


def like_parts(file: ModelFile, seen: Collection[str], default_error_factor: float) -> list[LikeParts]:
    """The hazards that learn from evidence on the keys in `seen`.

    Like parts share an error group or a common cause, or differ only in their number or side.
    """
    common = {member: name for name, group in (file.common_causes or {}).items() for member in group.members}
    found: dict[tuple[str, str, float | None], list[UncertainHazard]] = {}
    seen_parts = {key.partition(".")[0] for key in seen}
    # The members of a common cause must stay alike.
    seen_causes = {common[name] for name in seen_parts if name in common}
    for hazard, holder in _hazards(file):
        is_seen = hazard.key in seen if hazard.error_in_mode else hazard.name in seen_parts
        if not is_seen and common.get(hazard.name) not in seen_causes:
            continue
        stem = (_SERIAL.sub("", hazard.name) or hazard.name) + (f"_{hazard.mode}" if hazard.error_in_mode else "")
        if holder.error_group:
            key = "group", holder.error_group
        else:
            key = ("common cause", common[hazard.name]) if hazard.name in common else ("name", stem)
        if holder.error_factor != 1:
            found.setdefault((*key, holder.error_factor), []).append(hazard)
    taken = {holder.error_group for _, holder in _hazards(file)}
    groups = []
    for (likeness, name, error_factor), hazards in found.items():
        label = None
        if likeness == "name" and len({hazard.name for hazard in hazards}) > 1:
            label = next(each for n in range(len(taken) + 1) if (each := f"{name}{f'_{n}' * bool(n)}") not in taken)
            taken.add(label)
        groups.append(LikeParts(tuple(hazards), error_factor or default_error_factor, error_factor is None, label))
    return groups


def write_posterior(entries: Mapping[str, Any], parts: LikeParts, multiplier: float, error_factor: float) -> None:
    """Scales these parts' laws in `entries`, which holds the file's components and factors by name."""
    for hazard in parts.hazards:
        entry = entries[hazard.name]
        law = entry if hazard.mode is None else entry["modes"][hazard.mode]
        if "rate" in law:
            law["rate"] = _scaled(law["rate"], multiplier, parse_rate)
        if "mtbf" in law:
            law["mtbf"] = _scaled(law["mtbf"], 1 / multiplier, parse_duration)
        if weibull := law.get("weibull"):
            shape = ModeEntry.model_validate({"weibull": weibull}).laws()["weibull"]
            assert isinstance(shape, Weibull)
            weibull["scale"] = _scaled(weibull["scale"], multiplier ** (-1 / shape.shape), parse_duration)
        for piece in law.get("piecewise", ()):
            piece["rate"] = _scaled(piece["rate"], multiplier, parse_rate)
        holder = law if hazard.error_in_mode else entry
        holder["error_factor"] = float(f"{error_factor:.3g}")
        if parts.error_group:
            holder["error_group"] = parts.error_group


def _hazards(file: ModelFile) -> Iterator[tuple[UncertainHazard, ModeEntry | UncertainFactorEntry]]:
    """Each hazard that a multiple of can be written, with the entry that holds its error factor."""
    for name, component in (file.components or {}).items():
        modes: list[tuple[str | None, ModeEntry]] = [*(component.modes or {}).items()] or [(None, component)]
        in_modes = any(entry.error_factor for entry in (component.modes or {}).values())
        for mode, entry in modes:
            if isinstance(law := entry.mode(mode).law, Exponential | Weibull | Piecewise):
                per_hour = law.cumulative_hazard(np.array([component.age]), np.array([_HOUR])).item()
                yield UncertainHazard(name, mode, per_hour, in_modes), entry if in_modes else component
    for name, factor in (file.factors or {}).items():
        if factor.error_factor and isinstance(rate := factor.law(), Exponential):
            yield UncertainHazard(name, None, rate.rate * _HOUR, False), factor


def _scaled(text: str, multiplier: float, parse: Callable[[str], float]) -> str:
    """The rate or duration times `multiplier`, in its own unit if that can be kept."""
    value = parse(text) * multiplier
    if written := _LEADING_NUMBER.fullmatch(text):
        kept = _digits(float(written[1]) * multiplier) + written[2]
        with suppress(InputError):
            if abs(parse(kept) - value) <= 1e-3 * value:
                return kept
    return f"{_digits(value * _HOUR)}/h" if parse is parse_rate else f"{_digits(value / _HOUR)} h"


def _digits(value: float) -> str:
    """Four digits, and never three decimals, which could be read as thousands."""
    if 0 < value < 0.01 or value >= 1e6:
        mantissa, exponent = f"{value:.3e}".split("e")
        return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
    text = f"{float(f'{value:.4g}'):g}"
    return text + "0" * bool(re.fullmatch(r"[0-9]+\.[0-9]{3}", text))
