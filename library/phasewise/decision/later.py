"""The search among later diversions: fly a route to the end of one of its phases, and then divert.

There is one for each phase and diversion, and few can be the best. Those that an earlier option dominates are never
looked at (forks.py). Each other gets ever closer bounds, and is dropped as soon as it would lose even at its bound:

1. It is worth at most the diversion's value and the credit for the objectives before it, and where putting it off can
   only harm, it is no safer than the same diversion now. This costs nothing.
2. It fails at least as often as the diversion's own phases would by then. One small diagram serves all forks.
3. It fails at least as often as the route's beginning, and earns no more credit than that. All diversions share this.
4. Its own diagram gives its risk, and last of all those of its objectives give its credit.

The bounds are rigorous, so the result is that of trying them all.
"""

from collections.abc import Callable, Iterator, Sequence
from math import inf

from phasewise.decision.forks import Branch, Fork, forks_of
from phasewise.decision.options import Alternatives, OptionName, RatedOption
from phasewise.decision.ranking import Merit
from phasewise.mission.flight_join import JoinKey
from phasewise.mission.prediction import Course, Prediction
from phasewise.mission.results import Risk

CouldWin = Callable[[Merit], bool]

_SLACK = 1e-9  # A bound and the number that it bounds are rounded differently.
_SURE = (1 - 1e-13) * (1 - _SLACK)  # A later diversion that surely fails ties with an open candidate, at best.


class DiagramMissing(Exception):
    """The search needs a diagram that has not been joined."""


class LaterSearch:
    """The search among the later diversions of these routes, each of which comes with its course."""

    def __init__(
        self,
        prediction: Prediction,
        alternatives: Alternatives,
        routes: Sequence[tuple[RatedOption, Course]],
        held: OptionName | None,
    ) -> None:
        self._prediction = prediction
        self._ranking = alternatives.ranking
        self._heads = {
            fork: course.head(fork.after + 1)
            for route, course in routes
            for fork in forks_of(prediction, alternatives, route, held)
        }
        self._merits: list[Merit] = []
        self._held = [(fork, each) for fork in self._heads for each in fork.branches if fork.name_of(each) == held]

    def unrated(self) -> list[RatedOption]:
        """The one that is held, if it is still there, with no numbers."""
        return [self._option(fork, branch) for fork, branch in self._held]

    def contenders(self, rivals: Sequence[RatedOption]) -> list[RatedOption]:
        """The one that is held, and each that could beat the `rivals` and the others. Raises DiagramMissing."""
        self._merits = [each.merit for each in rivals if each.merit]
        by_name = {each.name: each for each in rivals}
        for branch in (branch for fork in self._heads for branch in fork.branches if branch.no_safer_than_now):
            if not any(phase.random_duration for phase in branch.phases):
                branch.least_failure = _least_failure(by_name[branch.diversion.name].risk)
        for fork, branch in self._held:
            self._rate(fork, branch, lambda _: True)
        forks = sorted(self._heads, key=lambda fork: -fork.most_credit)
        for contest in (self._could_be_best, self._could_win_the_tie)[: 2 if self._ranking.tie else 1]:
            could_win = contest()
            for fork in forks:
                for branch in self._within_bounds(fork, could_win):
                    if could_win(_at_best(fork, branch)) and self._rate(fork, branch, could_win):
                        could_win = contest()
        return [branch.rated for fork in self._heads for branch in fork.branches if branch.rated]

    def _could_be_best(self) -> CouldWin:
        ranking = self._ranking
        best = self._merits[ranking.strictly_best(self._merits)]
        if ranking.is_acceptable(best.failure):
            least = ranking.score(best) - _SLACK * (abs(best.expected_value) + ranking.loss_cost * best.failure)
            return lambda merit: ranking.score(merit) >= least and ranking.is_acceptable(merit.failure)
        return lambda merit: merit.failure <= best.failure * (1 + _SLACK) and merit.failure < _SURE

    def _could_win_the_tie(self) -> CouldWin:
        ranking, merits = self._ranking, self._merits
        most = min(ranking.tied_up_to(merits[ranking.strictly_best(merits)].failure), _SURE)
        value = merits[ranking.best(merits)].expected_value
        return lambda merit: merit.failure <= most and merit.expected_value >= value - _SLACK * abs(value)

    def _within_bounds(self, fork: Fork, could_win: CouldWin) -> list[Branch]:
        """The fork's branches that the first three bounds leave, the most promising first."""

        def left(branches: list[Branch]) -> list[Branch]:
            return [each for each in branches if not each.rated and could_win(_at_best(fork, each))]

        branches, head = left(fork.branches), self._heads[fork]
        # An average over random durations is only nearly exact, so it is no bound.
        if (
            branches
            and not head.is_random
            and not any(phase.random_duration for each in branches for phase in each.phases)
        ):
            for branch in self._with_tails(fork, [each for each in branches if each.tail is None]):
                assert branch.tail is not None
                alone = _least_failure(self._prediction.risk_after(head, branch.tail))
                branch.least_failure = max(branch.least_failure, alone)
            if (branches := left(branches)) and not fork.bounded:
                self._bound_by_head(fork, head)
                branches = left(branches)
        return sorted(branches, key=lambda branch: -self._ranking.score(_at_best(fork, branch)))

    def _bound_by_head(self, fork: Fork, head: Course) -> None:
        failure, credit = _least_failure(self._prediction.risk(head)), inf
        if fork.credit and fork.most_credit == fork.credit.most:
            if (expected := fork.credit.expected(self._prediction, head)) is None:
                raise DiagramMissing
            credit = expected.value * (1 + _SLACK) if expected.exact else inf
        fork.bounded = True
        for later in self._heads:
            if later.route is fork.route and later.after >= fork.after:
                later.least_failure = max(later.least_failure, failure)
                if later.credit is fork.credit:
                    later.most_credit = min(later.most_credit, credit)

    def _rate(self, fork: Fork, branch: Branch, could_win: CouldWin) -> bool:
        """Gives the branch its numbers, unless its own risk rules it out."""
        if branch.course is None:
            self._with_tails(fork, [] if branch.tail else [branch])
            assert branch.tail is not None
            branch.course = self._heads[fork].then(branch.tail)
        course, diversion = branch.course, branch.diversion
        branch.risk = risk = branch.risk or self._prediction.risk(course)
        if risk is None:
            raise DiagramMissing
        if not could_win(_at_best(fork, branch)):
            return False
        value = risk.expected_value(diversion.value, diversion.degraded_value)
        if fork.credit:
            if (credit := fork.credit.expected(self._prediction, course)) is None:
                raise DiagramMissing
            value += credit.value
        branch.rated = rated = self._option(fork, branch)
        rated.risk, rated.merit, rated.at_means = risk, Merit(risk.failure, value), course.at_means
        self._merits.append(rated.merit)
        return True

    def _with_tails(self, fork: Fork, branches: list[Branch]) -> list[Branch]:
        tails = self._prediction.courses([branch.phases for branch in branches], fork.starts_in) if branches else []
        for branch, tail in zip(branches, tails, strict=True):
            branch.tail, tail.degrades_from = tail, int(branch.entered)
        return branches

    def _option(self, fork: Fork, branch: Branch) -> RatedOption:
        phases = fork.beginning + branch.phases
        return RatedOption(
            fork.name_of(branch), fork.route.candidate, phases, after=fork.after, starts_in=fork.starts_in
        )


def diagrams_to_search(prediction: Prediction, alternatives: Alternatives, route: RatedOption) -> Iterator[JoinKey]:
    """The diagrams that a search along this route may ask for, those of the forks with the most credit first."""
    for fork in sorted(forks_of(prediction, alternatives, route), key=lambda fork: -fork.most_credit):
        count = len(fork.beginning)
        courses = [
            (fork.beginning, count),
            *((fork.beginning + each.phases, count + each.entered) for each in fork.branches),
        ]
        yield from (prediction.key_after(branch.phases) for branch in fork.branches)
        for phases, degrades_from in courses:
            yield prediction.key(phases, degrades_from)
            if fork.credit:
                yield prediction.key(phases, goal=fork.credit.goal)


def _at_best(fork: Fork, branch: Branch) -> Merit:
    """A merit that the branch cannot better, in either number."""
    diversion, risk = branch.diversion, branch.risk
    if risk is None:
        failure = least = max(fork.least_failure, branch.least_failure)
        value = (1 - failure) * max(diversion.value, diversion.degraded_value)
    else:
        failure, value = risk.failure, risk.expected_value(diversion.value, diversion.degraded_value)
        least = _least_failure(risk)
    if fork.credit:
        value += min(fork.most_credit, (1 - least) * fork.credit.most)
    return Merit(failure, value)


def _least_failure(risk: Risk | None) -> float:
    if risk is None:
        raise DiagramMissing
    return (risk.failure if risk.exact else risk.failure_lower or 0.0) * (1 - _SLACK)
