"""What a ground station's map draws: the vehicle on `map/position`, and its plan on `map/plan`."""

import math

from phasewise.plan.geometry import Place
from phasewise_daemon.autopilot.flight import FlightTracker
from phasewise_daemon.autopilot.output import Output, Report

_EVERY = 1.0
_MOST_POINTS = 2000


def _at(place: Place | None) -> list[float] | None:
    return None if place is None else [round(place.latitude, 7), round(place.longitude, 7)]


class MapView:
    """Gives the position each second, and the plan when it changes."""

    def __init__(self, flight: FlightTracker, output: Output) -> None:
        self._flight, self._output = flight, output
        self._shown_at = -math.inf
        self._plan: object = None

    def update(self) -> None:
        flight, vehicle, now = self._flight, self._flight.vehicle, self._output.now
        if now - self._shown_at < 0.9 * _EVERY:
            return
        self._shown_at = now
        position = {
            "at": None if flight.monitors.position.verdict.failed else _at(vehicle.place),
            "heading": vehicle.heading,
            "height": round(vehicle.height, 1),
            "speed": round(vehicle.ground_speed, 1),
            "mode": vehicle.mode,
            "charge": flight.battery.charge,
        }
        self._output.views.append(Report("map/position", now, {"format": 1, **position}))
        plan, sites = flight.progress.plan, flight.offer.sites if flight.offer else {}
        if (plan.home, plan.items, sites) != self._plan:
            self._plan = plan.home, plan.items, sites
            points = [_at(item.place) for item in plan.items if item.navigates and item.place][:_MOST_POINTS]
            landings = [{"candidate": name, "at": _at(site)} for name, site in sites.items()]
            fields = {"format": 1, "home": _at(plan.home), "points": points, "landings": landings}
            self._output.views.append(Report("map/plan", now, fields))
