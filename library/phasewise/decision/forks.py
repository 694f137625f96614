"""The later diversions of a route, by the phase at whose end they begin, and which of them are plainly no better.

To put off the same diversion, with nothing more earned meanwhile, only adds time and phases in which to fail. That
makes it no better, provided that no hazard falls with age and that no failure can help the diversion's trees.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import pairwise

from phasewise.decision.credit import Credit, credits_along
from phasewise.decision.options import Alternatives, LaterDiversion, RatedOption
from phasewise.mission.prediction import Course, Prediction
from phasewise.mission.results import Risk
from phasewise.model.elements import Mission, Phase
from phasewise.model.laws import Chance


@dataclass(eq=False, slots=True)
class Branch:
    """One later diversion, with what is known of it so far.

    `phases` are those after the route's. If a task has to begin for the diversion to open, that is `entered` first.
    It is `no_safer_than_now` if the same diversion is open, and can only fail more often for being put off.
    """

    diversion: Mission
    phases: tuple[Phase, ...]
    entered: bool
    no_safer_than_now: bool
    tail: Course | None = None
    course: Course | None = None
    least_failure: float = 0.0
    risk: Risk | None = None
    rated: RatedOption | None = None


@dataclass(eq=False)
class Fork:
    """The end of a route's phase `after`, with bounds that hold for all its `branches`."""

    route: RatedOption
    after: int
    starts_in: float
    credit: Credit | None
    most_credit: float
    branches: list[Branch] = field(default_factory=list)
    least_failure: float = 0.0
    bounded: bool = False

    @cached_property
    def beginning(self) -> tuple[Phase, ...]:
        return tuple(self.route.phases[: self.after + 1])

    def name_of(self, branch: Branch) -> LaterDiversion:
        skipped = len(self.route.phases) - 1 - self.after
        return LaterDiversion(self.route.candidate.mission.name, skipped, branch.diversion.name)


def forks_of(
    prediction: Prediction, alternatives: Alternatives, route: RatedOption, held: object = None
) -> Iterator[Fork]:
    """The route's forks, without the branches that an earlier option dominates, other than the one that is `held`."""
    now, outlook, phases = prediction.belief.situation.now, alternatives.outlook, route.phases
    factors = tuple(prediction.belief.builder.library.model.factors)
    credits, starts_in = credits_along(prediction, route.candidate), 0.0
    steady = [_worsens_with_time(prediction, each) for each in alternatives.diversions]
    # By diversion, the phases of the last option that began with it, and its credit.
    earlier: dict[str, tuple[object, Credit | None]] = {
        each.mission.name: (outlook.over(each.phases, now, each.phases[0].duration), credits[0])
        for each in alternatives.candidates
        if not each.is_route
    }
    open_now = {name: phases for name, (phases, _) in earlier.items()}
    kept = None
    if isinstance(held, LaterDiversion) and held.route == route.name:
        kept = len(phases) - 1 - held.phases_skipped, held.divert_to
    for after, (last, following) in enumerate(pairwise(phases)):
        starts_in, credit, branches = starts_in + last.duration, credits[after + 1], []
        for diversion, is_steady in zip(alternatives.diversions, steady, strict=True):
            name, open_in = diversion.name, diversion.from_tasks or ()
            entered = last.task not in open_in
            if (entered and following.task not in open_in) or not (own := last.diversions.get(name, diversion.phases)):
                continue
            forecast, (before, its_credit) = (
                outlook.over(own, now + starts_in, own[0].duration),
                earlier.get(name, (None, None)),
            )
            if own is diversion.phases and is_steady:
                if before is forecast and its_credit is credit and (after, name) != kept:
                    continue
                earlier[name] = forecast, credit
            branches.append(
                Branch(
                    diversion,
                    (_entered(following.task, factors), *forecast) if entered else forecast,
                    entered,
                    is_steady and open_now.get(name) is forecast,
                )
            )
        if branches:
            yield Fork(route, after, starts_in, credit, credit.most if credit else 0.0, branches)


def _worsens_with_time(prediction: Prediction, diversion: Mission) -> bool:
    """Whether the diversion, begun later, can only fail or degrade more often, and so be worth less."""
    builder = prediction.belief.builder
    if not (builder.hazards.never_fall and 0 <= diversion.degraded_value <= diversion.value):
        return False
    fails, degrades = builder.library.fails, builder.library.degrades
    return all(
        fails[phase.task].coherent and degrades.get(phase.task, fails[phase.task]).coherent
        for phase in diversion.phases
    )


@cache
def _entered(task: str, factors: tuple[str, ...]) -> Phase:
    """A phase that is entered for no time, and with no factor present."""
    return Phase(task, 0.0, dict.fromkeys(factors, Chance(0.0)))
