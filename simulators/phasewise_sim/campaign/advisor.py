"""The daemon's advice to simulated pilots, worked out once for all flights and policies that ask the same question.

Three things are shared, and none changes an answer:

- A question is all that the daemon has been told, and its answers are kept. Trees are judged at the ends of phases, so
  a component's failure in an earlier phase is dated only by that phase, and flights that differ in no more share it.
- The policies that ask one question are answered from one set of messages.
- A score is linear in the loss cost, so an option that is best at two loss costs is best at all between them.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from phasewise import Library
from phasewise_daemon import Advisor, Decision, Policy
from phasewise_sim.campaign.mismatch import Alarm
from phasewise_sim.campaign.settings import CampaignSetup, PolicyVariant
from phasewise_sim.campaign.weather import DayForecast
from phasewise_sim.vehicle import checkable, law_fields

_QUESTIONS_KEPT = 50_000


class PhaseStart(NamedTuple):
    """A phase that has begun. `following` names the plan if this is its first phase."""

    time: float
    task: str
    following: str | None


class Question(NamedTuple):
    """All that a vehicle has reported by `now`. A monitor that has given no alarm says `ok`."""

    now: float
    forecast: DayForecast
    flown: tuple[PhaseStart, ...]
    alarms: tuple[Alarm, ...]


class Answer(NamedTuple):
    """The best option: to take `diversion` now if `after` is None, or else at the end of that phase from now.

    Without a diversion, it is to fly on. `route_risk` is the chance of losing the vehicle on the plan being flown.
    """

    diversion: str | None
    after: int | None
    route_risk: float | None


def answer_in(decision: Decision) -> Answer:
    """Returns what a decision tells a pilot who follows its plan, or its recommendation if it has none."""
    routes = {option["name"]: option["failure"] for option in decision["candidates"] if option["kind"] == "route"}
    risk = next(iter(routes.values()), None)
    plan: Any = decision.get("plan")
    if plan:
        return Answer(plan["divert_to"], plan["after"], risk)
    return Answer(None if decision["recommended"] in routes else decision["recommended"], None, risk)


def policy_of(setup: CampaignSetup, variant: PolicyVariant) -> Policy:
    """Returns the daemon's policy. The simulated monitors never flap, so there is nothing to settle."""
    policy = Policy(max_risk=setup.max_risk, settle=0.0, min_remaining=setup.min_remaining, tie=setup.tie)
    return replace(policy, loss_cost=variant.loss_cost, look_ahead=variant.look_ahead)


class SharedAdvisor:
    """One `Advisor` that serves every flight and policy of a campaign. `decisions` counts those that it has made."""

    def __init__(self, library: Library, setup: CampaignSetup) -> None:
        self.decisions = 0
        self._model, self._setup = library.model, setup
        self._units = checkable(library.model)
        self._policies = {variant: policy_of(setup, variant) for _, variant in setup.policies if variant}
        self._advisor = Advisor(library, self._policies[PolicyVariant()])
        self._told: Question | None = None
        self._answers_to = lru_cache(maxsize=_QUESTIONS_KEPT)(_no_answers)

    def ask(self, question: Question, variants: Collection[PolicyVariant]) -> dict[PolicyVariant, Answer]:
        """Returns the answer under each of `variants`, and maybe under others."""
        question = self._dated_by_phase(question)
        answers = self._answers_to(question)
        if unanswered := {variant for variant in variants if variant not in answers}:
            for look_ahead in (False, True):
                alike = [variant for variant in unanswered if variant.look_ahead == look_ahead]
                self._bisect(question, sorted(alike, key=lambda variant: variant.loss_cost), answers)
        return answers

    def _bisect(
        self, question: Question, variants: Sequence[PolicyVariant], answers: dict[PolicyVariant, Answer]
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

    def _decide(self, question: Question, variant: PolicyVariant) -> Answer:
        advisor = self._advisor
        if question != self._told:
            advisor.reset()
            for topic, payload in sorted(self._messages(question), key=lambda message: message[1]["t"]):
                advisor.take(topic, payload)
            self._told = question
        advisor.policy = self._policies[variant]
        self.decisions += 1
        return answer_in(advisor.decide())

    def _dated_by_phase(self, question: Question) -> Question:
        """Returns the question with each alarm of an earlier phase moved to that phase's middle.

        A member of a common-cause group is a gate, whose report keeps its own time.
        """
        alarms = []
        for alarm in question.alarms:
            start, end = _phase_around(alarm.time, question.flown)
            if end is not None and alarm.unit not in self._model.members:
                alarm = alarm._replace(time=(start + end) / 2)
            alarms.append(alarm)
        return question._replace(alarms=tuple(sorted(alarms, key=lambda alarm: alarm.unit))) if alarms else question

    def _messages(self, question: Question) -> Iterator[tuple[str, dict[str, Any]]]:
        """Yields the fewest messages that tell it all: of each unit's `ok`s, only the last counts."""
        for name, law in question.forecast:
            yield f"in/factor/{name}", {"t": 0.0} | law_fields(law)
        for time, task, following in question.flown:
            yield "in/phase", {"t": time, "task": task} | ({"following": following} if following else {})
        last_ok = dict.fromkeys(self._units, question.now) | dict.fromkeys(self._setup.hidden, 0.0)
        last_ok |= {alarm.unit: _phase_around(alarm.time, question.flown)[0] for alarm in question.alarms}
        for unit in self._units:
            yield f"in/component/{unit}", {"t": last_ok[unit], "state": "ok", "stress": self._setup.wear}
        for time, unit, mode in question.alarms:
            yield f"in/component/{unit}", {"t": time, "state": "failed"} | ({"mode": mode} if mode else {})
        yield "in/clock", {"t": question.now}


def _no_answers(_: Question) -> dict[PolicyVariant, Answer]:
    return {}


def _phase_around(time: float, flown: Sequence[PhaseStart]) -> tuple[float, float | None]:
    """Returns the start and the end of the phase that holds `time`. The phase being flown has no end."""
    start = max((phase.time for phase in flown if phase.time < time), default=0.0)
    return start, next((phase.time for phase in flown if phase.time >= time), None)
