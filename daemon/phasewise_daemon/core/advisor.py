"""The way from a message to a decision. Running, replaying, recovering and simulating all drive this one class.

`Advisor.take` does the first two steps for each message, and `Advisor.decide` the other four for all that have come:

1. Parse the message, and check it against the model (messages.py, salvage.py).
2. Date it, and enter it in the state (dating.py, state.py).
3. Update the `Belief` from the flown phases and the reports (phasewise.evidence).
4. Quantify the options, given that belief (phasewise.decision.advice).
5. Rank them, and let the recommendation follow the best (phasewise.decision.ranking, choice.py).
6. Publish: put the numbers, the reason and the warnings into a `Decision` (payload.py, reason.py, warnings.py).
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from phasewise import Library
from phasewise.decision.advice import Advice, Withheld, advice_pending, advise
from phasewise.decision.options import Alternatives, OpenCandidate, RatedOption
from phasewise.errors import InputError, did_you_mean
from phasewise.evidence.situation import Situation
from phasewise.mission.assessor import Assessor
from phasewise.mission.flight_join import JoinJob
from phasewise_daemon.core.caveats import Caveats
from phasewise_daemon.core.change import Deliberation, latest_change
from phasewise_daemon.core.choice import Choice, follow
from phasewise_daemon.core.clock import MINUTE
from phasewise_daemon.core.decision import Decision
from phasewise_daemon.core.explanation import Basis, Explanation, explanation_of
from phasewise_daemon.core.health import Silent
from phasewise_daemon.core.messages import Payload, quoted
from phasewise_daemon.core.payload import failures_of, option_of, plan_of
from phasewise_daemon.core.policy import EVERY_COMPONENT, Policy
from phasewise_daemon.core.preparation import joins_ahead
from phasewise_daemon.core.reason import reason_of
from phasewise_daemon.core.routes import diversions_beside
from phasewise_daemon.core.state import Record, State
from phasewise_daemon.core.warnings import warnings_of
from phasewise_daemon.journal import snapshot
from phasewise_daemon.journal.lines import Decided, Line, LineRecorder, entry_in

if TYPE_CHECKING:
    from phasewise.importance.explanation import Explainer

_FLOWN_SHOWN = 50


class Advisor:
    """Takes messages and gives decisions. It does no I/O, and of its methods only `join` is thread-safe.

    With `live`, the caller lets time pass by `advance`. With `journal`, the caller must `drain_journal`.
    """

    def __init__(
        self,
        library: Library,
        policy: Policy | None = None,
        *,
        live: bool = False,
        journal: bool = False,
        node_limit: int | None = None,
    ) -> None:
        self.library = library
        self.policy = policy or Policy.of(library.model)
        components = {**library.model.components, **library.model.gates}
        for name in self.policy.silence:
            if name != EVERY_COMPONENT and name not in components:
                raise InputError(f"silence: the model has no component {quoted(name)}.{did_you_mean(name, components)}")
        self._live = live
        self._node_limit = node_limit
        self._assessor = Assessor(library) if node_limit is None else Assessor(library, node_limit=node_limit)
        self._recorder = LineRecorder(live=live) if journal else None
        self.missing: tuple[JoinJob, ...] = ()
        self._joined_ahead_for: object = None
        self._as_recorded = True  # Whether a journal that is replayed was written under this model and policy.
        self._explainer: Explainer | None = None
        self._last: Deliberation | None = None
        self._last_whole: Deliberation | None = None
        # Of the last decision, unless some candidate was pending in it.
        self.basis: Basis | None = None
        self.reset()

    @property
    def now(self) -> float:
        """On the senders' clock."""
        return self._state.clock.t

    @property
    def in_flight(self) -> bool:
        return bool(self._state.flight.flown)

    @property
    def caveats(self) -> Caveats:
        """What the advice may be missing."""
        return self._state.caveats

    def take(self, topic: str, payload: Payload, *, retained: bool = False) -> bool:
        """Takes in a message on an `in/` topic. False if it is old or a repeat; InputError if it is refused."""
        state = self._state
        if self._recorder:
            return self._recorder.take(state, topic, payload, retained=retained)  # The same two steps, written down.
        parsed = state.parse(topic, payload)  # 1. Parse.
        return state.take(parsed, retained=retained, live=self._live)  # 2. Date.

    def note_gap(self, cause: str) -> None:
        """Makes the decisions warn that reports may be missing, until the senders have reported again."""
        self._state.note_gap(cause)
        if self._recorder:
            self._recorder.gap(cause, self._state.clock.now)

    def advance(self, seconds: float) -> None:
        """Lets time pass between messages."""
        if not 0 <= seconds < math.inf:
            raise ValueError(f"time cannot advance by {seconds} s")
        self._state.clock.now += seconds

    def decide(self, wait: bool = True) -> Decision:
        """Without `wait` it joins no diagram: such candidates are pending, and `missing` says what to `join`."""
        record = self._state.record
        last = record.choice
        record.seq += 1
        decision, record.choice = self._weigh(wait=wait)
        if self._recorder:
            self._recorder.decision(decision, record, moved=record.choice != last)
        return decision

    def _weigh(self, *, wait: bool, recorded: Decided | None = None) -> tuple[Decision, Choice]:
        state, assessor = self._state, self._assessor
        now, last = state.clock.now, state.record.choice
        reports, silent = state.health.at(now, state.clock.started)
        situation, alternatives = Situation(now, state.flight.flown, reports), self._alternatives(state.flight.open)
        if not wait and (job := assessor.lacking(situation)):
            advice = advice_pending(now, alternatives, last.option, job, in_flight=self.in_flight)
        else:
            belief = assessor.belief(situation)  # 3. Update the belief.
            withheld = Withheld(recorded.pending, recorded.choice.searching) if recorded else Withheld()
            advice = advise(assessor, belief, alternatives, last.option, wait=wait, withheld=withheld)  # 4. Quantify.
        choice, chosen = follow(last, advice, now, self.policy)  # 5. Rank.
        self.missing = advice.missing
        decision = self._published(situation, advice, choice, chosen, silent)  # 6. Publish.
        choice = self._with_change(decision, situation, choice, recorded)
        self.basis = None if decision["pending"] else Basis(decision["t"], decision["seq"], situation, alternatives)
        decision["reason"] = reason_of(decision, state.weather.adverse(now, self.library.model.factors), choice.change)
        return decision, choice

    def _alternatives(self, candidates: Sequence[OpenCandidate]) -> Alternatives:
        state, policy = self._state, self.policy
        diversions = diversions_beside(candidates, state.flight.missions) if policy.look_ahead else ()
        settings = policy.ranking, policy.min_remaining, policy.look_ahead
        return Alternatives(candidates, *settings, diversions, state.weather.outlook)

    def _published(
        self, situation: Situation, advice: Advice, choice: Choice, chosen: RatedOption | None, silent: Sequence[Silent]
    ) -> Decision:
        state, policy = self._state, self.policy
        clock, ranking, best = state.clock, policy.ranking, advice.best
        options = [option_of(each, ranking) for each in advice.candidates]
        best_now = None
        if best:
            best_now = choice.recommended if best is chosen else advice.to_fly_now(best, policy.min_remaining)
        decision: Decision = {
            "seq": state.record.seq,
            "t": clock.t,
            "heard": None if clock.heard is None else clock.shared(clock.heard),
            "task": state.flight.task,
            "status": choice.status,
            "recommended": choice.recommended,
            "best": best_now,
            "reason": "",
            "pending": advice.searching or any("pending" in option for option in options),
            "max_risk": policy.max_risk,
            "candidates": options,
            "failed": failures_of(state.health, situation.reports, silent),
            "flown": [
                {"task": each.task, "start": clock.shared(each.start)} for each in situation.flown[-_FLOWN_SHOWN:]
            ],
            "warnings": warnings_of(state, advice, silent),
        }
        if policy.look_ahead:
            decision["plan"] = plan_of(chosen, ranking) if chosen else None
        return decision

    def _with_change(
        self, decision: Decision, situation: Situation, choice: Choice, recorded: Decided | None
    ) -> Choice:
        """The choice with the latest change of the best option, which the reason tells for a while."""
        state = self._state
        forecasts = {name: state.weather.forecasts[name] for name in state.weather.in_force(situation.now)}
        self._last = found = Deliberation(situation, forecasts, state.record.topics.get("in/candidates"), decision)
        change = latest_change(state.record.choice, self._last_whole, found, self.policy.settle)
        if recorded and self._as_recorded and recorded.choice.recommended == choice.recommended:
            # A change is told against the decision before it, which the journal may not hold.
            change = recorded.choice.change
        if not decision["pending"]:
            self._last_whole = found
        return replace(choice, change=change) if change else choice

    def explain(self) -> Explanation | None:
        """Of the last decision; None if there is none, or a candidate was pending. It is far slower than deciding."""
        if self.basis is None:
            return None
        self._explainer = self._explainer or self.explainer()
        return explanation_of(self.basis, self._explainer)

    def explainer(self) -> "Explainer":
        """A new one, for a thread that explains a `basis` while this advisor goes on."""
        from phasewise.importance.explanation import Explainer

        return Explainer(self.library, node_limit=self._assessor.node_limit, beside=self._assessor)

    def circumstances(self) -> object:
        """Equal for two decisions between which only time and routine reports have moved the numbers."""
        return self._last and self._last.circumstances

    def next_timer(self) -> float | None:
        """Seconds until settling, silence, a forecast's expiry or a late phase changes the decision."""
        state = self._state
        clock, beaten_since = state.clock, state.record.choice.beaten_since
        times = [
            None if beaten_since is None else beaten_since + self.policy.settle,
            None if clock.step is None else clock.step.at + MINUTE,
            *state.health.deadlines(clock.started),
            *(forecast.expires for forecast in state.weather.forecasts.values()),
            *(candidate.due for candidate in state.flight.open),
        ]
        return min((time - clock.now for time in times if time is not None and time > clock.now), default=None)

    def ahead(self) -> tuple[JoinJob, ...]:
        """The joins, not yet made, that a failure now or the next phase change may need; the likeliest first."""
        state = self._state
        now, flight = state.clock.now, state.flight
        reports, _ = state.health.at(now, state.clock.started)
        failures = [(name, report) for name, report in reports.items() if report.failed_by is not None]
        circumstances = flight.flown, flight.open, failures, len(reports)
        if circumstances == self._joined_ahead_for:
            return ()
        jobs = joins_ahead(self._assessor, Situation(now, flight.flown, reports), flight, self._alternatives)
        if not jobs:
            self._joined_ahead_for = circumstances
        return jobs

    def join(self, key: JoinJob) -> None:
        """Runs a job that `missing` or `ahead` names. It releases the GIL, so call it in a worker thread."""
        key.run()

    def reset(self) -> None:
        """Forgets every message, and keeps the diagrams that are joined."""
        self._state = State(Record(live=self._live), self.library.model, self.policy)
        self._joined_ahead_for = self._last = self._last_whole = self.basis = None

    # The rest is the advisor's side of the journal, whose rules are in journal/.

    def snapshot(self) -> Line:
        """The whole state, as a LOG line."""
        return snapshot.to_line(self._state.record, self.library.fingerprint, self.policy)

    def restore(self, line: Mapping[str, Any], *, any_model: bool = False, keep_choice: bool = False) -> None:
        """Goes back to a snapshot, and keeps its own policy. Raises InputError with nothing changed."""
        record, self._as_recorded = snapshot.restored(line, self.library, self.policy, any_model=any_model)
        if keep_choice:
            record.choice = self._state.record.choice
        self._last = self._last_whole = self.basis = None
        self._state = State(record, self.library.model, self.policy)

    def reloaded(self, library: Library, policy: Policy | None = None) -> "Advisor":
        """A new advisor in the same state. Raises InputError if the flight or its candidates do not fit `library`."""
        journal = self._recorder is not None
        advisor = Advisor(library, policy or self.policy, live=self._live, journal=journal, node_limit=self._node_limit)
        advisor.restore(self.snapshot(), any_model=True)
        return advisor

    def drain_journal(self, *, always: bool = False) -> list[Line]:
        """The LOG lines since the last call. `always` adds one for a last decision that changed only `seq`."""
        if self._recorder is None:
            raise ValueError("this advisor keeps no journal")
        return self._recorder.drain(always=always)

    def recover(self, line: Mapping[str, Any]) -> None:
        """Takes a journal line, with the choice as it was recorded. It needs no diagram, so it is quick."""
        if snapshot.is_snapshot(line):
            self.restore(line)
        else:
            entry_in(line).recover(self._state)

    def replay(self, line: Mapping[str, Any]) -> Decision:
        """Takes the message in a LOG line, and decides.

        A journal also says when the daemon decided and what was pending. Only there does the recommendation move on,
        so that it settles as it did in flight.
        """
        entry = entry_in(line)
        entry.enter(self._state)
        if entry.undecided:
            whole = self._last_whole
            decision, self._last_whole = self._weigh(wait=True)[0], whole
            return {**decision, "published": False}
        record = self._state.record
        record.seq = entry.decided.seq if entry.decided else record.seq + 1
        decision, record.choice = self._weigh(wait=True, recorded=entry.decided)
        return decision
