"""The options from where the vehicle is, as the payload of `in/candidates`.

What the vehicle is doing is the one route, and has the value of carrying on. So the pilot's own choice is advised
for as long as it is acceptable. All other options are diversions.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from phasewise.plan.aircraft import Activity
from phasewise.plan.flyer import Flyer, NoHeadway
from phasewise.plan.geometry import Place
from phasewise.plan.items import LANDINGS, Command, Item
from phasewise.plan.phases import fold, merge, shortfalls
from phasewise_daemon.autopilot.map_file import Map
from phasewise_daemon.autopilot.progress import Progress
from phasewise_daemon.core.messages import MAX_CANDIDATES

CONTINUE, RETURN_HOME, LAND_HERE = "continue", "return_home", "land_here"
# The daemon joins a diagram for each new sequence of tasks, and should be done before the next one comes.
_MOST_PHASES = 24
_LONGEST = 1e9

Manoeuvre = Callable[[Flyer], None]


@dataclass(frozen=True, slots=True)
class Situation:
    """`flyer` is the vehicle now. `route` names what it is doing, and `start` where its mission goes on, if at all."""

    flyer: Flyer
    activity: Activity | None
    route: str
    start: int | None
    charge: float | None
    starts_flight: bool = False


class Options:
    """`remarks` says what could not be timed, and what stands in for it."""

    def __init__(self, situation: Situation, progress: Progress, settings: Map) -> None:
        self.remarks: list[str] = []
        self._situation, self._progress, self._plan, self._settings = situation, progress, progress.plan, settings

    def candidates(self) -> list[dict[str, Any]]:
        situation, settings = self._situation, self._settings
        values, fixed = settings.candidates.values, settings.candidates.fixed
        tasks = list(dict.fromkeys(map(settings.aircraft.task, Activity)))
        found: list[dict[str, Any]] = []
        for name, value, manoeuvre in self._options():
            if len(found) + len(fixed) == MAX_CANDIDATES:
                self.remarks.append(f"the daemon takes {MAX_CANDIDATES} candidates, so {name} and later are left out")
                break
            flyer = replace(situation.flyer, legs=list(situation.flyer.legs))
            try:
                manoeuvre(flyer)
            except NoHeadway:
                self.remarks.append(f"{name} makes no headway against the wind, and is not offered")
                continue
            phases = self._phases(name, flyer)
            if name == situation.route:
                degraded = values.degraded if name == CONTINUE else 0.0
                found.append({"name": name, "value": values.carry_on, "degraded_value": degraded, "phases": phases})
            else:
                found.append({"name": name, "value": value, "from": tasks, "phases": phases})
        return found + [{"name": name, **each.model_dump(by_alias=True)} for name, each in fixed.items()]

    def _options(self) -> Iterator[tuple[str, float, Manoeuvre]]:
        situation, plan, values = self._situation, self._plan, self._settings.candidates.values
        located = situation.flyer.place is not None
        if situation.route == CONTINUE:
            yield CONTINUE, values.carry_on, self._carry_on
        if situation.activity is None:
            return
        if located and plan.home:
            yield RETURN_HOME, values.return_home, partial(_divert, plan.home)
        else:
            self.remarks.append(f"{'home' if located else 'the position'} is not known, so no way home is offered")
        yield LAND_HERE, values.land_here, partial(_divert, None)
        if not located:
            return
        for number, place in enumerate(plan.rally, 1):
            yield f"rally_{number}", values.rally, partial(_divert, place)
        for index, item in enumerate(plan.items):
            if item.command in LANDINGS and item.place:
                yield f"landing_{item.number}", values.landing, partial(_divert, item.place)
            elif item.command == Command.DO_LAND_START:
                yield f"approach_{item.number}", values.landing, partial(self._fly_mission, index, False)

    def _carry_on(self, flyer: Flyer) -> None:
        if self._situation.start is not None:
            self._fly_mission(self._situation.start, True, flyer)
            return
        if not flyer.airborne:
            flyer.take_off(flyer.aircraft.safe_height)
        flyer.hold(self._settings.candidates.horizon)
        flyer.divert_to(self._plan.home)

    def _fly_mission(self, start: int, is_current: bool, flyer: Flyer) -> None:
        measured = flyer.airspeed
        autopilot = self._progress.autopilot_at(start, flyer)
        flyer.airspeed = measured or flyer.airspeed
        held = self._progress.held if is_current else 0.0
        autopilot.fly(start, jumped=self._progress.jumped, held=held, to_first_stop=True)
        if autopilot.blocked:
            raise NoHeadway
        horizon = self._settings.candidates.horizon
        for each in autopilot.untimed:
            instead = f"{horizon:g} s there and a return stand in for it" if each.endless else "it is left out"
            self.remarks.append(f"not timed: {each}; {instead}")
        if any(each.endless for each in autopilot.untimed):
            flyer.hold(horizon)
        if flyer.airborne or not flyer.legs:
            flyer.divert_to(self._plan.home)

    def _phases(self, name: str, flyer: Flyer) -> list[dict[str, Any]]:
        situation, aircraft = self._situation, self._settings.aircraft
        timed = fold(merge(flyer.legs, aircraft), _MOST_PHASES)
        phases: list[dict[str, Any]] = [
            {"task": phase.task, "duration": round(min(phase.duration, _LONGEST), 2), "factors": {}} for phase in timed
        ]
        if aircraft.battery.factor and situation.charge is not None:
            for phase, chance in zip(phases, shortfalls(timed, situation.charge, aircraft.battery.spread), strict=True):
                phase["factors"][aircraft.battery.factor] = chance
        if name == LAND_HERE and not self._is_at_a_site(flyer):
            phases[-1]["factors"] |= self._settings.candidates.off_site.get(flyer.legs[-1].activity, {})
        if name != situation.route:
            return phases
        # Were it to run out before the next list comes, the daemon would warn that the route is late.
        phases[0]["duration"] = max(phases[0]["duration"], 2 * self._settings.plan_every)
        if situation.starts_flight and situation.activity:
            # The first phase change retires a route that does not begin with its task.
            task = aircraft.task(situation.activity)
            if phases[0]["task"] != task:
                phases.insert(0, {"task": task, "duration": 2 * self._settings.plan_every, "factors": {}})
        return phases

    def _is_at_a_site(self, flyer: Flyer) -> bool:
        plan = self._plan
        landings: list[Item] = [item for item in plan.items if item.command in LANDINGS]
        sites = filter(None, (plan.home, *plan.rally, *(item.place for item in landings)))
        radius = self._settings.candidates.site_radius
        return flyer.place is not None and any(flyer.distance_to(site) <= radius for site in sites)


def _divert(place: Place | None, flyer: Flyer) -> None:
    flyer.divert_to(place)
