"""How phase changes use up routes and open diversions. Everything here is a pure function."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from phasewise.decision.options import OpenCandidate
from phasewise.errors import did_you_mean
from phasewise.model.elements import Mission
from phasewise_daemon.core.messages import quoted


@dataclass(frozen=True, slots=True)
class Change:
    """An `in/phase` message in flight. One that only names the route already in this task `begins` no phase."""

    time: float
    task: str
    following: str | None = None
    begins: bool = True


@dataclass(frozen=True, slots=True)
class Position:
    """A route is in its phase `index`, whose duration counts from `since`; that is None if it has not begun."""

    index: int
    since: float | None


# The routes that are not retired, among them a diversion that is being followed.
Routes = Mapping[str, Position]
Missions = Mapping[str, Mission]


def fresh_routes(missions: Missions, task: str | None, time: float | None) -> Routes:
    """The routes among candidates that are given at `time`, while `task` is flown."""
    return {
        name: Position(0, time if mission.phases[0].task == task else None)
        for name, mission in missions.items()
        if mission.from_tasks is None
    }


def is_in_task(missions: Missions, routes: Routes, name: str, task: str) -> bool:
    position = routes.get(name)
    return position is not None and position.since is not None and missions[name].phases[position.index].task == task


def misfit(missions: Missions, routes: Routes, name: str, task: str) -> str | None:
    """Why `task` cannot be flown as part of the candidate `name`, if it cannot."""
    mission = missions.get(name)
    if mission is None:
        return f"there is no candidate {quoted(name)} to follow.{did_you_mean(name, missions)}"
    if name not in routes and mission.from_tasks is None:
        return f"the route {quoted(name)} is retired. Send it in in/candidates again, with what is left to fly."
    expected = next_task(mission, routes.get(name))
    if task == expected or is_in_task(missions, routes, name, task):
        return None
    comes = "has no phase left" if expected is None else f"goes on with {quoted(expected)}"
    return f"the task {quoted(task)} does not fit {quoted(name)}, which {comes}."


def next_task(mission: Mission, position: Position | None) -> str | None:
    index = _next_index(position)
    return mission.phases[index].task if index < len(mission.phases) else None


def after(missions: Missions, routes: Routes, changes: Iterable[Change]) -> Routes:
    """A `following` that was meant for other candidates, and does not fit these, counts as a plain change."""
    for change in changes:
        name = change.following
        if name is not None and is_in_task(missions, routes, name, change.task):
            routes = {name: routes[name]}
        elif name is not None and name in missions and misfit(missions, routes, name, change.task) is None:
            routes = {name: Position(_next_index(routes.get(name)), change.time)}
        elif change.begins:
            routes = {
                name: Position(_next_index(position), change.time)
                for name, position in routes.items()
                if next_task(missions[name], position) == change.task
            }
    return routes


def open_candidates(missions: Missions, routes: Routes, task: str | None) -> tuple[OpenCandidate, ...]:
    candidates = []
    for name, mission in missions.items():
        if position := routes.get(name):
            candidates.append(OpenCandidate(mission, True, mission.phases[position.index :], position.since))
        elif task in (mission.from_tasks or ()):
            candidates.append(OpenCandidate(mission, False, mission.phases))
    return tuple(candidates)


def diversions_beside(candidates: Iterable[OpenCandidate], missions: Missions) -> list[Mission]:
    """The diversions, open or not, but for one that is being followed and so is a route among the `candidates`."""
    routes = {candidate.mission.name for candidate in candidates if candidate.is_route}
    return [mission for name, mission in missions.items() if mission.from_tasks is not None and name not in routes]


def _next_index(position: Position | None) -> int:
    return 0 if position is None or position.since is None else position.index + 1
