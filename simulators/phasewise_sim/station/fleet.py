"""What the station knows of each vehicle, from the messages on the broker. Time is passed in.

Whether data is stale is judged by when it arrived here, so it needs no agreement between clocks.
"""

from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import ValidationError

from phasewise_sim.advice import Advice, Heard
from phasewise_sim.controls import ANNOUNCEMENT, Announcement

SUBSCRIPTIONS = tuple(
    f"phasewise/+/{topic}"
    for topic in ("out/decision", "out/status", "out/explanation", "in/component/+", ANNOUNCEMENT)
)
_VALID_FOR = 3.0  # unless the decision says otherwise
_SILENCE = 10.0
_MOST_VEHICLES = 200
_MOST_COMPONENTS = 5000
_MOST_POINTS = 400
_FLOWN_LISTED = 50  # a decision lists no more of the latest phases
_JUMP = 1.5  # a risk that changes by this factor is drawn at once


class _Status(Heard):
    state: Literal["online", "offline"]


class _Report(Heard):
    state: Literal["ok", "failed", "unknown"]
    stress: float | None = None


class _Driver(Heard):
    name: str
    kind: str
    share: float


class _RiskiestPhase(Heard):
    index: int
    task: str
    failure: float


class _Explained(Heard):
    name: str
    riskiest_phase: _RiskiestPhase | None = None
    drivers: tuple[_Driver, ...] = ()


class _Critical(Heard):
    component: str
    recommended: str | None
    failure: float | None = None


class _Cause(Heard):
    name: str
    probability: float


class _HiddenCauses(Heard):
    gate: str
    causes: list[_Cause]


class _Explanation(Heard):
    t: float
    seq: int
    candidates: tuple[_Explained, ...] = ()
    critical: tuple[_Critical, ...] = ()
    hidden_causes: tuple[_HiddenCauses, ...] = ()


@dataclass(slots=True)
class History:
    """Each option's risk over one flight, in a bounded number of points. Thinning keeps the higher risk."""

    points: list[tuple[float, dict[str, float]]] = field(default_factory=list)
    spacing: float = 1.0

    def add(self, t: float, risks: dict[str, float]) -> None:
        if self.points:
            last_t, last = self.points[-1]
            alike = last.keys() == risks.keys() and all(last[n] / _JUMP <= risks[n] <= last[n] * _JUMP for n in last)
            if alike and t - last_t < self.spacing:
                return
        self.points.append((t, risks))
        if len(self.points) >= _MOST_POINTS:
            pairs = zip(self.points[::2], self.points[1::2], strict=True)
            self.points = [(t, {n: max(a.get(n, 0), b.get(n, 0)) for n in a | b}) for (t, a), (_, b) in pairs]
            self.spacing = max(self.spacing, (self.points[-1][0] - self.points[0][0]) / len(self.points))


@dataclass(slots=True)
class Track:
    """One vehicle. `decided_at` is None while its decision is only one that the broker had stored."""

    advice: Advice | None = None
    decided_at: float | None = None
    heard_at: float = 0.0
    took_off: float | None = None
    unreadable: bool = False
    online: bool | None = None
    explanation: _Explanation | None = None
    simulated: Announcement | None = None
    reports: dict[str, tuple[_Report, float]] = field(default_factory=dict)
    history: History = field(default_factory=History)

    def decide(self, advice: Advice, *, retained: bool, now: float) -> None:
        before = self.advice
        if before is None or advice.heard != before.heard:
            self.heard_at = now
        if before and advice.task and (before.task is None or advice.t < before.t):
            self.history, self.took_off = History(), None
        if 0 < len(advice.flown) < _FLOWN_LISTED:
            self.took_off = advice.flown[0].start
        if before and self.explanation and (advice.seq < before.seq or _failed(advice) != _failed(before)):
            # It explains a vehicle that is no longer this one. A newer one may have overtaken the decision.
            self.explanation = self.explanation if self.explanation.seq == advice.seq else None
        self.advice, self.decided_at, self.unreadable = advice, None if retained else now, False
        if advice.task:
            risks = {option.name: option.failure for option in advice.candidates if option.failure is not None}
            if advice.complete:
                self.history.add(advice.t, risks)

    def stale(self, now: float) -> str | None:
        """Why the advice must not be trusted, if it must not."""
        if self.online is False:
            return "The daemon is offline."
        if self.unreadable:
            return "The daemon's last decision cannot be read."
        if self.advice is None:
            return "No decision has come yet."
        if self.decided_at is None:
            return "This is a stored decision of unknown age. No live one has come."
        if (age := now - self.decided_at) > (self.advice.valid_for or _VALID_FOR):
            return f"No decision for {age:.0f} s."
        if self.advice.task and self.advice.heard is not None and now - self.heard_at > _SILENCE:
            return f"The daemon has heard nothing from the vehicle for {now - self.heard_at:.0f} s."
        return None

    def components(self, now: float) -> list[dict[str, Any]]:
        """The daemon has the last word on what has failed, as it puts late reports in order."""
        failed = {part.name: part for part in self.advice.failed} if self.advice else {}
        rows = []
        for name in {**(self.simulated.components if self.simulated else {}), **self.reports, **failed}:
            report, at = self.reports.get(name, (None, now))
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


class Fleet:
    def __init__(self) -> None:
        self.tracks: dict[str, Track] = {}
        self.trouble: str | None = "The station is not connected to the broker yet."
        self._overfull = False

    def take(self, full_topic: str, payload: bytes, *, retained: bool, now: float) -> None:
        _, name, topic = full_topic.split("/", 2)
        if name not in self.tracks:
            if not payload:
                return
            if len(self.tracks) >= _MOST_VEHICLES:
                self._overfull = True
                return
        track = self.tracks.setdefault(name, Track())
        try:
            if topic == "out/decision":
                track.unreadable = True
                track.decide(Advice.model_validate_json(payload), retained=retained, now=now)
            elif topic == "out/status":
                track.online = _Status.model_validate_json(payload).state == "online"
            elif topic == "out/explanation":
                track.explanation = None
                track.explanation = _Explanation.model_validate_json(payload)
            elif topic == ANNOUNCEMENT:
                track.simulated = None
                track.simulated = Announcement.model_validate_json(payload)
            elif not retained:
                component = topic.removeprefix("in/component/")
                if component in track.reports or len(track.reports) < _MOST_COMPONENTS:
                    track.reports[component] = _Report.model_validate_json(payload), now
        except ValidationError:
            # What it was to replace is withdrawn above. A bad report is the daemon's to refuse.
            return

    def view(self, wanted: str | None, now: float) -> dict[str, Any]:
        """All that the page shows: a line on every vehicle, and the whole of `wanted`, or else of the first."""
        names = sorted(self.tracks)
        chosen = wanted if wanted is not None else next(iter(names), None)
        view: dict[str, Any] = {
            "trouble": self.trouble,
            "note": f"Only the first {_MOST_VEHICLES} vehicles are shown." if self._overfull else None,
            "vehicles": [self._line(name, now) for name in names],
            "vehicle": None,
        }
        if chosen is not None and (track := self.tracks.get(chosen)):
            view["vehicle"] = self._line(chosen, now) | {
                "decision": track.advice and track.advice.model_dump(),
                "explanation": track.explanation and track.explanation.model_dump(),
                "simulated": track.simulated and track.simulated.model_dump(),
                "components": track.components(now),
                "took_off": track.took_off,
                "history": track.history.points,
            }
        return view

    def _line(self, name: str, now: float) -> dict[str, Any]:
        track = self.tracks[name]
        advice = track.advice
        return {
            "name": name,
            "stale": self.trouble or track.stale(now),
            "status": advice and advice.status,
            "recommended": advice and advice.recommended,
            "diverting": advice
            and any(o.name == advice.recommended and o.kind == "diversion" for o in advice.candidates),
        }


def _failed(advice: Advice) -> set[str]:
    return {part.name for part in advice.failed}
