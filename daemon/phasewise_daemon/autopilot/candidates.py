"""The options from where the vehicle is, as the payload of `in/candidates`.

What the vehicle is doing is the one route, and has the value of carrying on. So the pilot's own choice is advised
for as long as it is acceptable. All other options are diversions. One that cannot be flown is still listed, with a
factor that rules it out and a note that says why.
"""

from dataclasses import dataclass, replace
from typing import Any

from phasewise.plan.aircraft import ON_ROTORS, Activity
from phasewise.plan.geometry import CALM, Place
from phasewise.plan.items import LANDINGS, AirframeKind
from phasewise.plan.manoeuvre import CONTINUE, LAND_HERE, RETURN_HOME, Manoeuvre
from phasewise.plan.trajectory import NoHeadway, Pose, Trajectory
from phasewise_daemon.autopilot.manoeuvres import Circumstances, Manoeuvres
from phasewise_daemon.autopilot.map_file import Map
from phasewise_daemon.autopilot.progress import Progress
from phasewise_daemon.autopilot.stages import (
    ShortageMemory,
    Stage,
    chances_of_running_out,
    last_turn_back,
    payload_of,
    split,
    stages_of,
    total_use,
)
from phasewise_daemon.core.messages import MAX_CANDIDATES

Fields = dict[str, Any]

SURVEYS = (Activity.SURVEY, Activity.HOVER_SURVEY)
_LEVEL = (*SURVEYS, Activity.CRUISE, Activity.LOITER, Activity.HOVER)
_LANDING = (Activity.LAND, Activity.RUNWAY)
_FLOWN_BY: dict[AirframeKind, list[Activity]] = {
    AirframeKind.MULTIROTOR: [each for each in Activity if each in ON_ROTORS],
    AirframeKind.FIXED_WING: [each for each in Activity if each not in ON_ROTORS and each is not Activity.TRANSITION],
    AirframeKind.VTOL: list(Activity),
}
_SHORTEST_HORIZON = 30.0
_IMMINENT = 30.0
_SLOWED = 1.2
_WORTH_A_NOTE = 1e-3
# Besides home and the ground below, so many of the nearest landing places are timed from each phase's end.
_LATER_SITES = 2


@dataclass(frozen=True, slots=True)
class _Hindrance:
    """What stands against an option: `cause` for the pilot, and the `factor` that has this `chance` because of it."""

    note: str
    cause: str
    factor: str | None = None
    chance: float = 0.0


@dataclass(frozen=True, slots=True)
class _TimedOption:
    manoeuvre: Manoeuvre
    trajectory: Trajectory
    stages: list[Stage]
    hindrance: _Hindrance | None

    @property
    def is_ruled_out(self) -> bool:
        return self.hindrance is not None and self.hindrance.chance == 1


class Offer:
    """The candidates at one moment, and what else was learnt in timing them.

    `cause` is the pilot's words for what stands against the route. `turn_back_in` is the seconds for which the route
    can be flown with home still in reach, if not to its end. `needs` is the share of a full battery that each option
    takes, and `sites` is where each diversion ends. `job_is_done` once only the way down is left. A route
    `is_open_ended` if no plan says when it ends.
    """

    def __init__(self, now: Circumstances, progress: Progress, settings: Map, memory: ShortageMemory) -> None:
        self._memory = memory
        self._now, self._progress, self._settings, self._own = now, progress, settings, settings.candidates
        self._energy = settings.aircraft.battery.factor
        self._manoeuvres = Manoeuvres(now, progress, settings)
        self._here = self._manoeuvres.fresh()
        self._credit = 0.0
        self.remarks = self._manoeuvres.remarks
        self.cause: str | None = None
        self.turn_back_in: float | None = None
        self.job_is_done = False
        options = self._time_all()
        self.needs = {
            each.manoeuvre.name: max(total_use(each.stages, len(now.charges)), default=None) for each in options
        }
        self.sites = {each.manoeuvre.name: each.manoeuvre.site for each in options if each.manoeuvre.name != CONTINUE}
        self.is_open_ended = self._manoeuvres.is_open_ended
        route = next((each for each in options if each.manoeuvre.name == now.route), None)
        diversions = [each for each in options if each is not route]
        listed = {} if route is None else {now.route: self._route(route, diversions)}
        self.candidates = [listed.get(each.manoeuvre.name) or self._diversion(each) for each in options] + self._fixed()

    def _time_all(self) -> list[_TimedOption]:
        options: list[_TimedOption] = []
        for manoeuvre in self._manoeuvres:
            if len(options) + len(self._own.fixed) == MAX_CANDIDATES:
                self.remarks.append(
                    f"the daemon takes {MAX_CANDIDATES} candidates, so {manoeuvre.name} and later are left out"
                )
                break
            option = self._time(manoeuvre)
            if manoeuvre.name == self._now.route and not option.is_ruled_out:
                option = self._with_turn_back(option)
            if manoeuvre.name != LAND_HERE and self._now.activity is not None:
                stages = self._memory.steadied(manoeuvre.name, option.stages, self._now.charges, self._now.time)
                option = replace(option, stages=stages)
            option = replace(option, hindrance=option.hindrance or self._shortage(manoeuvre, option.stages))
            if option.is_ruled_out and option.hindrance and not option.hindrance.factor:
                self.remarks.append(f"{manoeuvre.name} is not offered: {option.hindrance.note}")
            else:
                options.append(option)
        return options

    def _time(self, manoeuvre: Manoeuvre) -> _TimedOption:
        now, own, is_route = self._now, self._own, manoeuvre.name == self._now.route
        # Coming straight down takes neither a position nor headway.
        comes_down = manoeuvre.name == LAND_HERE or (is_route and now.activity in _LANDING)
        hindrance, trajectory = None, self._fly(manoeuvre, self._here)
        if trajectory is None:
            trajectory = self._fly(manoeuvre, replace(self._here, wind=CALM)) or self._here
            note = f"it makes no headway against a wind of {self._here.wind.speed:.0f} m/s"
            hindrance = (
                None if comes_down else _Hindrance(note, "strong wind", own.headwind_factor or self._energy, 1.0)
            )
        stages, lost = stages_of(trajectory, now.charges), own.lost_factor or self._energy
        homeless = self._manoeuvres.needs_home and self._here.place and not self._progress.plan.home
        if now.grounded_by:
            hindrance = _Hindrance(f"it is not fit to fly: {now.grounded_by}", now.grounded_by, lost, 1.0)
        elif not now.has_position and not comes_down:
            hindrance = _Hindrance("it needs a position, and there is none", "no position", lost, 1.0)
        elif is_route and homeless and not comes_down and not hindrance:
            hindrance = _Hindrance("home is not known", "home unknown", lost, own.unknown_home)
        return _TimedOption(manoeuvre, trajectory, stages, hindrance)

    def _fly(self, manoeuvre: Manoeuvre, start: Trajectory) -> Trajectory | None:
        trajectory = replace(start, legs=list(start.legs))
        try:
            manoeuvre.fly(trajectory)
        except NoHeadway:
            return None
        return trajectory

    def _shortage(self, manoeuvre: Manoeuvre, stages: list[Stage]) -> _Hindrance | None:
        charges, wind = self._now.charges, self._here.wind
        if sum(chances_of_running_out(stages, charges)) < _WORTH_A_NOTE:
            return None
        calm = self._fly(manoeuvre, replace(self._here, wind=CALM)) if wind.speed else None
        in_calm = stages_of(calm, charges) if calm else stages
        slowed = sum(stage.duration for stage in stages) > _SLOWED * sum(stage.duration for stage in in_calm)
        if slowed and sum(chances_of_running_out(in_calm, charges)) < _WORTH_A_NOTE:
            return _Hindrance(f"against a wind of {wind.speed:.0f} m/s the battery may not last", "headwind")
        used, charge = max(
            zip(total_use(stages, len(charges)), charges, strict=True), key=lambda each: each[0] - each[1].left
        )
        return _Hindrance(f"it takes {used:.0%} of a battery that has {charge.left:.0%} left", "battery")

    def _with_turn_back(self, route: _TimedOption) -> _TimedOption:
        """Ends a phase at the last moment to turn back, so that the daemon can plan a diversion from there."""
        by_hand = self._manoeuvres.is_open_ended and self._now.start is None
        if route.manoeuvre.name != CONTINUE or not (by_hand or (self._progress.plan.home and self._now.activity)):
            return route
        seconds = self.turn_back_in = last_turn_back(route.trajectory, route.stages, self._now.charges, self._way_home)
        if seconds is None:
            return route
        if by_hand:
            self._manoeuvres.horizon = min(self._manoeuvres.horizon, max(seconds, _SHORTEST_HORIZON))
            return self._time(route.manoeuvre)
        before, after = split(route.stages, seconds, route.trajectory.pose_after(seconds))
        return replace(route, stages=before + after)

    def _way_home(self, pose: Pose) -> list[Stage] | None:
        trajectory = self._fly(Manoeuvre(RETURN_HOME, 0.0, self._manoeuvres.go_home), self._here.starting_at(pose))
        return None if trajectory is None else stages_of(trajectory, self._now.charges)

    def _phases(self, name: str, stages: list[Stage], trajectory: Trajectory, before: list[Stage]) -> list[Fields]:
        phases = payload_of(stages, self._now.charges, self._energy, before)
        # Once it is landing, the place has been chosen, by a pilot who can see it or for a cause that outweighs it.
        if name == LAND_HERE != self._now.route and not self._is_at_a_site(trajectory.place):
            phases[-1]["factors"] |= self._own.off_site.get(trajectory.legs[-1].activity, {})
        return phases

    def _candidate(self, option: _TimedOption, value: float) -> Fields:
        name, hindrance = option.manoeuvre.name, option.hindrance
        phases = self._phases(name, option.stages, option.trajectory, [])
        value = 0.0 if option.is_ruled_out else value
        fields = {"name": name, "value": value, "degraded_value": value, "phases": phases}
        if hindrance and hindrance.factor:
            for phase in phases if option.is_ruled_out else [max(phases, key=lambda each: each["duration"])]:
                phase["factors"][hindrance.factor] = max(hindrance.chance, phase["factors"].get(hindrance.factor, 0.0))
        if hindrance:
            fields["note"] = hindrance.note
        elif self._now.on_rotors_only and name not in (LAND_HERE, CONTINUE):
            fields["note"] = "on the rotors"
        return fields

    def _diversion(self, option: _TimedOption) -> Fields:
        tasks = list(dict.fromkeys(map(self._settings.aircraft.task, _FLOWN_BY[self._here.airframe])))
        value = option.manoeuvre.value
        if not self._now.has_lift and self._now.activity is Activity.TAKEOFF and option.manoeuvre.site:
            value = min(value, self._own.values.land_here / 2)  # Home is right below, and the word for that is "land".
        return self._candidate(option, value + self._credit) | {"from": tasks}

    def _route(self, route: _TimedOption, diversions: list[_TimedOption]) -> Fields:
        now, values, aircraft = self._now, self._own.values, self._settings.aircraft
        fields = self._candidate(route, values.carry_on)
        phases = fields["phases"]
        self.cause = route.hindrance.cause if route.hindrance else None
        if now.route == CONTINUE:
            self._value_the_job(route, fields)
        if not route.is_ruled_out and now.activity is not None:
            for index, stage in enumerate(route.stages[:-1]):
                phases[index]["diversions"] = self._later(route.stages[: index + 1], stage.end, diversions)
        # Were it to run out before the next list comes, the daemon would warn that the route is late.
        phases[0]["duration"] = max(phases[0]["duration"], 2 * self._settings.plan_every)
        if now.starts_flight and now.activity and phases[0]["task"] != (task := aircraft.task(now.activity)):
            # The first phase change retires a route that does not begin with its task.
            phases.insert(0, {"task": task, "duration": 2 * self._settings.plan_every, "factors": {}})
        return fields

    def _value_the_job(self, route: _TimedOption, fields: Fields) -> None:
        """Spreads `earned` over the job by time: what is flown goes to every diversion, and the rest to its phases."""
        now, values, job, legs = self._now, self._own.values, self._progress.job, route.trajectory.legs
        self.job_is_done = now.start is not None and not any(leg.item in job for leg in legs)
        kinds: tuple[Activity, ...] = (
            SURVEYS if now.surveyed or any(leg.activity in SURVEYS for leg in legs) else _LEVEL
        )
        last = max((at for at, leg in enumerate(legs) if leg.item in job and leg.activity in kinds), default=-1)
        tasks, left = set(map(self._settings.aircraft.task, kinds)), sum(leg.duration for leg in legs[: last + 1])
        shares = []
        for stage in route.stages:
            shares.append(min(stage.duration, max(left, 0.0)) * (stage.task in tasks))
            left -= stage.duration
        flown = now.job_flown if now.surveyed or kinds is _LEVEL else 0.0
        per_second = values.earned / (flown + sum(shares) or 1.0)
        self._credit = round(per_second * flown, 4)
        # With only the landing left, nothing is gained by leaving the route. But advice to go home stands if that is
        # the same thing, as it is on the rotors.
        hovers_home = self._here.airframe is not AirframeKind.FIXED_WING and self._is_near(
            route.trajectory.place, self._progress.plan.home
        )
        if route.is_ruled_out or (self.job_is_done and not (now.given_up and hovers_home)):
            return
        # Without a job, a flight by hand that has no home to go to should end where it is.
        is_aimless = self.is_open_ended and RETURN_HOME not in self.sites
        fields["degraded_value"] = (values.land_here / 2 if is_aimless else values.degraded) + self._credit
        if now.trouble and now.activity is not None:
            fields["value"], self.cause = fields["degraded_value"], now.trouble
            fields["note"] = f"{now.trouble}, so the job is given up"
            return
        for phase, seconds in zip(fields["phases"], shares, strict=True):
            if value := int(1e4 * per_second * seconds) / 1e4:
                phase["value"] = value

    def _later(self, before: list[Stage], pose: Pose, diversions: list[_TimedOption]) -> dict[str, list[Fields]]:
        """Each diversion as it would be from `pose`, with the charge that the stages `before` it leave."""
        start = self._here.starting_at(pose)
        others = [each.manoeuvre for each in diversions if each.manoeuvre.name not in (RETURN_HOME, LAND_HERE)]
        far = sorted(others, key=lambda each: start.distance_to(each.site))[_LATER_SITES:]
        later: dict[str, list[Fields]] = {each.name: [] for each in far}
        if sum(stage.duration for stage in before) < _IMMINENT:
            # The daemon advises a diversion shortly before it is due, so it must be sound from here too.
            later |= {each.manoeuvre.name: [] for each in diversions if each.hindrance}
        for manoeuvre in (each.manoeuvre for each in diversions if each.manoeuvre.name not in later):
            trajectory = self._fly(manoeuvre, start) if pose.airborne else None
            stages = stages_of(trajectory, self._now.charges) if trajectory else []
            later[manoeuvre.name] = self._phases(manoeuvre.name, stages, trajectory, before) if trajectory else []
        return later

    def _fixed(self) -> list[Fields]:
        """The map's own candidates. A sound aircraft that is landing in place is offered none."""
        now, found = self._now, []
        is_landing = now.route == LAND_HERE and now.has_lift and now.has_control
        for name, each in self._own.fixed.items():
            fields = {"name": name, **each.model_dump(by_alias=True, exclude={"above"})}
            if name == now.route:
                del fields["from"]
            elif is_landing or (each.above and now.here.height < each.above):
                continue
            self.sites[name] = None
            found.append(
                fields | {"value": self._own.values.carry_on if name == now.route else each.value + self._credit}
            )
        return found

    def _is_near(self, place: Place | None, site: Place | None) -> bool:
        return place is not None and site is not None and place.distance_to(site) <= self._own.site_radius

    def _is_at_a_site(self, place: Place | None) -> bool:
        plan = self._progress.plan
        sites = plan.home, *plan.rally, *(item.place for item in plan.items if item.command in LANDINGS)
        if place is None:
            return True  # A flight that has never had a position is flown by eye, over ground that its pilot chose.
        return self._now.has_position and any(self._is_near(place, site) for site in sites)
