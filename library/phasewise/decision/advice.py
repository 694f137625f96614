"""The best option, given a `Belief`: quantify the open candidates, look ahead, and rank."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Literal

from phasewise.decision.credit import Credit, credits_along
from phasewise.decision.later import DiagramMissing, LaterSearch, diagrams_to_search
from phasewise.decision.options import Alternatives, OpenCandidate, OptionName, RatedOption
from phasewise.decision.ranking import Merit
from phasewise.evidence.belief import Belief
from phasewise.mission.assessor import Assessor
from phasewise.mission.flight_join import JoinJob
from phasewise.mission.objectives import expected_value, objectives_from
from phasewise.mission.prediction import Course, Prediction

Verdict = Literal["ok", "over_limit", "off_plan", "no_candidates"]


@dataclass(frozen=True, slots=True)
class Advice:
    """The open candidates with their numbers, and the best option, which may be a later diversion.

    `held` is the option that was advised before, if it is still there. While `searching`, the later diversions are not
    all known. That and a pending candidate end when the `missing` jobs have been run.
    """

    status: Verdict
    candidates: Sequence[RatedOption]
    best: RatedOption | None
    held: RatedOption | None
    belief: Belief | None
    searching: bool = False
    missing: tuple[JoinJob, ...] = ()

    def to_fly_now(self, option: RatedOption, lead: float) -> str:
        """The open candidate to fly for an option: a plan's route, until its diversion is open and `lead` s away."""
        if isinstance(plan := option.name, str):
            return plan
        is_due = option.starts_in <= lead and any(each.name == plan.divert_to for each in self.candidates)
        return plan.divert_to if is_due else plan.route


@dataclass(frozen=True, slots=True)
class Withheld:
    """Numbers to do without, so that a replay decides as the daemon did while it waited for them."""

    candidates: Collection[str] = ()
    later_diversions: bool = False


_NOTHING = Withheld()


def advise(
    assessor: Assessor,
    belief: Belief,
    alternatives: Alternatives,
    held: OptionName | None = None,
    *,
    wait: bool = True,
    withheld: Withheld = _NOTHING,
) -> Advice:
    """The advice in the belief's situation. Without `wait` it joins no diagram. Any thread may call it."""

    def advice(prediction: Prediction) -> Advice:
        options, courses = _rate_candidates(prediction, alternatives, withheld.candidates)
        missing = tuple(map(assessor.diagrams.job, prediction.missing))
        routes = [
            (option, course) for option, course in zip(options, courses, strict=True) if option.candidate.is_route
        ]
        later: list[RatedOption] = []
        searching = False
        if alternatives.look_ahead and alternatives.diversions and routes:
            search = LaterSearch(prediction, alternatives, routes, held)
            searching = withheld.later_diversions or not all(option.merit for option in options)
            try:
                later = search.unrated() if searching else search.contenders(options)
            except DiagramMissing:
                later, searching = search.unrated(), True
            if searching and prediction.missing:
                # The search asks for one diagram after another, so a worker runs all of it.
                whole_search = partial(advise, assessor, belief, alternatives, held)
                missing += (JoinJob(("later diversions", next(reversed(prediction.missing))), whole_search),)
        status, best, standing = _ranked(options, later, alternatives, held, in_flight=bool(belief.situation.flown))
        return Advice(status, options, best, standing, prediction.belief, searching, missing)

    return assessor.given(belief, advice, alternatives.routes_with_objectives, wait=wait)


def advice_pending(
    now: float, alternatives: Alternatives, held: OptionName | None, job: JoinJob, *, in_flight: bool
) -> Advice:
    """The advice while there is no belief yet, because `job` has not been run."""
    options = [_unrated(candidate, now, alternatives) for candidate in alternatives.candidates]
    status, best, standing = _ranked(options, [], alternatives, held, in_flight=in_flight)
    return Advice(status, options, best, standing, None, alternatives.look_ahead, (job,))


def joins_lacking(assessor: Assessor, belief: Belief, alternatives: Alternatives, later: int = 0) -> Iterator[JoinJob]:
    """The joins, not yet made, that the open candidates would need given this belief. It quantifies nothing.

    After them come those among the first `later` diagrams that each route's later diversions may need.
    """
    prediction = Prediction(belief, assessor.diagrams, alternatives.routes_with_objectives, wait=False)
    credits, keys = _credits_now(prediction, alternatives), []
    for candidate in alternatives.candidates:
        goals = [] if candidate.is_route else [credit.goal for credit in credits]
        if candidate.has_objectives:
            goals.append(prediction.goal(candidate.mission, len(candidate.phases)))
        keys += [prediction.key(candidate.phases, goal=goal) for goal in (None, *goals)]
    for candidate in alternatives.candidates if alternatives.look_ahead and later else ():
        if candidate.is_route:
            route = _unrated(candidate, belief.situation.now, alternatives)
            keys += islice(diagrams_to_search(prediction, alternatives, route), later)
    return (assessor.diagrams.job(key) for key in keys if key not in assessor.diagrams.cache)


def _unrated(candidate: OpenCandidate, now: float, alternatives: Alternatives) -> RatedOption:
    phases = candidate.left_to_fly(now, alternatives.min_remaining, alternatives.outlook)
    return RatedOption(candidate.mission.name, candidate, phases)


def _credits_now(prediction: Prediction, alternatives: Alternatives) -> list[Credit]:
    """For each open route that has flown some objectives, what a diversion that begins now would keep of them."""
    if not alternatives.look_ahead:
        return []
    routes = (each for each in alternatives.candidates if each.is_route and each.has_objectives)
    return [credit for route in routes if (credit := credits_along(prediction, route)[0])]


def _rate_candidates(
    prediction: Prediction, alternatives: Alternatives, withheld: Collection[str]
) -> tuple[list[RatedOption], list[Course]]:
    now, model = prediction.belief.situation.now, prediction.belief.builder.library.model
    options = [_unrated(candidate, now, alternatives) for candidate in alternatives.candidates]
    courses, credits = prediction.courses([option.phases for option in options]), _credits_now(prediction, alternatives)
    for option, course in zip(options, courses, strict=True):
        candidate, mission = option.candidate, option.candidate.mission
        course.lasted = 0.0 if candidate.since is None else now - candidate.since
        risk, objectives, kept = prediction.risk(course), None, 0.0
        known = risk is not None and mission.name not in withheld
        if candidate.has_objectives:
            risks = prediction.goal_risks(course, prediction.goal(mission, len(candidate.phases)))
            objectives = risks and objectives_from(model, mission, risks)
            known = known and risks is not None
        for credit in () if candidate.is_route else credits:
            expected = credit.expected(prediction, course)
            known, kept = known and expected is not None, max(kept, expected.value if expected else 0.0)
        if known and risk:
            option.risk, option.objectives, option.at_means = risk, objectives or None, course.at_means
            option.merit = Merit(risk.failure, expected_value(mission, risk, option.objectives) + kept)
    return options, courses


def _ranked(
    candidates: Sequence[RatedOption],
    later: Sequence[RatedOption],
    alternatives: Alternatives,
    held: OptionName | None,
    *,
    in_flight: bool,
) -> tuple[Verdict, RatedOption | None, RatedOption | None]:
    """The status, the best option, and the one that is named `held`."""
    ranking, options = alternatives.ranking, [*candidates, *later]
    standing = next((option for option in options if option.name == held), None)
    known = [option for option in options if option.merit]
    merits = [option.merit for option in known if option.merit]
    if not candidates:
        return "no_candidates", None, None
    on_plan = not in_flight or any(option.candidate.is_route for option in candidates)
    if not on_plan and not any(ranking.is_acceptable(merit.failure) for merit in merits):
        return "off_plan", None, standing
    if not known:
        return "over_limit", None, standing
    place = ranking.best(merits, next((place for place, option in enumerate(known) if option is standing), None))
    return "ok" if ranking.is_acceptable(merits[place].failure) else "over_limit", known[place], standing
