"""A simulated vehicle: where it is in its plan, what is broken, and the messages that say so.

It has no clock and no socket. Each method takes the time and gives the messages to send, so that the demo and the
scenarios fly the same vehicle.
"""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Any

from phasewise.errors import InputError, did_you_mean
from phasewise.model.elements import Component, Mission, Model, Phase
from phasewise.model.laws import ByPhase, Chance, FactorLaw
from phasewise.model.objectives import has_objectives, needed, objective_phases


@dataclass(frozen=True, slots=True)
class OutgoingMessage:
    """A message for the daemon. `topic` stands under `phasewise/<vehicle>/`."""

    topic: str
    payload: dict[str, Any]


def units(model: Model) -> dict[str, Component]:
    """Returns the components as the model file names them. A member of a common-cause group stands for its parts."""
    members = {member.own: name for name, member in model.members.items()}
    shared = {part for member in model.members.values() for part in member.shared}
    return {members.get(name, name): part for name, part in model.components.items() if name not in shared}


def checkable(model: Model) -> list[str]:
    """Returns the components that a monitor can check. An `ok` for any other would rule out its unseen failure."""
    unseen = {name for name, part in model.components.items() if any(mode.probability for mode in part.modes)}
    unseen |= {name for name, member in model.members.items() if not unseen.isdisjoint((member.own, *member.shared))}
    return [name for name in units(model) if name not in unseen]


def choose_route(model: Model, name: str | None) -> Mission:
    """Returns the route called `name`, or the model's first."""
    for part_name, part in model.components.items():
        if any(isinstance(mode.law, ByPhase) for mode in part.modes):
            raise InputError(f'component "{part_name}" has a by_phase law, which cannot be flown. Give it a rate.')
    routes = {mission.name: mission for mission in model.missions.values() if mission.from_tasks is None}
    if not routes:
        raise InputError(f'the model "{model.name}" has no route to fly: a mission without "from".')
    if name is not None and name not in routes:
        hint = did_you_mean(name, routes) or f" Its routes are: {', '.join(routes)}."
        raise InputError(f'"{name}" is not a route of the model "{model.name}".{hint}')
    return routes[name] if name is not None else next(iter(routes.values()))


class SimulatedVehicle:
    """Flies `route`, with the model's diversions to choose from.

    `hidden` components are checked before the flight and not seen in it. `wear` multiplies every checkable
    component's hazard, and the vehicle says so in its reports.
    """

    def __init__(self, model: Model, route: Mission, hidden: Collection[str] = (), wear: float = 1.0) -> None:
        self.model = model
        self.plan = route
        self.ahead: tuple[Phase, ...] = ()  # the phase being flown comes first
        self.phase_start = 0.0
        self.failed: dict[str, str | None] = {}
        self.weather: dict[str, FactorLaw] = {}
        self.diversions = {name: option for name, option in model.missions.items() if option.from_tasks is not None}
        self.monitored = [name for name in checkable(model) if name not in hidden]
        self._given = [route, *self.diversions.values()]
        self._wear = wear
        self._stress: dict[str, float] = {}
        self._silent: set[str] = set()

    @property
    def flying(self) -> bool:
        return bool(self.ahead)

    @property
    def phase(self) -> Phase:
        return self.ahead[0]

    @property
    def phase_end(self) -> float:
        return self.phase_start + self.phase.duration

    def time_left(self, t: float) -> float:
        return self.phase_start + sum(phase.duration for phase in self.ahead) - t

    def preflight(self, t: float) -> list[OutgoingMessage]:
        """Gives the options, and clears whatever an earlier flight reported."""
        self.failed.clear()
        self._stress.clear()
        self._silent.clear()
        return [_candidates(self._given, t), *(self._ok(name, t) for name in checkable(self.model))]

    def take_off(self, t: float) -> list[OutgoingMessage]:
        return self._begin(self.plan.phases, t)

    def next_phase(self, t: float) -> list[OutgoingMessage]:
        """Begins the next phase or, after the last, lands."""
        return self._begin(self.ahead[1:], t)

    def end_flight(self, t: float) -> list[OutgoingMessage]:
        return self._begin((), t)

    def can_divert(self, name: str | None) -> bool:
        option = self.diversions.get(name) if name is not None and name != self.plan.name else None
        return option is not None and self.flying and self.phase.task in (option.from_tasks or ())

    def divert(self, name: str, t: float) -> list[OutgoingMessage]:
        self.plan = self.diversions[name]
        return self._begin(self.plan.phases, t, following=name)

    def offer(self, options: Iterable[Mission], t: float) -> list[OutgoingMessage]:
        """Adds diversions, or replaces those of the same name. The rest of the plan being flown is sent with them."""
        self.diversions.update({option.name: option for option in options})
        rest = (replace(self.phase, duration=max(self.phase_end - t, 0.0)), *self.ahead[1:])
        others = [option for option in self.diversions.values() if option.name != self.plan.name]
        return [_candidates([self._rest_of_plan(rest), *others], t)]

    def _rest_of_plan(self, rest: tuple[Phase, ...]) -> Mission:
        """Returns the plan with only these phases. It keeps its whole value, and flown objectives count as achieved."""
        plan = replace(self.plan, phases=rest, from_tasks=None)
        if not has_objectives(self.plan):
            return plan
        places = objective_phases(self.plan, self.model)
        flown = sum(place < len(self.plan.phases) - len(rest) for place in places)
        return replace(plan, needs=max(needed(self.plan) - flown, 0) if flown < len(places) else None)

    def fail(self, name: str, mode: str | None, t: float) -> list[OutgoingMessage]:
        self.failed[name] = mode
        self._silent.discard(name)
        return [OutgoingMessage(f"in/component/{name}", {"t": t, "state": "failed"} | ({"mode": mode} if mode else {}))]

    def repair(self, name: str, t: float) -> list[OutgoingMessage]:
        self.failed.pop(name, None)
        self._stress.pop(name, None)
        self._silent.discard(name)
        return [self._ok(name, t)]

    def strain(self, name: str, stress: float, t: float) -> list[OutgoingMessage]:
        self._stress[name] = stress
        return [] if name in self.failed else [self._ok(name, t)]

    def silence(self, name: str) -> None:
        self._silent.add(name)

    def set_weather(self, factor: str, law: FactorLaw, t: float) -> list[OutgoingMessage]:
        self.weather[factor] = law
        return [OutgoingMessage(f"in/factor/{factor}", {"t": t} | law_fields(law))]

    def health(self, t: float) -> list[OutgoingMessage]:
        """Returns an `ok` from each monitor that has one to give."""
        return [self._ok(name, t) for name in self.monitored if name not in self.failed and name not in self._silent]

    def _begin(self, phases: tuple[Phase, ...], t: float, **more: str) -> list[OutgoingMessage]:
        self.ahead, self.phase_start = phases, t
        return [OutgoingMessage("in/phase", {"t": t, "task": phases[0].task if phases else None} | more)]

    def _ok(self, name: str, t: float) -> OutgoingMessage:
        stress = self._wear * self._stress.get(name, 1.0)
        return OutgoingMessage(
            f"in/component/{name}", {"t": t, "state": "ok"} | ({"stress": stress} if stress != 1 else {})
        )


def law_fields(law: FactorLaw) -> dict[str, float]:
    """Returns a factor's law as messages spell it."""
    return {"probability": law.probability} if isinstance(law, Chance) else {"rate_per_h": law.rate * 3600}


def chance(law: FactorLaw, duration: float) -> float:
    """Returns the chance that the factor occurs in a phase of this length."""
    return law.probability if isinstance(law, Chance) else -math.expm1(-law.rate * duration)


def _candidates(options: Iterable[Mission], t: float) -> OutgoingMessage:
    return OutgoingMessage("in/candidates", {"t": t, "candidates": [_candidate(option) for option in options]})


def _candidate(option: Mission) -> dict[str, Any]:
    phases = [
        {"task": phase.task, "duration": phase.duration}
        | {"factors": {name: chance(law, phase.duration) for name, law in phase.factors.items()}}
        | ({} if phase.value is None else {"value": phase.value})
        for phase in option.phases
    ]
    fields = {"name": option.name, "value": option.value, "degraded_value": option.degraded_value, "phases": phases}
    fields |= {} if option.needs is None else {"needs": option.needs}
    return fields | ({} if option.from_tasks is None else {"from": list(option.from_tasks)})
