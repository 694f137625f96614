"""What the station knows of one vehicle, from its messages on the broker. Time is passed in.

Whether data is stale is judged by when it arrived here, so it needs no agreement between clocks.
"""

from dataclasses import asdict
from typing import Any

from pydantic import ValidationError

from phasewise_sim.advice import ReceivedDecision
from phasewise_sim.controls import ANNOUNCEMENT, Announcement
from phasewise_sim.station.events import EventList, EventTone, changes
from phasewise_sim.station.headline import Headline, followed_diversion, headline_of, later_diversion
from phasewise_sim.station.map_topics import PLAN, POSITION, MapPlan, VehiclePosition
from phasewise_sim.station.payloads import ReceivedExplanation, ReceivedRefusal, ReceivedReport, ReceivedStatus
from phasewise_sim.station.traces import RiskHistory, StationTrack

TOPICS = ("out/decision", "out/status", "out/explanation", "out/error", "in/component/+", POSITION, PLAN, ANNOUNCEMENT)
_VALID_FOR = 3.0  # unless the decision says otherwise
_SILENCE = 10.0
_POSITION_VALID_FOR = 5.0
_MOST_COMPONENTS = 5000
_FLOWN_LISTED = 50  # a decision lists no more of the latest phases


class WatchedVehicle:
    """One vehicle on the broker. `alerts` counts the changes of advice that call for a sound."""

    def __init__(self) -> None:
        self.simulated: Announcement | None = None
        self.log = EventList()
        self.alerts = 0
        self._decision: ReceivedDecision | None = None
        self._headline: Headline | None = None
        self._listed: ReceivedDecision | None = None  # The latest whose changes are among the events.
        self._advised_on_ground = False
        self._advised: Headline | None = None
        self.decided_at: float | None = None  # None while the decision is only one that the broker had stored.
        self._heard_at = 0.0
        self._took_off: float | None = None
        self._unreadable = False
        self._status: ReceivedStatus | None = None
        self._was_live: bool | None = None
        self._explanation: ReceivedExplanation | None = None
        self._reports: dict[str, tuple[ReceivedReport, float]] = {}
        self._diversions: set[str] = set()
        self._following: str | None = None
        self._history = RiskHistory()
        self._position: VehiclePosition | None = None
        self._placed: VehiclePosition | None = None  # The latest that had a place.
        self._placed_at: float | None = None
        self._plan: MapPlan | None = None
        self._track = StationTrack()

    @property
    def is_served(self) -> bool:
        """Whether a daemon says that it is online."""
        return self._status is not None and self._status.state == "online"

    def take(self, topic: str, payload: bytes, *, retained: bool, now: float) -> None:
        """Takes in a message. One that cannot be read withdraws what it was to replace."""
        try:
            if topic == "out/decision":
                self._unreadable = True
                self._decide(ReceivedDecision.model_validate_json(payload), retained=retained, now=now)
            elif topic == "out/status":
                self._status = ReceivedStatus.model_validate_json(payload)
            elif topic == "out/explanation":
                self._explanation = None
                self._explanation = ReceivedExplanation.model_validate_json(payload)
            elif topic == "out/error":
                refusal = ReceivedRefusal.model_validate_json(payload)
                self.warn(f"The daemon refused {refusal.topic}: {refusal.cause}" if refusal.topic else refusal.cause)
            elif topic == ANNOUNCEMENT:
                self.simulated = None
                self.simulated = Announcement.model_validate_json(payload)
            elif topic == PLAN:
                self._plan = None
                self._plan = MapPlan.model_validate_json(payload)
            elif topic == POSITION:
                self._placed_at = None
                self._move(VehiclePosition.model_validate_json(payload), retained=retained, now=now)
            elif not retained:
                component = topic.removeprefix("in/component/")
                if component in self._reports or len(self._reports) < _MOST_COMPONENTS:
                    self._reports[component] = ReceivedReport.model_validate_json(payload), now
        except ValidationError:
            return

    def warn(self, text: str) -> None:
        """Lists a warning from outside the decisions, unless it is among the events already."""
        if not self.log.holds(warning := f"Warning: {text}"):
            self._note("caution", warning)

    def stale(self, now: float) -> str | None:
        """Why the advice must not be trusted, or None if it may be."""
        if self._status and self._status.state == "offline":
            return f"The daemon is offline. {self._status.cause or ''}".strip()
        if self._unreadable:
            return "The daemon's last decision cannot be read."
        if self._decision is None:
            return "No decision has come yet."
        if self.decided_at is None:
            return "This is a stored decision of unknown age. No live one has come."
        if (age := now - self.decided_at) > (self._decision.valid_for or _VALID_FOR):
            return f"No decision for {age:.0f} s."
        if self._decision.task and self._decision.heard is not None and now - self._heard_at > _SILENCE:
            return f"The daemon has heard nothing from the vehicle for {now - self._heard_at:.0f} s."
        return None

    def note_staleness(self, cause: str | None) -> None:
        """Lists it as an event when live advice goes stale in flight, and when it is live again."""
        if cause is not None and self._was_live and self._decision and self._decision.task:
            self._was_live = False
            self._note("bad", f"The advice went stale. {cause}")
        elif cause is None:
            if self._was_live is False:
                self._note("good", "The advice is live again")
            self._was_live = True

    def summary(self) -> dict[str, Any]:
        """What the vehicle's tab shows."""
        decision = self._decision
        return {
            "status": decision and decision.status,
            "recommended": decision and decision.recommended,
            "headline": self._headline and asdict(self._headline),
            "alerts": self.alerts,
        }

    def details(self, now: float) -> dict[str, Any]:
        """What the page shows of the vehicle that is chosen."""
        decision = self._decision
        plan = decision and later_diversion(decision)
        return {
            "decision": decision and decision.model_dump(by_alias=True),
            "later": plan and plan.model_dump(by_alias=True) | {"name": _plan_name(plan.route, plan.divert_to)},
            "following": self._following,
            "explanation": self._explanation and self._explanation.model_dump(),
            "simulated": self.simulated and self.simulated.model_dump(),
            "components": self._components(now),
            "took_off": self._took_off,
            "history": list(self._history.points),
            "events": [asdict(event) for event in self.log.events],
            "position": self._last_position(now),
            "map_plan": self._plan and self._plan.model_dump(),
            "track": list(self._track.points),
        }

    def _decide(self, decision: ReceivedDecision, *, retained: bool, now: float) -> None:
        before = self._decision
        if before is None or decision.heard != before.heard:
            self._heard_at = now
        if before and decision.task and (before.task is None or not _same_flight(before, decision)):
            self._history, self._track, self._took_off, self._diversions = RiskHistory(), StationTrack(), None, set()
        if 0 < len(decision.flown) < _FLOWN_LISTED:
            self._took_off = decision.flown[0].start
        explanation = self._explanation
        if before and explanation and (decision.seq < before.seq or _failed(decision) != _failed(before)):
            # It explains a vehicle that is no longer this one. A newer one may have overtaken the decision.
            self._explanation = explanation if explanation.seq == decision.seq else None
        self._decision, self.decided_at, self._unreadable = decision, None if retained else now, False

        self._diversions |= {option.name for option in decision.candidates if option.kind == "diversion"}
        landings = self._plan.landings if self._plan else None
        diversions = self._diversions | {landing.candidate for landing in landings or ()}
        self._headline = headline_of(decision, diversions)
        followed, self._following = self._following, followed_diversion(decision, diversions)
        if retained or (decision.heard is None and decision.task is None):
            return
        for tone, text in changes(self._listed, decision):
            self._note(tone, text, in_flight=bool(decision.task or (before and before.task)))
        self._listed = decision
        if self._following not in (None, followed):
            self._note("notice", f"The vehicle is diverting: {self._following}")
        self._note_advice(decision, self._headline)
        if decision.task and decision.complete:
            self._history.add(decision.t, _risks(decision))

    def _note_advice(self, decision: ReceivedDecision, headline: Headline) -> None:
        if not decision.complete and (decision.status != "ok" or decision.recommended is None):
            return  # An option that is still being worked out may well be acceptable.
        before, self._advised = self._advised, headline
        was_on_ground, self._advised_on_ground = self._advised_on_ground, decision.task is None
        was_bad = before is not None and before.tone == "bad"
        is_news = (headline.tone == "bad") != was_bad
        # A route's name changes with each landing and each new plan, which is no news while all is well.
        if decision.task and not (was_on_ground and headline.tone == "good"):
            is_news |= before is None or (before.action, before.then) != (headline.action, headline.then)
        if is_news:
            self._note(headline.tone, f"Advice: {decision.reason}")
            self.alerts += before is not None

    def _move(self, position: VehiclePosition, *, retained: bool, now: float) -> None:
        before, self._position = self._position, position
        if before and position.mode and position.mode != before.mode and not retained:
            self._note("idle", f"Mode: {position.mode}", position.t)
        if position.at is None:
            return
        self._placed, self._placed_at = position, None if retained else now
        if not retained and (decision := self._decision) and decision.task:
            carries_on = decision.status == "ok" and bool(decision.plan and decision.plan.route)
            routes = [option.acceptable for option in decision.candidates if option.kind == "route"]
            self._track.add(position.at, over_limit=bool(routes) and set(routes) == {False} and not carries_on)

    def _note(self, tone: EventTone, text: str, t: float | None = None, *, in_flight: bool = False) -> None:
        """Lists an event at `t`, or else at the time of the latest decision."""
        decision, took_off = self._decision, self._took_off
        if decision and took_off is not None and (in_flight or decision.task):
            self.log.add((decision.t if t is None else t) - took_off, tone, text)
        else:
            self.log.add(None, tone, text)

    def _last_position(self, now: float) -> dict[str, Any] | None:
        """The latest position, with the last place that was known. `current` says whether the vehicle is there now."""
        if self._position is None:
            return None
        place = self._placed.model_dump(include={"at", "heading"}) if self._placed else {}
        current = self._placed_at is not None and now - self._placed_at <= _POSITION_VALID_FOR
        return self._position.model_dump() | place | {"current": current}

    def _components(self, now: float) -> list[dict[str, Any]]:
        """Each component's state. The daemon has the last word on what has failed, as it puts late reports in order."""
        failed = {part.name: part for part in self._decision.failed} if self._decision else {}
        rows = []
        for name in {**(self.simulated.components if self.simulated else {}), **self._reports, **failed}:
            report, at = self._reports.get(name, (None, now))
            if name in failed:
                state, note = "failed", "silent" if failed[name].silent else failed[name].mode or "failed"
            elif report and report.state == "failed":
                state, note = "strained", "reported failed"
            elif report is None or report.state == "unknown" or now - at > _SILENCE:
                state, note = "unknown", ""
            elif (report.stress or 1) > 1:
                state, note = "strained", f"stress {report.stress:g}"
            else:
                state, note = "ok", ""
            rows.append({"name": name, "state": state, "note": note})
        return rows


def _same_flight(before: ReceivedDecision, after: ReceivedDecision) -> bool:
    """False if the clock ran back, or if the flight began anew while the station was not listening."""
    began_since = 0 < len(after.flown) < _FLOWN_LISTED and after.flown[0].start > before.t
    return after.t >= before.t and not began_since


def _failed(decision: ReceivedDecision) -> set[str]:
    return {part.name for part in decision.failed}


def _plan_name(route: str | None, diversion: str | None) -> str:
    return f"{route}, then {diversion}"


def _risks(decision: ReceivedDecision) -> dict[str, float]:
    risks = {option.name: option.failure for option in decision.candidates if option.failure is not None}
    if (plan := later_diversion(decision)) and plan.failure is not None:
        risks[_plan_name(plan.route, plan.divert_to)] = plan.failure
    return risks
