"""Follows the flight, and keeps the daemon's phase and candidates in step with it. Armed is in flight."""

import math

from phasewise.plan.aircraft import ON_ROTORS, Activity
from phasewise.plan.items import AirframeKind, Plan
from phasewise.plan.manoeuvre import CONTINUE, LAND_HERE, RETURN_HOME
from phasewise.plan.trajectory import Trajectory
from phasewise_daemon.autopilot.activity import Intent, activity_of, pushes
from phasewise_daemon.autopilot.battery import BatteryMonitor
from phasewise_daemon.autopilot.candidates import SURVEYS, Offer
from phasewise_daemon.autopilot.manoeuvres import PARACHUTE, Circumstances
from phasewise_daemon.autopilot.map_file import SENSORS, Map
from phasewise_daemon.autopilot.monitors.suite import MonitorSuite
from phasewise_daemon.autopilot.monitors.verdict import Reporter, Urgency
from phasewise_daemon.autopilot.progress import Progress
from phasewise_daemon.autopilot.sources import ParameterTable
from phasewise_daemon.autopilot.speeds import SpeedMeter
from phasewise_daemon.autopilot.stages import ShortageMemory
from phasewise_daemon.autopilot.state import LANDING, VehicleState
from phasewise_daemon.autopilot.wind import WindMonitor

_AT_A_POINT = 10.0
_MOVING = 1.0
_LOW, _SETTLING = 6.0, 0.3
_REMARK_AFTER = 1.5
# A wind that has ended the job must fall this far below the limit before the job is taken up again.
_WIND_ABATED = 0.8


class FlightTracker:
    """`activity` is None on the ground. `route` names what the vehicle is doing, and `offer` is what was sent last."""

    def __init__(self, settings: Map, plan: Plan | None, parameters: ParameterTable, reporter: Reporter) -> None:
        output = self._output = reporter.output
        self.vehicle = VehicleState()
        self.progress = Progress(plan, self.vehicle, settings.aircraft, output)
        self.monitors = MonitorSuite(settings, parameters, reporter)
        self.wind = WindMonitor(settings, output)
        self.battery = BatteryMonitor(settings, reporter)
        self.activity: Activity | None = None
        self.route = CONTINUE
        self.offer: Offer | None = None
        self._settings, self._parameters, self._verdicts = settings, parameters, reporter.verdicts
        self._speeds = SpeedMeter(settings.aircraft)
        self._shortages = ShortageMemory()
        self._intent = Intent()
        self._changing_since: float | None = None
        self._updated: float | None = None
        self._offered_at = self._began = -math.inf
        self._offered_for: object = None
        self._job_flown = self._surveyed = 0.0
        self._given_up = self._too_windy = self._came_from_rotors = False
        self._remarks: dict[str, float] = {}

    @property
    def airframe(self) -> AirframeKind:
        """An ArduPilot QuadPlane calls itself an aeroplane, so any sign of lift rotors overrules that."""
        vehicle = self.vehicle
        if self._settings.aircraft.airframe:
            return self._settings.aircraft.airframe
        if vehicle.declared is AirframeKind.FIXED_WING:
            vehicle.has_lift_rotors |= vehicle.mode in self._settings.modes.on_rotors
            return AirframeKind.VTOL if vehicle.has_lift_rotors or self.progress.plan.needs_vtol else vehicle.declared
        return vehicle.declared or AirframeKind.MULTIROTOR

    def cause(self, *, of_route: bool) -> str | None:
        """The pilot's words for the worst that is wrong. `of_route` takes in what only stands against the route."""
        causes = [(verdict.urgency, verdict.cause) for verdict in self._verdicts if verdict.failed]
        if of_route and self.offer and self.offer.cause:
            causes.append((Urgency.BATTERY, self.offer.cause))
        if of_route and self._outside_trouble:
            causes.append((Urgency.BATTERY, self._outside_trouble))
        return min(causes, key=lambda each: each[0])[1] if causes else None

    def update(self, *, urgent: bool = False) -> None:
        """`urgent` sends the candidates now, and not only when they are next due."""
        now, before, task, vehicle = self._output.now, self.activity, self._task, self.vehicle
        first, earlier = self._updated is None, len(self._output.reports)
        elapsed, self._updated = 0.0 if self._updated is None else now - self._updated, now
        if before is not None:
            self._account(before, elapsed)
        elif vehicle.armed:
            self._began = now
            self.monitors.new_flight()
        self.battery.update(vehicle, before, elapsed, self._parameters.values)
        if vehicle.armed:
            self._follow()
        elif before is not None:
            self._end_flight()
        wants_wing = pushes(vehicle, self._intent, self._settings)
        self.monitors.look(vehicle, self.airframe, self.activity, self.wind.estimate, wants_wing=wants_wing)
        if limit := self._settings.candidates.max_wind:
            self._too_windy = self.wind.mean.speed > limit * (_WIND_ABATED if self._too_windy else 1.0)
        self.route = self._route()
        changed = first or self._task != task
        if changed and self.activity is None:
            self._output.report("in/phase", task=None)
        # At one time, the daemon applies the phase first whichever comes first. In this order it is never left
        # with a route that the phase has retired.
        news = (
            self.route,
            self._outside_trouble,
            [verdict.failed for verdict in self._verdicts if verdict.urgency <= Urgency.BATTERY],
        )
        if changed or urgent or news != self._offered_for or now - self._offered_at >= self._settings.plan_every:
            self._offered_for = news
            self._offer(starts_flight=before is None or now == self._began)
        if changed and self.activity is not None:
            self._output.report("in/phase", task=self._task)
        # A failure follows the options that go with it, so that the first advice for it is the one that stays.
        reports = self._output.reports
        reports[earlier:] = sorted(reports[earlier:], key=lambda report: report.fields.get("state") == "failed")
        if changed:
            self._output.note(f"phase: {self._task or 'on the ground'}")

    @property
    def _task(self) -> str | None:
        return None if self.activity is None else self._settings.aircraft.task(self.activity)

    @property
    def _flies_mission(self) -> bool:
        return self.vehicle.mode in self._settings.modes.mission

    @property
    def _outside_trouble(self) -> str | None:
        if self._too_windy:
            return "strong wind"
        return "GPS jamming" if self.monitors.jamming.seen and self.activity else None

    def _end_flight(self) -> None:
        self.activity = self._changing_since = None
        self._speeds, self._intent = SpeedMeter(self._settings.aircraft), Intent()
        self._job_flown, self._surveyed, self._given_up = 0.0, 0.0, False
        self._shortages = ShortageMemory()
        self.progress.end_flight()

    def _account(self, activity: Activity, seconds: float) -> None:
        """Counts the last `seconds` towards the measured speeds, the wait at a waypoint, and the job."""
        vehicle, aircraft, progress, monitors = self.vehicle, self._settings.aircraft, self.progress, self.monitors
        item = progress.item if self._flies_mission else None
        returning = vehicle.mode in self._settings.modes.return_home or (item and not item.place)
        goal = progress.plan.home if returning else item.place if item else None
        distance = vehicle.place.distance_to(goal) if vehicle.place and goal else 0.0
        pitot = vehicle.sensor(SENSORS["DIFFERENTIAL_PRESSURE"])
        trusts_pitot = not monitors.pitot.doubted and pitot is not False
        if not monitors.position.verdict.doubted:
            # A VTOL that hovers while it should be on the wing is not flying at its speed for the rotors.
            stranded = self.airframe is AirframeKind.VTOL and pushes(vehicle, self._intent, self._settings)
            on_leg = distance > _AT_A_POINT and not stranded
            self._speeds.measure(vehicle, activity, seconds, trusts_pitot=trusts_pitot, on_leg=on_leg)
            cruises = (
                activity not in (*ON_ROTORS, Activity.TRANSITION) and (vehicle.airspeed or 0) > aircraft.wing_speed
            )
            if pitot and trusts_pitot and cruises:
                self.wind.compare(vehicle)
        if item and vehicle.place:
            radius = _AT_A_POINT if activity in ON_ROTORS else 1.5 * max(abs(item.params[2]), aircraft.loiter_radius)
            if item.place is None or distance <= radius:
                progress.held += seconds
        if item and item.number in progress.job:
            self._job_flown += seconds
            self._surveyed += seconds * (activity in SURVEYS)

    def _follow(self) -> None:
        now, progress, airframe = self._output.now, self.progress, self.airframe
        self._intent = Intent(home=progress.plan.home)
        progress.begun |= self._flies_mission
        if self._flies_mission and progress.index is not None and (item := progress.item):
            sequencer = progress.sequencer_at(progress.index, Trajectory(self._settings.aircraft, airframe))
            self._intent = Intent(item, item.surveys or sequencer.camera_runs, sequencer.wants_wing, progress.plan.home)
        seen = activity_of(self.vehicle, airframe, self._intent, self.activity, self._settings)
        on_both = seen not in ON_ROTORS and airframe is AirframeKind.VTOL and not self.vehicle.vtol_state
        if on_both and self.monitors.motors.are_turning(self.vehicle):
            seen = Activity.TRANSITION
        if airframe is AirframeKind.FIXED_WING and self.monitors.thrust.verdict.failed and seen is not Activity.RUNWAY:
            seen = Activity.DESCEND
        if seen is self.activity:
            self._changing_since = None
            return
        self._changing_since = now if self._changing_since is None else self._changing_since
        if self.activity is None or now - self._changing_since >= self._settings.phase_after:
            self._came_from_rotors = self.activity in ON_ROTORS
            self.activity, self._changing_since = seen, None

    def _route(self) -> str:
        """The candidate that the vehicle is flying, by its pilot's choice, a failsafe's, or nobody's."""
        vehicle, settings, control = self.vehicle, self._settings, self.monitors.control
        if self.activity is None:
            return CONTINUE
        if control.under_parachute and PARACHUTE in settings.candidates.fixed:
            return PARACHUTE
        if control.verdict.failed or vehicle.mode in settings.modes.land:
            return LAND_HERE
        if self._flies_mission:
            return CONTINUE
        home, returning = self.progress.plan.home, vehicle.mode in settings.modes.return_home
        if self.route == LAND_HERE and not vehicle.airborne and not returning:
            return LAND_HERE if self.activity in (Activity.LAND, Activity.RUNWAY) else CONTINUE
        if not returning and self._is_put_down():
            return LAND_HERE
        if vehicle.landed_state != LANDING:
            return RETURN_HOME if returning else CONTINUE
        # A return may end at a rally point. An aeroplane's landing begins a long way from where it ends.
        away = home and vehicle.place and vehicle.place.distance_to(home) > settings.candidates.site_radius
        return RETURN_HOME if returning and not (away and self.activity is Activity.LAND) else LAND_HERE

    def _defect(self) -> str | None:
        """The pilot's words for a failure that nobody would take off with."""
        causes = (each.cause for each in self._verdicts if each.failed and each.urgency <= Urgency.BATTERY)
        return next(causes, self.monitors.pitot.cause)

    def _is_put_down(self) -> bool:
        """Whether the pilot of an aircraft in trouble is landing it by hand, and should not be told to climb away."""
        vehicle = self.vehicle
        if self.activity not in ON_ROTORS or not (self.battery.trouble or self.monitors.motors.cause):
            return False
        if self.route == LAND_HERE:
            return abs(vehicle.height) < 2 * _LOW and vehicle.ground_speed < 3 * _MOVING
        return abs(vehicle.height) < _LOW and vehicle.ground_speed < _MOVING and vehicle.climb < -_SETTLING

    def _here(self) -> Trajectory:
        vehicle, activity, aircraft, plan = self.vehicle, self.activity, self._settings.aircraft, self.progress.plan
        here = Trajectory(aircraft, self.airframe, vehicle.place, wind=self.wind.mean)
        here.home, here.elevation, here.autopilot = plan.home, plan.home_altitude or 0.0, vehicle.autopilot
        if activity is None:
            return here
        here.height, here.airborne = (
            vehicle.height,
            activity not in (Activity.TAKEOFF, Activity.LAUNCH) or vehicle.airborne,
        )
        here.on_wing, here.surveying = activity not in ON_ROTORS, activity in SURVEYS
        if vehicle.ground_speed > _MOVING:
            here.course, here.speed = math.atan2(vehicle.velocity[1], vehicle.velocity[0]), vehicle.ground_speed
        if activity is Activity.TRANSITION:
            # Half of it is left, and it ends where the autopilot is taking it.
            unplanned = self._intent.item is None and self.route == CONTINUE and not vehicle.vtol_state
            sets_off = unplanned and self._came_from_rotors and vehicle.mode not in self._settings.modes.on_rotors
            here.on_wing = sets_off or pushes(vehicle, self._intent, self._settings)
            if self.monitors.thrust.verdict.failed:
                here.on_wing = False  # The rotors have taken over.
                return here
            here.spend(
                activity, (aircraft.transition if here.on_wing else aircraft.back_transition or aircraft.transition) / 2
            )
        return here

    def _offer(self, *, starts_flight: bool) -> None:
        progress, monitors, activity = self.progress, self.monitors, self.activity
        # A mission that is merely stored says nothing about a flight by hand.
        start = progress.index if progress.begun and not progress.complete else None
        if activity in (None, Activity.TAKEOFF, Activity.LAUNCH) and start is None:
            start = progress.start_on_the_ground()
        trouble = self.battery.trouble or self._outside_trouble
        if self.airframe is AirframeKind.MULTIROTOR:
            trouble = monitors.motors.cause or trouble
        if not (self.offer and self.offer.job_is_done):
            self._given_up = bool(trouble) or any(verdict.failed for verdict in self._verdicts)
        now = Circumstances(
            self._output.now,
            self._here(),
            activity,
            self.route,
            start,
            tuple(self.battery.charges()),
            self._speeds.airspeed.value,
            self._speeds.hover_speed.value,
            starts_flight=starts_flight,
            has_position=not monitors.position.verdict.failed,
            has_thrust=not monitors.thrust.verdict.failed,
            has_lift=not monitors.motors.cause,
            has_control=not monitors.control.verdict.failed,
            trouble=trouble,
            grounded_by=None if activity else self._defect(),
            job_flown=self._surveyed or self._job_flown,
            surveyed=bool(self._surveyed),
            given_up=self._given_up,
        )
        offer = self.offer = Offer(now, progress, self._settings, self._shortages)
        self._output.report("in/candidates", candidates=offer.candidates)
        self._offered_at = self._output.now
        if activity is not None and not now.charges and self._settings.aircraft.battery.factor:
            offer.remarks.append("the battery's charge is not known, so it counts against no option")
        if progress.begun and not progress.plan.items:
            offer.remarks.append("the mission is not known, so continue means a while longer and then home")
        self._remark(offer.remarks)

    def _remark(self, remarks: list[str]) -> None:
        """Logs each once, when it has outlasted the first messages of a link."""
        now = self._output.now
        self._remarks = {remark: self._remarks.get(remark, now) for remark in remarks}
        for remark, since in self._remarks.items():
            if now - since >= _REMARK_AFTER:
                self._output.warn(remark)
                self._remarks[remark] = math.inf
