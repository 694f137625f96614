"""A flight's track, home and plans, in metres east and north of where it began."""

import math
from itertools import pairwise

from phasewise.plan.geometry import Place
from phasewise_daemon.debrief import gauges
from phasewise_daemon.debrief.facts import FlownTrack, TrackPoint, TrackSite
from phasewise_daemon.debrief.recording import FlightRecording

# A place that it could have reached only faster than this, in m/s, is a glitch or damage.
_FASTEST = 200.0
_MOST_PLANS = 3


def track_of(flight: FlightRecording, most: int) -> tuple[FlownTrack | None, float | None]:
    """The track, of about `most` points, and its length. Both are None if the aircraft never knew where it was."""
    origin = flight.home or next((sample.place for sample in flight.samples if sample.place), None)
    has_places = any(sample.place for sample in flight.samples)
    points: list[TrackPoint] = []
    for sample in flight.samples:
        if offset := (origin and sample.place and _offset(origin, sample.place)) if has_places else sample.local:
            points.append(TrackPoint(sample.t, round(offset[0], 2), round(offset[1], 2), sample.risk, sample.is_lost))
    points = _without_glitches(points)
    if not points:
        return None, None
    # A lost aircraft's place jumps about, so its speed tells the distance better.
    speeds = flight.gauges[gauges.GROUND_SPEED].between(0.0, math.inf) if gauges.GROUND_SPEED in flight.gauges else []
    by_speed = sum(min(speed, _FASTEST) * (end - start) for (start, speed), (end, _) in pairwise(speeds))
    by_place = sum(_distance(*pair) for pair in pairwise(points))
    distance = round(min(by_place, by_speed) if any(each.guessed for each in points) else by_place, 1)
    size = math.ceil(len(points) / most)
    stretches = (points[first : first + size] for first in range(0, len(points), size))
    kept = [max(stretch, key=lambda each: each.risk or 0.0) for stretch in stretches]
    kept += points[-1:] if kept[-1] is not points[-1] else []
    if not has_places or origin is None:
        return FlownTrack(None, kept, None, [], []), distance

    def site(name: str, place: Place) -> TrackSite:
        east, north = _offset(origin, place)
        return TrackSite(name, round(east, 1), round(north, 1))

    plans = [
        [site(str(item.number), item.place) for item in plan.items if item.navigates and item.place][: 2 * most]
        for plan in flight.plans[-_MOST_PLANS:]
    ]
    rally = [site(f"rally {n}", place) for plan in flight.plans[-1:] for n, place in enumerate(plan.rally, 1)]
    home = site("home", flight.home) if flight.home else None
    return FlownTrack(
        (origin.latitude, origin.longitude), kept, home, [plan for plan in plans if plan], rally
    ), distance


def _offset(origin: Place, place: Place) -> tuple[float, float]:
    distance, course = origin.distance_to(place), origin.course_to(place)
    return distance * math.sin(course), distance * math.cos(course)


def _distance(one: TrackPoint, other: TrackPoint) -> float:
    return math.hypot(one.east - other.east, one.north - other.north)


def _without_glitches(points: list[TrackPoint]) -> list[TrackPoint]:
    """The points that are within reach of a neighbour."""
    near = [_distance(one, other) <= _FASTEST * (other.t - one.t + 1) for one, other in pairwise(points)]
    return [each for each, *sides in zip(points, [False, *near], [*near, False], strict=False) if any(sides)]
