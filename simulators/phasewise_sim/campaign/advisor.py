"""The daemon's advice to simulated pilots, worked out once for all flights and policies that ask the same question.

The belief, the quantifying and the ranking are the daemon's own. Only its reading of messages is left out, since a
simulated vehicle's reports are never late or malformed. Three things are shared, and none changes an answer:

- A question is all that the daemon has been told, and its answers are kept. Trees are judged at the ends of phases, so
  a component's failure is dated only by its phase, and flights that differ in no more share it.
- The policies that ask one question are answered from one belief.
- A score is linear in the loss cost, so an option that is best at two loss costs is best at all between them.
"""

from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

from phasewise import Library
from phasewise.decision.advice import advise
from phasewise.decision.options import Alternatives, LaterDiversion, OpenCandidate
from phasewise.evidence.belief import Belief
from phasewise.evidence.forecasts import Forecast, Outlook
from phasewise.evidence.situation import ComponentReport, FlownPhase, Situation
from phasewise.mission.assessor import Assessor
from phasewise_daemon import Policy
from phasewise_daemon.core.routes import Position, diversions_beside, open_candidates
from phasewise_sim.campaign.mismatch import MonitorAlarm
from phasewise_sim.campaign.settings import CampaignSetup, PolicyVariant
from phasewise_sim.campaign.weather import DayForecast
from phasewise_sim.vehicle import checkable

_QUESTIONS_KEPT = 50_000


class PhaseStart(NamedTuple):
    """A phase that has begun. `following` names the plan if this is its first phase."""

    time: float
    task: str
    following: str | None


class AdviceQuestion(NamedTuple):
    """All that a vehicle has reported by `now`. A monitor that has given no alarm says `ok`."""

    now: float
    forecast: DayForecast
    flown: tuple[PhaseStart, ...]
    alarms: tuple[MonitorAlarm, ...]


class AdviceAnswer(NamedTuple):
    """The best option: to take `diversion` now if `after` is None, or else at the end of that phase from now.

    Without a diversion, it is to fly on. `route_risk` is the chance of losing the vehicle on the plan being flown.
    """

    diversion: str | None
    after: int | None
    route_risk: float


def policy_of(setup: CampaignSetup, variant: PolicyVariant) -> Policy:
    """Returns the daemon's policy. The simulated monitors never flap, so there is nothing to settle."""
    cost, look_ahead = variant.loss_cost, variant.look_ahead
    return Policy(setup.max_risk, 0.0, setup.min_remaining, loss_cost=cost, look_ahead=look_ahead, tie=setup.tie)


class SharedAdvisor:
    """Advises every flight and policy of a campaign. `decisions` counts those that it has had to work out."""

    def __init__(self, library: Library, setup: CampaignSetup) -> None:
        self.decisions = 0
        self._model, self._setup = library.model, setup
        self._units = checkable(library.model)
        self._missions = {
            name: each
            for name, each in self._model.missions.items()
            if each.from_tasks is not None or name == setup.route
        }
        self._policies = {variant: policy_of(setup, variant) for _, variant in setup.policies if variant}
        self._assessor = Assessor(library)
        self._answers_to = lru_cache(maxsize=_QUESTIONS_KEPT)(_no_answers)
        self._outlook = lru_cache(maxsize=64)(_outlook)
        self._read = lru_cache(maxsize=1)(self._belief_and_candidates)

    def ask(self, question: AdviceQuestion, variants: Collection[PolicyVariant]) -> dict[PolicyVariant, AdviceAnswer]:
        """Returns the answer under each of `variants`, and maybe under others."""
        question = self._dated_by_phase(question)
        answers = self._answers_to(question)
        if unanswered := {variant for variant in variants if variant not in answers}:
            for look_ahead in (False, True):
                alike = [variant for variant in unanswered if variant.look_ahead == look_ahead]
                self._bisect(question, sorted(alike, key=lambda variant: variant.loss_cost), answers)
        return answers

    def _bisect(
        self, question: AdviceQuestion, variants: Sequence[PolicyVariant], answers: dict[PolicyVariant, AdviceAnswer]
    ) -> None:
        """Answers `variants`, which differ only in their rising loss costs."""
        for variant in (*variants[:1], *variants[-1:]):
            if variant not in answers:
                answers[variant] = self._decide(question, variant)
        if len(variants) <= 2:
            return
        # With a tie rule, the best option need not have the highest score.
        if answers[variants[0]] == answers[variants[-1]] and not self._setup.tie:
            answers.update(dict.fromkeys(variants, answers[variants[0]]))
        else:
            middle = len(variants) // 2
            self._bisect(question, variants[: middle + 1], answers)
            self._bisect(question, variants[middle:], answers)

    def _decide(self, question: AdviceQuestion, variant: PolicyVariant) -> AdviceAnswer:
        self.decisions += 1
        (belief, candidates), policy = self._read(question), self._policies[variant]
        diversions = diversions_beside(candidates, self._missions) if policy.look_ahead else ()
        outlook = self._outlook(question.forecast)
        alternatives = Alternatives(
            candidates, policy.ranking, policy.min_remaining, policy.look_ahead, diversions, outlook
        )
        advice = advise(self._assessor, belief, alternatives)
        risk = next(each.risk.failure for each in advice.candidates if each.candidate.is_route and each.risk)
        best = advice.best
        if best and isinstance(best.name, LaterDiversion):
            return AdviceAnswer(best.name.divert_to, best.after, risk)
        return AdviceAnswer(best.candidate.mission.name if best and not best.candidate.is_route else None, None, risk)

    def _belief_and_candidates(self, question: AdviceQuestion) -> tuple[Belief, Sequence[OpenCandidate]]:
        now, flown, wear = question.now, question.flown, self._setup.wear
        reports = dict.fromkeys(self._units, ComponentReport(now, wear))
        reports |= dict.fromkeys(reports.keys() & self._setup.hidden, ComponentReport(0.0, wear))
        for time, unit, mode in question.alarms:
            reports[unit] = ComponentReport(_phase_around(time, question)[0], wear, time, mode)
        situation = Situation(now, tuple([FlownPhase(phase.task, phase.time) for phase in flown]), reports)
        place, plan = next((place, each.following) for place, each in enumerate(reversed(flown)) if each.following)
        candidates = open_candidates(self._missions, {plan: Position(place, flown[-1].time)}, flown[-1].task)
        return self._assessor.belief(situation), candidates

    def _dated_by_phase(self, question: AdviceQuestion) -> AdviceQuestion:
        """Returns the question with each alarm moved to the middle of what has been flown of its phase.

        A member of a common-cause group is a gate, whose report keeps its own time.
        """
        alarms = []
        for alarm in question.alarms:
            start, end = _phase_around(alarm.time, question)
            if alarm.unit not in self._model.members:
                alarm = alarm._replace(time=(start + end) / 2)
            alarms.append(alarm)
        return question._replace(alarms=tuple(sorted(alarms, key=lambda alarm: alarm.unit))) if alarms else question


def _outlook(forecast: DayForecast) -> Outlook:
    return Outlook({name: Forecast(0.0, law) for name, law in forecast})


def _no_answers(_: AdviceQuestion) -> dict[PolicyVariant, AdviceAnswer]:
    return {}


def _phase_around(time: float, question: AdviceQuestion) -> tuple[float, float]:
    """Returns the start and the end of the phase that holds `time`. The phase being flown ends now."""
    starts = [phase.time for phase in question.flown]
    return max((t for t in starts if t < time), default=0.0), next((t for t in starts if t >= time), question.now)
