"""Later diversions: fly a route to the end of one of its phases, and then divert.

There is one for each phase and diversion, and few can be the best. So each gets ever closer bounds, and is dropped as
soon as it would lose even at its bound:

1. It is worth at most the diversion's value and the credit for the objectives before it. This costs nothing.
2. It fails at least as often as the route's beginning, and earns no more credit than that. All diversions share this.
3. It fails at least as often as the diversion's own phases would by then. One small diagram serves all phases.
4. Its own diagram gives its risk, and last of all those of its objectives give its credit.

The bounds are rigorous, so the result is that of trying them all.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from math import inf

from phasewise.decision.credit import Credit, credits_along
from phasewise.decision.options import Alternatives, LaterDiversion, OptionName, RatedOption
from phasewise.decision.ranking import Merit
from phasewise.mission.prediction import Course, Prediction
from phasewise.mission.results import Risk
from phasewise.model.elements import Mission, Phase
from phasewise.model.laws import Chance

_SLACK = 1e-9  # A bound and the number that it bounds are rounded differently.
_SURE = 1 - 1e-13


class DiagramMissing(Exception):
    """The search needs a diagram that has not been joined."""


@dataclass(eq=False, slots=True)
class _Branch:
    """One later diversion, with what is known of it so far. `entered` is the task that has to begin for it to open."""

    name: LaterDiversion
    diversion: Mission
    phases: tuple[Phase, ...]
    entered: str | None
    tail: Course | None = None
    course: Course | None = None
    least_failure: float = 0.0
    risk: Risk | None = None
    rated: RatedOption | None = None


@dataclass(eq=False)
class _Fork:
    """The end of a route's phase `after`. Its `head` and its `branches` are laid out only if they are needed."""

    route: RatedOption
    course: Course
    after: int
    starts_in: float
    credit: Credit | None
    most_credit: float
    least_failure: float = 0.0
    bounded: bool = False
    branches: list[_Branch] | None = None

    @cached_property
    def head(self) -> Course:
        return self.course.head(self.after + 1)

    @property
    def phases_skipped(self) -> int:
        return len(self.route.phases) - 1 - self.after


class LaterDiversions:
    """The search among the later diversions of these routes, each of which comes with its course."""

    def __init__(
        self, prediction: Prediction, alternatives: Alternatives, routes: Sequence[tuple[RatedOption, Course]]
    ) -> None:
        self._prediction = prediction
        self._ranking = alternatives.ranking
        self._outlook = alternatives.outlook
        self._diversions = alternatives.diversions
        self._forks = [fork for route, course in routes for fork in self._forks_of(route, course)]
        self._most_value = max(max(each.value, each.degraded_value) for each in self._diversions)
        self._merits: list[Merit] = []

    @property
    def rated(self) -> list[RatedOption]:
        """Those that have their numbers, by route, phase and diversion."""
        return [branch.rated for fork in self._forks for branch in fork.branches or () if branch.rated]

    def search(self, rivals: Sequence[Merit], held: OptionName | None) -> None:
        """Rates the `held` one, and each that could beat the `rivals` and the others. Raises DiagramMissing."""
        self._merits = list(rivals)
        if isinstance(held, LaterDiversion):
            for fork in self._forks:
                for branch in self._branches(fork) if fork.phases_skipped == held.phases_skipped else ():
                    if branch.name == held:
                        self._rate(fork, branch, lambda _: True)
        forks = sorted(self._forks, key=lambda fork: -fork.most_credit)
        for contest in (self._could_be_best, self._could_win_the_tie)[: 2 if self._ranking.tie else 1]:
            could_win = contest()
            for fork in forks:
                for branch in self._contenders(fork, could_win):
                    if could_win(self._at_best(fork, branch)) and self._rate(fork, branch, could_win):
                        could_win = contest()

    def _could_be_best(self) -> Callable[[Merit], bool]:
        ranking = self._ranking
        best = self._merits[ranking.strictly_best(self._merits)]
        if ranking.is_acceptable(best.failure):
            least = ranking.score(best) - _SLACK * (abs(best.expected_value) + ranking.loss_cost * best.failure)
            return lambda merit: ranking.is_acceptable(merit.failure) and ranking.score(merit) >= least
        return lambda merit: merit.failure <= best.failure * (1 + _SLACK) and merit.failure < _SURE * (1 - _SLACK)

    def _could_win_the_tie(self) -> Callable[[Merit], bool]:
        ranking, merits = self._ranking, self._merits
        most = min(ranking.tied_up_to(merits[ranking.strictly_best(merits)].failure), _SURE * (1 - _SLACK))
        value = merits[ranking.best(merits)].expected_value
        return lambda merit: merit.failure <= most and merit.expected_value >= value - _SLACK * abs(value)

    def _contenders(self, fork: _Fork, could_win: Callable[[Merit], bool]) -> list[_Branch]:
        """The fork's branches that the first three bounds leave, the most promising first."""

        def left(branches: list[_Branch]) -> list[_Branch]:
            return [each for each in branches if not each.rated and could_win(self._at_best(fork, each))]

        alive = 1 - fork.least_failure
        if not could_win(Merit(fork.least_failure, alive * self._most_value + fork.most_credit)):
            return []
        branches = left(self._branches(fork))
        # An average over random durations is only nearly exact, so it is no bound.
        if branches and not fork.bounded and not fork.head.is_random:
            random = [each for each in branches if any(phase.random_duration for phase in each.phases)]
            self._bound_by_head(fork)
            branches = left([each for each in branches if each not in random])
            self._add_tails(fork, branches)
            for branch in branches:
                if branch.tail and not branch.risk:
                    branch.least_failure = _least_failure(self._prediction.risk_after(fork.head, branch.tail))
            branches = left(branches + random)
        return sorted(branches, key=lambda branch: -self._ranking.score(self._at_best(fork, branch)))

    def _bound_by_head(self, fork: _Fork) -> None:
        failure, credit = _least_failure(self._prediction.risk(fork.head)), inf
        if fork.credit and fork.most_credit == fork.credit.most:
            if (expected := fork.credit.expected(self._prediction, fork.head)) is None:
                raise DiagramMissing
            credit = expected.value * (1 + _SLACK) if expected.exact else inf
        fork.bounded = True
        for later in self._forks:
            if later.route is fork.route and later.after >= fork.after:
                later.least_failure = max(later.least_failure, failure)
                if later.credit is fork.credit:
                    later.most_credit = min(later.most_credit, credit)

    def _at_best(self, fork: _Fork, branch: _Branch) -> Merit:
        """A merit that the branch cannot better, in either number."""
        diversion, risk = branch.diversion, branch.risk
        if risk is None:
            failure = max(fork.least_failure, branch.least_failure)
            value = (1 - failure) * max(diversion.value, diversion.degraded_value)
        else:
            failure, value = risk.failure, risk.expected_value(diversion.value, diversion.degraded_value)
        if fork.credit:
            value += min(fork.most_credit, (1 - failure * (risk is None or risk.exact)) * fork.credit.most)
        return Merit(failure, value)

    def _rate(self, fork: _Fork, branch: _Branch, could_win: Callable[[Merit], bool]) -> bool:
        """Gives the branch its numbers, unless its own risk rules it out."""
        if branch.course is None:
            self._add_tails(fork, [branch])
            assert branch.tail is not None
            branch.course = fork.head.then(branch.tail)
        course, diversion = branch.course, branch.diversion
        branch.risk = risk = branch.risk or self._prediction.risk(course)
        if risk is None:
            raise DiagramMissing
        if not could_win(self._at_best(fork, branch)):
            return False
        value = risk.expected_value(diversion.value, diversion.degraded_value)
        if fork.credit:
            if (credit := fork.credit.expected(self._prediction, course)) is None:
                raise DiagramMissing
            value += credit.value
        merit = Merit(risk.failure, value)
        where = course.at_means, fork.after, fork.starts_in
        branch.rated = RatedOption(branch.name, fork.route.candidate, course.phases, risk, merit, None, *where)
        self._merits.append(merit)
        return True

    def _add_tails(self, fork: _Fork, branches: Sequence[_Branch]) -> None:
        if not (branches := [branch for branch in branches if branch.tail is None]):
            return
        start, plans = self._prediction.belief.situation.now + fork.starts_in, []
        for branch in branches:
            phases = self._outlook.over(branch.phases, start, branch.phases[0].duration)
            factors = tuple(self._prediction.belief.builder.library.model.factors)
            plans.append(phases if branch.entered is None else (_entered(branch.entered, factors), *phases))
        for branch, tail in zip(branches, self._prediction.courses(plans, fork.starts_in), strict=True):
            branch.tail, tail.degrades_from = tail, int(branch.entered is not None)

    def _forks_of(self, route: RatedOption, course: Course) -> Iterator[_Fork]:
        credits, starts_in = credits_along(self._prediction, route.candidate), 0.0
        for after, phase in enumerate(route.phases[:-1]):
            starts_in, credit = starts_in + phase.duration, credits[after + 1]
            yield _Fork(route, course, after, starts_in, credit, credit.most if credit else 0.0)

    def _branches(self, fork: _Fork) -> list[_Branch]:
        if fork.branches is None:
            fork.branches, (last, following) = [], fork.route.phases[fork.after : fork.after + 2]
            for diversion in self._diversions:
                open_in, phases = diversion.from_tasks or (), last.diversions.get(diversion.name, diversion.phases)
                if phases and (last.task in open_in or following.task in open_in):
                    name = LaterDiversion(fork.route.candidate.mission.name, fork.phases_skipped, diversion.name)
                    fork.branches.append(
                        _Branch(name, diversion, phases, None if last.task in open_in else following.task)
                    )
        return fork.branches


@cache
def _entered(task: str, factors: tuple[str, ...]) -> Phase:
    """A phase that is entered for no time, and with no factor present."""
    return Phase(task, 0.0, dict.fromkeys(factors, Chance(0.0)))


def _least_failure(risk: Risk | None) -> float:
    if risk is None:
        raise DiagramMissing
    return (risk.failure if risk.exact else risk.failure_lower or 0.0) * (1 - _SLACK)
