"""An aircraft's predicted path: each manoeuvre moves it, and adds timed segments. The ground is level with home."""

import math
from dataclasses import dataclass, field, replace

from phasewise.plan.aircraft import Activity, Aircraft, RotorLimits
from phasewise.plan.geometry import CALM, Place, Wind
from phasewise.plan.items import PX4, AirframeKind
from phasewise.plan.kinematics import (
    SCurve,
    ardupilot_corner,
    px4_corner,
    true_airspeed,
    turn_radius,
    turning_path,
)

_LEAST_HEADWAY = 0.1
# Closer than this, a return does not climb first.
_OVERHEAD = 20.0
# From near home, a return climbs to at most this many times its distance: RTL_CONE_SLOPE.
_RETURN_CONE = 3.0
_CLEAR_OF_GROUND = 1.0


class NoHeadway(Exception):
    """The wind is too strong for a leg."""


@dataclass(frozen=True, slots=True)
class Pose:
    """Where the aircraft is, how it flies, and its home then. `course` and `speed` are over the ground."""

    place: Place | None = None
    height: float = 0.0
    airborne: bool = False
    on_wing: bool = False
    course: float | None = None
    speed: float = 0.0
    home: Place | None = None


@dataclass(frozen=True, slots=True)
class Segment:
    """A stretch of one activity. `item` is the number of the mission item that it belongs to."""

    activity: Activity
    duration: float
    distance: float = 0.0
    item: int | None = None
    start: Pose = Pose()
    end: Pose = Pose()


@dataclass(slots=True)
class Trajectory:
    """The segments flown so far, as `legs`, and the aircraft at their end.

    `place` and `course` are None while they are unknown. `airspeed` and the `hover_` figures are what the mission has
    commanded, and None for the aircraft's own. `elevation` is home's above the sea. `item` labels new segments.
    """

    aircraft: Aircraft
    airframe: AirframeKind
    place: Place | None = None
    height: float = 0.0
    airborne: bool = False
    on_wing: bool = False
    wind: Wind = CALM
    airspeed: float | None = None
    hover_speed: float | None = None
    hover_climb_rate: float | None = None
    hover_sink_rate: float | None = None
    surveying: bool = False
    item: int | None = None
    legs: list[Segment] = field(default_factory=list)
    course: float | None = None
    speed: float = 0.0
    home: Place | None = None
    elevation: float = 0.0
    autopilot: int | None = None
    # The straight leg that has just been flown, whose end the next can round off: its length, slope and run on rotors.
    _last: tuple[float, float, SCurve | None] | None = None

    @property
    def pose(self) -> Pose:
        return Pose(self.place, self.height, self.airborne, self.on_wing, self.course, self.speed, self.home)

    def pose_after(self, seconds: float) -> Pose:
        """The pose at that time from the start. Within a segment the aircraft is taken to move evenly."""
        for leg in self.legs:
            if seconds < leg.duration:
                start, end, share = leg.start, leg.end, max(0.0, seconds) / leg.duration
                place = start.place and start.place.towards(end.place, share * leg.distance)
                height = start.height + share * (end.height - start.height)
                moving = replace(end, place=place, height=height, speed=leg.distance / leg.duration, airborne=True)
                on_wing = start.on_wing or self.airframe is AirframeKind.FIXED_WING
                return replace(moving, on_wing=on_wing) if share else start
            seconds -= leg.duration
        return self.pose

    def starting_at(self, pose: Pose) -> "Trajectory":
        """A new trajectory of the same aircraft in the same air, with nothing flown and no speed commanded."""
        fresh = Trajectory(self.aircraft, self.airframe, pose.place, pose.height, pose.airborne, pose.on_wing)
        fresh.course, fresh.speed, fresh.home = pose.course, pose.speed, pose.home
        fresh.wind, fresh.elevation, fresh.autopilot = self.wind, self.elevation, self.autopilot
        return fresh

    def measure(self, *, airspeed: float | None = None, hover_speed: float | None = None) -> None:
        """Puts measured speeds in place of those in force: the commanded ones, or else the aircraft's own."""
        own = {}
        if airspeed and self.airspeed:
            self.airspeed = airspeed
        elif airspeed:
            own["cruise_speed"] = airspeed
        if hover_speed and self.hover_speed:
            self.hover_speed = hover_speed
        elif hover_speed:
            own["hover_speed"] = hover_speed
        self.aircraft = self.aircraft.model_copy(update=own) if own else self.aircraft

    def spend(self, activity: Activity, seconds: float) -> None:
        """Adds a segment on the spot."""
        self._add(activity, seconds, self.pose)

    def take_off(self, height: float) -> None:
        rise, aircraft, start = max(0.0, height - self.height), self.aircraft, self.pose
        seconds = 0.0 if self.airborne or self.height > _CLEAR_OF_GROUND else aircraft.ground_time
        if self.airframe is AirframeKind.FIXED_WING:
            activity, seconds, self.on_wing = Activity.LAUNCH, seconds + rise / aircraft.climb_rate, True
        elif self.on_wing:
            activity, seconds = Activity.CLIMB, rise / aircraft.climb_rate
        else:
            activity, seconds = Activity.TAKEOFF, seconds + self._run(0.0, rise, 0.0).duration
        self.height, self.airborne = self.height + rise, True
        self._add(activity, seconds, start)

    def change_to(self, *, wing: bool, towards: Place | None = None) -> None:
        """A VTOL's transition, in which it gains or loses its cruising speed evenly. Raises NoHeadway."""
        if self.airframe is not AirframeKind.VTOL or wing == self.on_wing:
            return
        start, distance = self.pose, self.distance_to(towards)
        seconds = self.aircraft.transition if wing else self._back_transition
        direct = self.place.course_to(towards) if self.place and towards and distance else None
        if direct is not None and (wing or self.course is None or math.cos(direct - self.course) > 0):
            assert self.place
            self.course, self.speed = direct, self._wing_speed(direct)
            self.place = self.place.towards(towards, self.speed * seconds / 2)
        elif not wing and self.place and self.course is not None:
            self.place = self.place.ahead(self.course, self.speed * seconds / 2)
        self.on_wing, self.speed = wing, self.speed if wing else 0.0
        self._add(Activity.TRANSITION, seconds, start)

    def fly_to(
        self, place: Place | None, height: float | None = None, *, rounds: bool = False, waits: bool = True
    ) -> None:
        """One leg. None keeps the place or the height. Raises NoHeadway.

        If it `rounds` the waypoint that it starts from, it does not stop or fly over there. Unless it `waits`, a wing
        goes on from the place at whatever height it has reached.
        """
        rise = 0.0 if height is None else height - self.height
        if not rounds:
            self._last = None
        if self.on_wing:
            self._fly_on_wing(place, rise, waits=waits)
        elif rise or self.distance_to(place):
            self._fly_on_rotors(place, rise)
        self.place = place or self.place

    def hold(self, seconds: float) -> None:
        if self.on_wing:
            self.spend(Activity.SURVEY if self.surveying else Activity.LOITER, seconds)
        else:
            self.spend(Activity.HOVER_SURVEY if self.surveying else Activity.HOVER, seconds)

    def circle(self, turns: float, radius: float) -> None:
        """Circles on the spot. A `radius` of 0 is the aircraft's own. Raises NoHeadway."""
        aircraft, courses = self.aircraft, [math.tau * step / 36 for step in range(36)]
        if self.on_wing:
            radius = max(radius or aircraft.loiter_radius, turn_radius(self._true_airspeed, aircraft.bank_angle))
            lap = sum(math.tau * radius / 36 / self._wing_speed(course) for course in courses)
            self.course = None  # It leaves the circle facing its next leg.
        else:
            # ArduCopter gives half of its acceleration to the turn (AC_Circle::calc_velocities).
            radius = radius or aircraft.circle_radius
            most = math.sqrt(self._rotors.acceleration * radius / 2)
            steps = (math.tau * radius / 36 / min(most, self._rotor_speed(course)) for course in courses if radius)
            lap = max(360 / aircraft.circle_rate, sum(steps))
        self.hold(turns * lap)

    def land(
        self, place: Place | None, ground: float = 0.0, *, may_use_wing: bool = True, descends: bool = True
    ) -> None:
        """Lands at `place`, or else here. If it `descends`, a VTOL does so on the wing first. Raises NoHeadway."""
        aircraft, self.surveying = self.aircraft, False
        ground = min(ground, self.height)
        low = min(self.height, ground + aircraft.safe_height)
        if self.airframe is AirframeKind.FIXED_WING:
            self._land_on_runway(place, low, ground)
            return
        self._come_over(place, low if descends else self.height, may_use_wing=may_use_wing)
        self._touch_down(ground)

    def land_in_place(self, *, glides: bool = True) -> None:
        """Lands straight down. A VTOL first `glides` down to the safe height, which needs no forward motor."""
        aircraft, self.surveying = self.aircraft, False
        excess = self.height - aircraft.safe_height
        if self.airframe is AirframeKind.VTOL and self.on_wing and glides and excess > 0:
            self._advance(Activity.DESCEND, excess / aircraft.sink_rate, None, 0.0, -excess)
        self.land(None, may_use_wing=False)

    def divert_to(self, place: Place | None, *, may_use_wing: bool = True) -> None:
        """Climbs to the height of a return if it is below it, flies to `place`, and lands. Raises NoHeadway."""
        if not may_use_wing:
            self.change_to(wing=False, towards=place)
        self.climb_for(place)
        self.land(place, may_use_wing=may_use_wing)

    def return_to(self, place: Place | None, *, lands: bool = True) -> None:
        """A diversion as the autopilot's return mode flies it, at its own speeds. Raises NoHeadway."""
        aircraft = self.aircraft
        self.airspeed = self.hover_climb_rate = self.hover_sink_rate = None
        self.hover_speed = aircraft.return_speed
        self.climb_for(place)
        if not lands:
            self.change_to(wing=True, towards=place)
            self.fly_to(place, rounds=self.on_wing)
        elif self.airframe is AirframeKind.FIXED_WING:
            self.land(place)
        else:
            self._come_over(place, min(self.height, aircraft.safe_height), may_use_wing=True)
            self.hold(self._rotors.return_wait)
            self._touch_down(min(0.0, self.height))

    def climb_for(self, place: Place | None) -> None:
        """Climbs as a return to `place` does before it sets off."""
        aircraft, distance, self.surveying = self.aircraft, self.distance_to(place), False
        height = aircraft.safe_height if aircraft.return_height is None else aircraft.return_height
        height = min(height, _RETURN_CONE * distance)
        if distance <= _OVERHEAD or self.height >= height:
            return
        if not self.airborne:
            self.take_off(height)
        elif self.on_wing and self.place and place:
            # A wing climbs on its way. Above the safe height, it goes no higher than it can come down from in time.
            speed = self._wing_speed(self.place.course_to(place))
            most = distance / speed / (1 / aircraft.climb_rate + 1 / aircraft.sink_rate)
            rise = min(height - self.height, max(aircraft.safe_height - self.height, most))
            self.fly_to(self.place.towards(place, speed * rise / aircraft.climb_rate), self.height + rise)
        else:
            self.fly_to(None, height)

    def distance_to(self, place: Place | None) -> float:
        return self.place.distance_to(place) if self.place and place else 0.0

    def _add(self, activity: Activity, seconds: float, start: Pose, distance: float | None = None) -> None:
        """Records the segment from `start` to the present pose."""
        if seconds > 0:
            distance = self.distance_to(start.place) if distance is None else distance
            self.legs.append(Segment(activity, seconds, distance, self.item, start, self.pose))
            self._last = None

    def _advance(self, activity: Activity, seconds: float, place: Place | None, distance: float, rise: float) -> None:
        """Adds a segment that goes `distance` of the way to `place`."""
        start = self.pose
        self.place, self.height = self.place and self.place.towards(place, distance), self.height + rise
        self._add(activity, seconds, start, distance)

    def _fly_on_wing(self, place: Place | None, rise: float, *, waits: bool) -> None:
        aircraft = self.aircraft
        distance, seconds = self._crossing(place)
        rate = aircraft.climb_rate if rise > 0 else aircraft.sink_rate
        steep = abs(rise) > aircraft.level_within and not self.surveying
        if not waits:
            rise = math.copysign(min(abs(rise), rate * seconds), rise)
        total = max(seconds, abs(rise) / rate)
        sloping = abs(rise) / rate if steep else 0.0
        # Climbing first and descending last keeps the height for longest.
        parts = [
            (Activity.CLIMB if rise > 0 else Activity.DESCEND, sloping, rise * steep),
            (Activity.SURVEY if self.surveying else Activity.CRUISE, total - sloping, rise * (not steep)),
        ]
        for activity, time, change in parts if rise > 0 else reversed(parts):
            if time > 1e-9:
                self._advance(activity, time, place, distance * time / total, change)
        if distance:
            self._last = distance, 0.0, None

    def _fly_on_rotors(self, place: Place | None, rise: float) -> None:
        distance, start = self.distance_to(place), self.pose
        course = self.place.course_to(place) if self.place and place and distance else self.course or 0.0
        run, slope = self._run(distance, rise, course), math.atan2(rise, distance)
        along = math.cos(course - (course if self.course is None else self.course))
        seconds = run.duration
        if self._last and (before := self._last[2]):
            earlier = self._last[1]
            cosine = along * math.cos(slope) * math.cos(earlier) + math.sin(slope) * math.sin(earlier)
            corner = px4_corner if self.autopilot == PX4 else ardupilot_corner
            saved = corner(before, run, math.acos(max(-1.0, min(1.0, cosine))), self.aircraft.hover_radius)
            last = self.legs[-1]
            self.legs[-1] = replace(last, duration=max(last.duration - saved / 2, last.duration / 4))
            seconds -= saved / 2
        elif self.speed and self.course is not None:
            seconds = run.duration_from(self.speed * along * math.cos(slope))
        self.place, self.height, self.course, self.speed = place or self.place, self.height + rise, course, 0.0
        self._add(Activity.HOVER_SURVEY if self.surveying else Activity.HOVER, seconds, start, distance)
        self._last = (distance, slope, run) if seconds > 0 else None

    def _come_over(self, place: Place | None, height: float, *, may_use_wing: bool) -> None:
        """Ends on the rotors above `place`. A wing comes to `height` on its way, and brakes in good time."""
        if may_use_wing and self.distance_to(place) > self.aircraft.hover_within:
            self.change_to(wing=True, towards=place)
        if self.on_wing and may_use_wing:
            short = None
            if self.place and place and (distance := self.distance_to(place)):
                braking = self._wing_speed(self.place.course_to(place)) * self._back_transition / 2
                short = self.place.towards(place, distance - braking) if distance > braking else None
            self.fly_to(short, height, rounds=True)
        self.change_to(wing=False, towards=place)
        if self.distance_to(place) > self.aircraft.hover_radius:
            self.fly_to(place)
        self.place = place or self.place

    def _touch_down(self, ground: float) -> None:
        aircraft, start = self.aircraft, self.pose
        rate = aircraft.land_rate or self.hover_sink_rate or aircraft.hover_sink_rate
        slowly = min(self.height - ground, self._rotors.touchdown_height)
        seconds = (self.height - ground - slowly) / rate + slowly / min(rate, self._rotors.touchdown_rate)
        self.height, self.airborne, self.course, self.speed = ground, False, None, 0.0
        self._add(Activity.LAND, seconds + aircraft.ground_time, start)

    def _land_on_runway(self, place: Place | None, low: float, ground: float) -> None:
        """The last of the way is the approach, flown while the last of the height is lost."""
        aircraft = self.aircraft
        distance, seconds = self._crossing(place)
        final, descent = (low - ground) / aircraft.sink_rate, (self.height - low) / aircraft.sink_rate
        speed = distance / max(seconds, descent + final) if distance else 0.0
        level = max(0.0, seconds - descent - final)
        self._advance(Activity.CRUISE, level, place, speed * level, 0.0)
        self._advance(Activity.DESCEND, descent, place, speed * descent, low - self.height)
        start = self.pose
        self.place, self.height, self.airborne, self.on_wing = place or self.place, ground, False, False
        self.course, self.speed = None, 0.0
        self._add(Activity.RUNWAY, final + aircraft.ground_time, start, speed * final)

    def _crossing(self, place: Place | None) -> tuple[float, float]:
        """The distance and time on the wing to `place`, with the turn towards it. Takes up the new course."""
        if self.place is None or place is None or not (distance := self.distance_to(place)):
            return 0.0, 0.0
        course = self.place.course_to(place)
        self.speed = self._wing_speed(course)
        seconds = distance / self.speed
        if self.course is not None:
            turn = math.remainder(course - self.course, math.tau)
            # ArduPlane begins a turn early, in proportion to its angle up to 90 degrees (AP_L1_Control).
            lead = self.aircraft.waypoint_radius * min(1.0, abs(turn) / (math.pi / 2))
            lead = min(lead, self._last[0] / 2, distance / 2) if self._last else 0.0
            radius = turn_radius(self._true_airspeed, self.aircraft.bank_angle)
            path, turned = turning_path(lead + distance * math.cos(turn), distance * abs(math.sin(turn)), radius)
            seconds = max(seconds + (path - lead - distance) / self._true_airspeed, seconds / 2)
            course = self.course + math.copysign(min(turned, abs(turn)), turn)
        self.course = course
        return distance, seconds

    def _run(self, distance: float, rise: float, course: float) -> SCurve:
        """The straight line on rotors, at the speed and acceleration that its level and vertical parts both allow."""
        aircraft, length = self.aircraft, math.hypot(distance, rise)
        climb, sink = self.hover_climb_rate, self.hover_sink_rate
        vertical = climb or aircraft.hover_climb_rate if rise > 0 else sink or aircraft.hover_sink_rate
        limits = [(vertical, self._rotors.vertical_acceleration, abs(rise) / length if length else 1.0)]
        if distance:
            limits.append((self._rotor_speed(course), self._rotors.acceleration, distance / length))
        speed = min(speed / share for speed, _, share in limits if share)
        acceleration = min(acceleration / share for _, acceleration, share in limits if share)
        return SCurve(length, speed, acceleration, self._rotors.jerk)

    @property
    def _rotors(self) -> RotorLimits:
        return self.aircraft.rotor_limits(self.airframe, self.autopilot)

    @property
    def _back_transition(self) -> float:
        return self.aircraft.back_transition or self.aircraft.transition

    @property
    def _true_airspeed(self) -> float:
        return true_airspeed(self.airspeed or self.aircraft.cruise_speed, self.elevation)

    def _wing_speed(self, course: float) -> float:
        return self._headway(self.wind.ground_speed(self._true_airspeed, course))

    def _rotor_speed(self, course: float) -> float:
        """The ground speed on rotors, which the autopilot holds for as long as the airspeed allows."""
        wanted = self.hover_speed or self.aircraft.hover_speed
        return self._headway(min(wanted, self.wind.ground_speed(max(wanted, self.aircraft.hover_airspeed), course)))

    def _headway(self, speed: float) -> float:
        if speed < _LEAST_HEADWAY:
            raise NoHeadway(f"makes no headway against a wind of {self.wind.speed:.3g} m/s")
        return speed
