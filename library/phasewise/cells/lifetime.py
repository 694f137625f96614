"""When, and in which mode, one component fails: the general case, one component at a time.

Time is cut into stretches. Column 0 of every table is the start (failed before it, unseen), and column k the k-th
stretch. `hazards.py` does the common case for all components at once, and comes here for the rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from math import fsum

import numpy as np

from phasewise.cells.competing import cumulative_hazard, first_failures
from phasewise.cells.no_chance import Suspect, shares_of_blame
from phasewise.model.elements import Component, Phase
from phasewise.model.laws import ByPhase, Exponential, Floats, Life, Weibull

# As an integrated hazard, this leaves exactly 0 on "still working", and unlike infinity it can be shared among modes.
CERTAIN = 1e6


@dataclass(frozen=True, slots=True)
class ComponentReport:
    """All that is known of one component or gate. A time up to the flight's start holds from that start.

    It worked at `working_at`, and its hazard is multiplied by `stress` from then on. If `failed_by` is set, it
    failed after `working_at` and by that time, in `mode` if that is known.
    """

    working_at: float | None = None
    stress: float = 1.0
    failed_by: float | None = None
    mode: str | None = None


@dataclass(frozen=True)
class Stretches:
    """Stretches of time. Each begins `offset` seconds into the mission, and has its hazard multiplied by `stress`.

    `stress` may have a row for each mode.
    """

    offset: Floats
    length: Floats
    stress: Floats


def lives(component: Component) -> list[Life]:
    return [
        Exponential(0.0) if mode.law is None or isinstance(mode.law, ByPhase) else mode.law for mode in component.modes
    ]


def is_by_phase(component: Component) -> bool:
    return any(isinstance(mode.law, ByPhase) for mode in component.modes)


def proportional(laws: Sequence[Life]) -> bool:
    """Whether the hazards keep their ratios at every age, so that each mode takes a fixed share of the failures."""
    active = [law for law in laws if law != Exponential(0.0)]
    forms = {
        (law.shape, law.location) if isinstance(law, Weibull) else (1.0, 0.0) if isinstance(law, Exponential) else law
        for law in active
    }
    return len(forms) <= 1


def remainder(chances: Sequence[float]) -> float:
    """What decimal chances leave of 1. Those that add up to 1 on paper leave exactly 0."""
    left = fsum([1.0, *(-chance for chance in chances)])
    return left if left > 2e-16 * len(chances) else 0.0


def as_hazards(chances: Floats, survival: float) -> Floats:
    """The hazards, by mode and column, under which a component has these unconditional chances."""
    fails = chances.sum(axis=0)
    later = np.append(np.cumsum(fails[:0:-1])[::-1], 0.0) + survival
    with np.errstate(all="ignore"):
        hazards: Floats = np.where(fails > 0, chances / fails * np.minimum(np.log1p(fails / later), CERTAIN), 0.0)
    return hazards


def start_hazards(component: Component) -> Floats:
    unseen = [mode.probability for mode in component.modes]
    return as_hazards(np.array(unseen)[:, None], remainder(unseen))[:, 0]


def stretch_hazards(component: Component, stretches: Stretches) -> Floats:
    """The hazards by mode and stretch. A column is shared among the modes as the failures in it are."""
    laws, ages = lives(component), component.age + stretches.offset
    stresses = stretches.stress if stretches.stress.ndim > 1 else [stretches.stress] * len(laws)
    hazards = np.array(
        [cumulative_hazard(law, ages, stretches.length, own) for law, own in zip(laws, stresses, strict=True)]
    )
    if proportional(laws):
        return hazards
    first = first_failures(laws, ages, stretches.length, stretches.stress)
    with np.errstate(all="ignore"):
        shared: Floats = np.where(first.sum(axis=0) > 0, first / first.sum(axis=0) * hazards.sum(axis=0), hazards)
    return shared


def chances_from(hazards: Floats) -> tuple[Floats, float]:
    """The reverse of `as_hazards`."""
    total = hazards.sum(axis=0)
    alive = np.exp(-np.append(0.0, np.cumsum(total)))
    with np.errstate(all="ignore"):
        return np.where(total > 0, hazards / total * -np.expm1(-total) * alive[:-1], 0.0), float(alive[-1])


def component_chances(component: Component, phases: Sequence[Phase]) -> tuple[Floats, float]:
    """The chance of failing in each mode (rows) at the start and in each phase (columns), and of never failing."""
    if is_by_phase(component):
        chances = np.zeros((len(component.modes), 1 + len(phases)))
        for row, mode in zip(chances, component.modes, strict=True):
            row[0] = mode.probability
            if isinstance(mode.law, ByPhase):
                row[1:] = mode.law.chances[: len(phases)]
        return chances, remainder(chances.ravel().tolist())
    length = np.array([phase.duration for phase in phases], float)
    stress = np.array([component.stress.get(phase.task, 1.0) for phase in phases], float)
    stretches = Stretches(np.append(0.0, np.cumsum(length))[:-1], length, stress)
    return chances_from(np.column_stack([start_hazards(component), stretch_hazards(component, stretches)]))


def given_failure(component: Component, report: ComponentReport, offset: Floats, task_stress: Floats) -> Floats:
    """The hazards of a component that is known to have failed between its last `ok` and its first `failed`.

    The stretches begin at `offset`, and the last of them ends with the report.
    """
    assert report.failed_by is not None
    begins = np.maximum(offset, report.working_at or 0.0)
    length = np.maximum(np.append(offset, report.failed_by)[1:] - begins, 0.0)
    start = start_hazards(component) * (report.working_at is None)
    hazards = stretch_hazards(component, Stretches(begins, length, task_stress * report.stress))
    chances, _ = chances_from(np.column_stack([start, hazards]))
    allowed = np.array([report.mode in (None, mode.name) for mode in component.modes])
    chances[~allowed] = 0.0
    if chances.any():
        return as_hazards(chances, 0.0)
    # The model gives it no chance, so it is placed where it was reported.
    age = component.age + report.failed_by
    chances[allowed, -1] = CERTAIN * shares_of_blame(
        [Suspect(mode, age) for mode in compress(component.modes, allowed)]
    )
    return chances
