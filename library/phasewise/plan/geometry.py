"""Distances on a spherical Earth, which are within 0.6% of the ellipsoid's, and the wind triangle. Metres and m/s."""

import math
from dataclasses import dataclass

_EARTH_RADIUS = 6_371_008.8


@dataclass(frozen=True, slots=True)
class Place:
    latitude: float
    longitude: float

    def distance_to(self, other: "Place") -> float:
        here, there = math.radians(self.latitude), math.radians(other.latitude)
        across = math.radians(other.longitude - self.longitude)
        haversine = math.sin((there - here) / 2) ** 2 + math.cos(here) * math.cos(there) * math.sin(across / 2) ** 2
        return 2 * _EARTH_RADIUS * math.asin(min(1.0, math.sqrt(haversine)))

    def course_to(self, other: "Place") -> float:
        """The initial course, in radians clockwise from north."""
        here, there = math.radians(self.latitude), math.radians(other.latitude)
        across = math.radians(other.longitude - self.longitude)
        north = math.cos(here) * math.sin(there) - math.sin(here) * math.cos(there) * math.cos(across)
        return math.atan2(math.sin(across) * math.cos(there), north)

    def ahead(self, course: float, distance: float) -> "Place":
        """The place that is `distance` along the great circle which sets off on `course`."""
        here, arc = math.radians(self.latitude), distance / _EARTH_RADIUS
        sine = math.sin(here) * math.cos(arc) + math.cos(here) * math.sin(arc) * math.cos(course)
        across = math.atan2(math.sin(course) * math.sin(arc) * math.cos(here), math.cos(arc) - math.sin(here) * sine)
        latitude = math.degrees(math.asin(max(-1.0, min(1.0, sine))))
        return Place(latitude, math.remainder(self.longitude + math.degrees(across), 360))

    def towards(self, other: "Place | None", distance: float) -> "Place":
        """The place that is `distance` nearer to `other`, and no farther than it."""
        if other is None or distance <= 0:
            return self
        return other if distance > self.distance_to(other) - 1e-3 else self.ahead(self.course_to(other), distance)


def place_at(latitude: float, longitude: float) -> Place | None:
    """The place, or None for what MAVLink sends for no position: two zeros, NaN, or a number out of range."""
    if not (abs(latitude) <= 90 and abs(longitude) <= 180) or latitude == longitude == 0:
        return None
    return Place(latitude, longitude)


@dataclass(frozen=True, slots=True)
class Wind:
    """The air's velocity over the ground."""

    north: float = 0.0
    east: float = 0.0

    @classmethod
    def blowing_from(cls, degrees: float, speed: float) -> "Wind":
        return cls(-speed * math.cos(math.radians(degrees)), -speed * math.sin(math.radians(degrees)))

    @property
    def speed(self) -> float:
        return math.hypot(self.north, self.east)

    def ground_speed(self, airspeed: float, course: float) -> float:
        """The speed along `course`, heading into the wind as far as it takes to hold it. 0 if it cannot be held."""
        along = self.north * math.cos(course) + self.east * math.sin(course)
        across = self.east * math.cos(course) - self.north * math.sin(course)
        return 0.0 if abs(across) > airspeed else max(0.0, along + math.sqrt(airspeed**2 - across**2))


CALM = Wind()
