"""Which of a model's rates are only priors, and which have been fitted to flights."""

from collections.abc import Collection, Mapping
from pathlib import Path

from phasewise.diagram.signature import is_library
from phasewise.formats.reader import load_source
from phasewise.inputs.text import read_text
from phasewise.model.elements import Mode, Model
from phasewise.model.laws import Exponential
from phasewise_daemon.debrief.facts import RateStatus

_HOUR = 3600.0


def rates_of(model: Model, file: Path | None, monitored: Collection[str]) -> list[RateStatus]:
    """Each component, and each outside cause that has a rate. Only a model's own `file` records what was learned."""
    hours = _learned_hours(file) if file else {}
    error_factors = {each.name: each.error_factor for each in model.uncertain}
    laws = {name: " + ".join(map(_law, component.modes)) for name, component in model.components.items()}
    laws |= {name: _law(Mode(None, law)) for name, law in model.factors.items() if isinstance(law, Exponential)}
    return [
        RateStatus(name, law, error_factors.get(name), not hours.get(name), hours.get(name), name in monitored)
        for name, law in laws.items()
    ]


def _law(mode: Mode) -> str:
    if isinstance(mode.law, Exponential):
        return f"1 in {float(f'{1 / (mode.law.rate * _HOUR):.2g}'):,g} h".replace("e+0", "e") if mode.law.rate else "0"
    return f"{mode.probability:.2g} at the start" if mode.law is None else type(mode.law).__name__


def _learned_hours(file: Path) -> dict[str, float]:
    if is_library(file) or file.suffix.lower() == ".xml":
        return {}
    data = load_source(read_text(file), file).data
    record = data.get("learned") if isinstance(data, Mapping) else None
    if not isinstance(record, Mapping):
        return {}
    from phasewise_daemon.learning.record import LearningRecord

    return {key.partition(".")[0]: each.hours for key, each in LearningRecord.model_validate(record).watched.items()}
