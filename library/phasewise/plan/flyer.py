"""An aircraft flown on paper: each manoeuvre moves it, and adds timed legs.

Legs are straight, and turns and changes of speed take no time. The ground is level with home.
"""

import math
from dataclasses import dataclass, field

from phasewise.plan.aircraft import Activity, Aircraft
from phasewise.plan.geometry import CALM, Place, Wind
from phasewise.plan.items import Airframe

_LEAST_HEADWAY = 0.1
# Closer than this, a return does not climb first.
_OVERHEAD = 20.0


class NoHeadway(Exception):
    """The wind is too strong for a leg."""


@dataclass(frozen=True, slots=True)
class Leg:
    activity: Activity
    duration: float
    distance: float = 0.0
    item: int | None = None


@dataclass(slots=True)
class Flyer:
    """`place` is None while it is unknown. Speeds that are None are the aircraft's own. `item` labels new legs."""

    aircraft: Aircraft
    airframe: Airframe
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
    legs: list[Leg] = field(default_factory=list)

    def spend(self, activity: Activity, seconds: float, distance: float = 0.0) -> None:
        if seconds > 0:
            self.legs.append(Leg(activity, seconds, distance, self.item))

    def take_off(self, height: float) -> None:
        rise, aircraft = max(0.0, height - self.height), self.aircraft
        start = 0.0 if self.airborne else aircraft.ground_time
        if self.airframe is Airframe.FIXED_WING:
            self.spend(Activity.LAUNCH, start + rise / aircraft.climb_rate)
            self.on_wing = True
        elif self.on_wing:
            self.spend(Activity.CLIMB, rise / aircraft.climb_rate)
        else:
            self.spend(Activity.TAKEOFF, start + self._vertical_time(rise))
        self.height, self.airborne = self.height + rise, True

    def change_to(self, *, wing: bool) -> None:
        if self.airframe is Airframe.VTOL and wing != self.on_wing:
            self.spend(Activity.TRANSITION, self.aircraft.transition)
            self.on_wing = wing

    def fly_to(self, place: Place | None, height: float | None = None) -> None:
        """None keeps the place or the height. Raises NoHeadway."""
        height = self.height if height is None else height
        rise, aircraft = height - self.height, self.aircraft
        distance, seconds = self._crossing(place)
        if self.on_wing:
            vertical = abs(rise) / (aircraft.climb_rate if rise > 0 else aircraft.sink_rate)
            level = Activity.SURVEY if self.surveying else Activity.CRUISE
            total = max(seconds, vertical)
            sloping = 0.0 if self.surveying or abs(rise) <= aircraft.level_within else vertical
            # Climbing first and descending last keeps the height for longest.
            parts = [(Activity.CLIMB, sloping), (level, total - sloping)]
            for activity, time in parts if rise > 0 else [parts[1], (Activity.DESCEND, sloping)]:
                self.spend(activity, time, distance * time / total if time else 0.0)
        else:
            level = Activity.HOVER_SURVEY if self.surveying else Activity.HOVER
            self.spend(level, max(seconds, self._vertical_time(rise)), distance)
        self.place, self.height = place or self.place, height

    def hold(self, seconds: float) -> None:
        if self.on_wing:
            self.spend(Activity.SURVEY if self.surveying else Activity.LOITER, seconds)
        else:
            self.spend(Activity.HOVER_SURVEY if self.surveying else Activity.HOVER, seconds)

    def circle(self, turns: float, radius: float) -> None:
        """Raises NoHeadway."""
        radius = radius or (self.aircraft.loiter_radius if self.on_wing else 0.0)
        courses = [2 * math.pi * step / 36 for step in range(36)]
        self.hold(turns * sum(2 * math.pi * radius / 36 / self._ground_speed(course) for course in courses))

    def land(self, place: Place | None, ground: float = 0.0, *, may_use_wing: bool = True) -> None:
        """At `place`, or else here. Raises NoHeadway."""
        aircraft, self.surveying = self.aircraft, False
        ground = min(ground, self.height)
        low = min(self.height, ground + aircraft.safe_height)
        if may_use_wing and self.distance_to(place) > aircraft.hover_within:
            self.change_to(wing=True)
        if self.airframe is Airframe.FIXED_WING:
            # The last of the way is the approach, flown while the last of the height is lost.
            distance, seconds = self._crossing(place)
            final = (low - ground) / aircraft.sink_rate
            descent = (self.height - low) / aircraft.sink_rate
            speed = distance / max(seconds, descent + final) if distance else 0.0
            level = max(0.0, seconds - descent - final)
            self.spend(Activity.CRUISE, level, speed * level)
            self.spend(Activity.DESCEND, descent, speed * descent)
            self.spend(Activity.RUNWAY, final + aircraft.ground_time, speed * final)
        else:
            self.fly_to(place, low if self.on_wing else None)
            self.change_to(wing=False)
            self.spend(Activity.LAND, self._vertical_time(ground - self.height) + aircraft.ground_time)
        self.place, self.height, self.airborne, self.on_wing = place or self.place, ground, False, False

    def divert_to(self, place: Place | None) -> None:
        """Climbs to the safe height if it is below it, flies to `place`, and lands. Raises NoHeadway."""
        self.surveying = False
        if self.distance_to(place) > _OVERHEAD and self.height < self.aircraft.safe_height:
            if self.airborne:
                self.fly_to(None, self.aircraft.safe_height)
            else:
                self.take_off(self.aircraft.safe_height)
        self.land(place)

    def distance_to(self, place: Place | None) -> float:
        return self.place.distance_to(place) if self.place and place else 0.0

    def _crossing(self, place: Place | None) -> tuple[float, float]:
        if self.place is None or place is None or place == self.place:
            return 0.0, 0.0
        distance = self.place.distance_to(place)
        return distance, distance / self._ground_speed(self.place.course_to(place))

    def _ground_speed(self, course: float) -> float:
        aircraft = self.aircraft
        if self.on_wing:
            speed = self.wind.ground_speed(self.airspeed or aircraft.cruise_speed, course)
        else:
            # On rotors the autopilot holds a speed over the ground, for as long as the airspeed allows.
            wanted = self.hover_speed or aircraft.hover_speed
            speed = min(wanted, self.wind.ground_speed(max(wanted, aircraft.hover_airspeed), course))
        if speed < _LEAST_HEADWAY:
            raise NoHeadway(f"makes no headway against a wind of {self.wind.speed:.3g} m/s")
        return speed

    def _vertical_time(self, rise: float) -> float:
        if rise > 0:
            return rise / (self.hover_climb_rate or self.aircraft.hover_climb_rate)
        return -rise / (self.hover_sink_rate or self.aircraft.hover_sink_rate)
