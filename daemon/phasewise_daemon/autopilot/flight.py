"""Follows the flight, and keeps the daemon's phase and candidates in step with it. Armed is in flight."""

import math

from phasewise.plan.aircraft import ON_ROTORS, Activity
from phasewise.plan.flyer import Flyer
from phasewise.plan.items import Airframe, Plan
from phasewise_daemon.autopilot.activity import Intent, activity_of
from phasewise_daemon.autopilot.battery import BatteryWatch
from phasewise_daemon.autopilot.candidates import CONTINUE, LAND_HERE, RETURN_HOME, Options, Situation
from phasewise_daemon.autopilot.map_file import Map
from phasewise_daemon.autopilot.output import Output
from phasewise_daemon.autopilot.progress import Progress
from phasewise_daemon.autopilot.telemetry import Telemetry
from phasewise_daemon.autopilot.wind import WindWatch

_LEVEL_FLIGHT = (Activity.CRUISE, Activity.SURVEY)
_AIRSPEED_MEMORY = 10.0
_AT_A_POINT = 10.0


class Flight:
    """`activity` is None on the ground. `offered` names the candidates that were sent last."""

    def __init__(self, settings: Map, plan: Plan | None, output: Output) -> None:
        self.telemetry = Telemetry()
        self.progress = Progress(plan, self.telemetry, output)
        self.wind = WindWatch(settings, output)
        self.battery = BatteryWatch(settings, output)
        self.activity: Activity | None = None
        self.offered: list[str] = []
        self._settings, self._output = settings, output
        self._changing_since: float | None = None
        self._updated: float | None = None
        self._offered_at = -math.inf
        self._cruise_speed: float | None = None
        self._remarks: list[str] = []

    @property
    def airframe(self) -> Airframe:
        """An ArduPilot QuadPlane calls itself an aeroplane, so any sign of lift rotors overrules that."""
        telemetry = self.telemetry
        if self._settings.aircraft.airframe:
            return self._settings.aircraft.airframe
        if telemetry.declared is Airframe.FIXED_WING:
            telemetry.has_lift_rotors |= telemetry.mode in self._settings.modes.on_rotors
            return Airframe.VTOL if telemetry.has_lift_rotors or self.progress.plan.needs_vtol else telemetry.declared
        return telemetry.declared or Airframe.MULTIROTOR

    def update(self, *, urgent: bool = False) -> None:
        """`urgent` sends the candidates now, and not only when they are next due."""
        now, before, task = self._output.now, self.activity, self._task
        first = self._updated is None
        elapsed, self._updated = 0.0 if self._updated is None else now - self._updated, now
        if before is not None:
            self._account(before, elapsed)
        if self.telemetry.armed:
            self._follow()
        elif before is not None:
            self.activity = self._changing_since = self._cruise_speed = None
            self.progress.end_flight()
            self.battery.forget_alarms()
        changed = first or self._task != task
        if changed and self.activity is None:
            self._output.report("in/phase", task=None)
        # At one time, the daemon applies the phase first whichever comes first. In this order it is never left
        # with a route that the phase has retired.
        if changed or urgent or now - self._offered_at >= self._settings.plan_every:
            self._offer(starts_flight=before is None)
        if changed and self.activity is not None:
            self._output.report("in/phase", task=self._task)
        if changed:
            self._output.note(f"phase: {self._task or 'on the ground'}")

    @property
    def _task(self) -> str | None:
        return None if self.activity is None else self._settings.aircraft.task(self.activity)

    @property
    def _flies_mission(self) -> bool:
        return self.telemetry.mode in self._settings.modes.mission

    def _account(self, activity: Activity, seconds: float) -> None:
        telemetry, aircraft = self.telemetry, self._settings.aircraft
        self.battery.use(activity, seconds)
        if activity in _LEVEL_FLIGHT and (airspeed := telemetry.airspeed or 0.0) > aircraft.wing_speed / 2:
            mean = self._cruise_speed or airspeed
            self._cruise_speed = mean - (airspeed - mean) * math.expm1(-seconds / _AIRSPEED_MEMORY)
        if self._flies_mission and (item := self.progress.item) and telemetry.place:
            radius = _AT_A_POINT if activity in ON_ROTORS else 1.5 * max(abs(item.params[2]), aircraft.loiter_radius)
            if item.place is None or telemetry.place.distance_to(item.place) <= radius:
                self.progress.held += seconds

    def _follow(self) -> None:
        now, progress, airframe = self._output.now, self.progress, self.airframe
        intent = Intent(home=progress.plan.home)
        progress.begun |= self._flies_mission
        if self._flies_mission and progress.index is not None and (item := progress.item):
            autopilot = progress.autopilot_at(progress.index, Flyer(self._settings.aircraft, airframe))
            intent = Intent(item, item.surveys or autopilot.camera_runs, autopilot.wants_wing, intent.home)
        seen = activity_of(self.telemetry, airframe, intent, self.activity, self._settings)
        if seen is self.activity:
            self._changing_since = None
            return
        self._changing_since = now if self._changing_since is None else self._changing_since
        if self.activity is None or now - self._changing_since >= self._settings.phase_after:
            self.activity, self._changing_since = seen, None

    def _offer(self, *, starts_flight: bool) -> None:
        telemetry, progress, modes, activity = self.telemetry, self.progress, self._settings.modes, self.activity
        starting = activity in (None, Activity.TAKEOFF, Activity.LAUNCH)
        flyer = Flyer(self._settings.aircraft, self.airframe, telemetry.place, wind=self.wind.mean)
        if activity is not None:
            flyer.height, flyer.airborne, flyer.airspeed = telemetry.height, not starting, self._cruise_speed
            flyer.on_wing = activity not in ON_ROTORS
            flyer.surveying = activity in (Activity.SURVEY, Activity.HOVER_SURVEY)
        if activity is Activity.TRANSITION:
            flyer.spend(activity, self._settings.aircraft.transition / 2)
        route = CONTINUE
        if activity is not None and telemetry.mode in modes.land:
            route = LAND_HERE
        elif activity is not None and telemetry.mode in modes.return_home and progress.plan.home and telemetry.place:
            route = RETURN_HOME
        # A mission that is merely stored says nothing about a flight by hand.
        start = progress.index if progress.begun and not progress.complete else None
        if starting and start is None:
            start = progress.start_on_the_ground()
        situation = Situation(flyer, activity, route, start, self.battery.charge, starts_flight)
        options = Options(situation, progress, self._settings)
        candidates = options.candidates()
        self._output.report("in/candidates", candidates=candidates)
        self.offered = [candidate["name"] for candidate in candidates]
        self._offered_at = self._output.now
        if activity is not None and self.battery.charge is None and self._settings.aircraft.battery.factor:
            options.remarks.append("the battery's charge is not known, so it counts against no option")
        if progress.begun and not progress.plan.items:
            options.remarks.append("the mission is not known, so continue means a while longer and then home")
        for remark in dict.fromkeys(options.remarks):
            if remark not in self._remarks:
                self._output.warn(remark)
        self._remarks = options.remarks
