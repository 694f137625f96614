"""The options of one moment: the open candidates, the later diversions, and their numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from phasewise.decision.ranking import Merit, Ranking
from phasewise.evidence.forecasts import NO_FORECASTS, Outlook
from phasewise.mission.results import Objectives, Risk
from phasewise.model.elements import Mission, Phase
from phasewise.model.objectives import has_objectives


@dataclass(frozen=True)
class OpenCandidate:
    """A mission that can be flown now. `phases` are what is left of it, the first at full length.

    That first phase has been flown from the time `since`, if at all.
    """

    mission: Mission
    is_route: bool
    phases: tuple[Phase, ...]
    since: float | None = None

    @cached_property
    def due(self) -> float | None:
        """The time by which the phase being flown should have ended."""
        if self.since is None:
            return None
        if (random := self.phases[0].random_duration) is None:
            return self.since + self.phases[0].duration
        from phasewise.uncertainty.time_left import longest_expected

        return self.since + longest_expected(random)

    @cached_property
    def has_objectives(self) -> bool:
        return has_objectives(self.mission)

    def left_to_fly(self, now: float, min_remaining: float, outlook: Outlook) -> Sequence[Phase]:
        """The phases from now, with their forecasts. The first keeps a floor: a late landing is still a landing."""
        first = self.phases[0]
        if self.since is None:
            return outlook.over(self.phases, now, first.duration)
        left, floor, random = first.duration - (now - self.since), min(first.duration, min_remaining), None
        if first.random_duration is not None:
            from phasewise.uncertainty.time_left import mean_left

            left = mean_left(first.random_duration, now - self.since)
            random = first.random_duration if left > floor else None
        first, *later = outlook.over(self.phases, now, max(left, floor))
        return Phase(first.task, max(left, floor), first.factors, first.value, random, first.diversions), *later


@dataclass(frozen=True, slots=True)
class LaterDiversion:
    """The plan to fly `route` until it has `phases_skipped` to go, and then `divert_to`.

    Counting from the route's end keeps a plan the same while the route is flown, or sent again.
    """

    route: str
    phases_skipped: int
    divert_to: str


OptionName = str | LaterDiversion


@dataclass(frozen=True, slots=True)
class Alternatives:
    """What there is to choose from, and by what. Without `look_ahead`, the `diversions` play no part.

    `diversions` are all that may open later, whether they are open now or not.
    """

    candidates: Sequence[OpenCandidate]
    ranking: Ranking
    min_remaining: float = 30.0
    look_ahead: bool = False
    diversions: Sequence[Mission] = ()
    outlook: Outlook = NO_FORECASTS

    @property
    def routes_with_objectives(self) -> list[tuple[Mission, int]]:
        """Each such mission, with the number of its phases that are left."""
        return [(each.mission, len(each.phases)) for each in self.candidates if each.has_objectives]


@dataclass(slots=True)
class RatedOption:
    """An option with its numbers, which are None while they are pending. `candidate` is what to fly now.

    A later diversion leaves its route `after` the phase with that index in `phases`, `starts_in` seconds from now.
    """

    name: OptionName
    candidate: OpenCandidate
    phases: Sequence[Phase]
    risk: Risk | None = None
    merit: Merit | None = None
    objectives: Objectives | None = None
    at_means: bool = False
    after: int | None = None
    starts_in: float = 0.0
