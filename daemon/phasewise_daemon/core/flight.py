"""The phases flown and the candidates given, whichever order they arrive in.

Where each route stands is not stored. It follows from the latest candidates and the phase changes after their time,
so a late message of either kind leads to the same state as a punctual one.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace

from phasewise.decision.options import OpenCandidate
from phasewise.errors import InputError
from phasewise.evidence.situation import FlownPhase
from phasewise.model.elements import Mission
from phasewise_daemon.core import routes
from phasewise_daemon.core.routes import Change, Missions, Routes

MAX_CHANGES = 10_000
_GIVEN_KEPT = 4
_FLIGHTS_KEPT = 16

Prospect = tuple[tuple[FlownPhase, ...], tuple[OpenCandidate, ...]]


@dataclass(frozen=True, slots=True)
class Given:
    """An `in/candidates` message or, with neither time nor missions, the model's own."""

    time: float | None = None
    missions: dict[str, Mission] | None = None

    def is_by(self, time: float) -> bool:
        return self.time is None or self.time <= time


@dataclass(slots=True)
class FlightRecord:
    changes: list[Change] = field(default_factory=list)
    # Oldest first. A few are kept, because a late phase change belongs with those of its own time.
    given: list[Given] = field(default_factory=lambda: [Given()])
    # The start and end of earlier flights.
    ended: list[tuple[float, float]] = field(default_factory=list)
    # The last `task: null`, even if the flight that it ended was not heard.
    landed: float | None = None


class Flight:
    """`flown` and `open` are replaced when they change, and are otherwise the same objects."""

    def __init__(self, record: FlightRecord, model_missions: Missions) -> None:
        self._record = record
        self._model_missions = model_missions
        self.flown = _flown(record.changes)
        self._work_out_routes()

    @property
    def task(self) -> str | None:
        return self.flown[-1].task if self.flown else None

    @property
    def missions(self) -> Missions:
        """The candidates as they were last given, open or not."""
        return self._missions(self._record.given[-1])

    def give(self, time: float, missions: dict[str, Mission]) -> bool:
        """False for candidates that were meant for a flight that has ended."""
        record = self._record
        if any(start < time < end for start, end in record.ended):
            return False
        record.given.append(Given(time, missions))
        if len(record.given) > _GIVEN_KEPT:
            del record.given[1 if self.flown and self._before_flight() is record.given[0] else 0]
        self._work_out_routes()
        return True

    def change(self, time: float, task: str, following: str | None) -> None:
        """Raises InputError, with nothing changed, if `following` does not fit."""
        changes = self._record.changes
        change = Change(time, task, following, following is None or self._begins_phase(time, task, following))
        if not change.begins and replace(changes[-1], time=time) == change:
            # A sender may say again and again which route it follows.
            changes.pop()
        elif len(changes) >= MAX_CHANGES:
            raise InputError(f'the flight has {MAX_CHANGES:,} phases, which is the limit. End it with "task": null.')
        changes.append(change)
        if change.begins:
            self.flown = (*self.flown, FlownPhase(task, time))
        given = self._record.given[-1]
        if given.time is None or given.time < time:
            self._set_routes(routes.after(self._missions(given), self._routes, [change]))
        else:
            self._work_out_routes()

    def retract(self, times: Collection[float | None]) -> None:
        """Takes back the last changes, as far as they have one of these times."""
        changes = self._record.changes
        while changes and changes[-1].time in times:
            changes.pop()
        self.flown = _flown(changes)
        self._work_out_routes()

    def end(self, time: float) -> None:
        record = self._record
        record.landed = time
        if not self.flown:
            return
        restored = self._before_flight()
        later = [given for given in record.given if given.time is not None and given.time >= time]
        record.given = [restored, *(given for given in later if given is not restored)]
        record.ended = [*record.ended[1 - _FLIGHTS_KEPT :], (self.flown[0].start, time)]
        record.changes = []
        self.flown = ()
        self._work_out_routes()

    def prospects(self, now: float) -> Iterator[Prospect]:
        """What would be flown and open after each phase change that may come next, the planned ones first."""
        missions = self._missions(self._record.given[-1])
        changes: dict[Change, None] = {}
        for candidate in sorted(self.open, key=lambda candidate: not candidate.is_route):
            name = candidate.mission.name
            if task := routes.next_task(candidate.mission, self._routes.get(name)):
                # Following a route leaves only some of what the plain change leaves.
                changes[Change(now, task, None if candidate.is_route else name)] = None
        for change in changes:
            left = routes.after(missions, self._routes, [change])
            yield (*self.flown, FlownPhase(change.task, now)), routes.open_candidates(missions, left, change.task)
        if self.flown and any(candidate.is_route and len(candidate.phases) == 1 for candidate in self.open):
            missions = self._missions(self._before_flight())
            yield (), routes.open_candidates(missions, routes.fresh_routes(missions, None, None), None)

    def _begins_phase(self, time: float, task: str, following: str) -> bool:
        """Judges `following` by the candidates of its own time or, failing that, by the latest."""
        record = self._record
        latest = record.given[-1]
        earlier = [given for given in record.given if given.time is None or given.time < time]
        problem = None
        for given in (*earlier[-1:], latest):
            missions = self._missions(given)
            standing = self._routes if given is latest else self._routes_of(given)
            problem = routes.misfit(missions, standing, following, task)
            if problem is None:
                return not routes.is_in_task(missions, standing, following, task)
        raise InputError(str(problem))

    def _before_flight(self) -> Given:
        given = self._record.given
        return next((each for each in reversed(given) if each.is_by(self.flown[0].start)), given[0])

    def _missions(self, given: Given) -> Missions:
        return self._model_missions if given.missions is None else given.missions

    def _routes_of(self, given: Given) -> Routes:
        changes = self._record.changes
        # Candidates given at the very moment of take-off are the plan for that flight, so take-off applies to them.
        first = 0
        if changes and not given.is_by(changes[0].time):
            first = len(changes)
            while given.time is not None and changes[first - 1].time > given.time:
                first -= 1
        missions = self._missions(given)
        fresh = routes.fresh_routes(missions, changes[first - 1].task if first else None, given.time)
        return routes.after(missions, fresh, changes[first:])

    def _work_out_routes(self) -> None:
        self._set_routes(self._routes_of(self._record.given[-1]))

    def _set_routes(self, standing: Routes) -> None:
        self._routes = standing
        self.open = routes.open_candidates(self._missions(self._record.given[-1]), standing, self.task)


def _flown(changes: list[Change]) -> tuple[FlownPhase, ...]:
    return tuple(FlownPhase(change.task, change.time) for change in changes if change.begins)
