"""The vehicles on a broker, and the view of them that the page draws. Time is passed in."""

from dataclasses import asdict, dataclass
from typing import Any

from phasewise_sim.station.vehicle import TOPICS, WatchedVehicle

SUBSCRIPTIONS = tuple(f"phasewise/+/{topic}" for topic in TOPICS)
_MOST_VEHICLES = 200


@dataclass(slots=True)
class LogPlayback:
    """The flight log that is being played in place of a live flight. `speed` is None for as fast as it goes."""

    name: str
    speed: float | None
    ended: bool = False


class Fleet:
    """`trouble` says why the station hears nothing, while that is so."""

    def __init__(self, playback: LogPlayback | None = None) -> None:
        self.vehicles: dict[str, WatchedVehicle] = {}
        self.trouble: str | None = "The station is not connected to the broker yet."
        self.playback = playback
        self._overfull = False

    def take(self, full_topic: str, payload: bytes, *, retained: bool, now: float) -> None:
        _, name, topic = full_topic.split("/", 2)
        if name not in self.vehicles:
            if not payload:
                return
            if len(self.vehicles) >= _MOST_VEHICLES:
                self._overfull = True
                return
            self.vehicles[name] = WatchedVehicle()
        self.vehicles[name].take(topic, payload, retained=retained, now=now)

    def tick(self, now: float) -> None:
        """Lists the advice that has gone stale, or is live again, whether or not a page is open."""
        for vehicle in self.vehicles.values():
            vehicle.note_staleness(self._stale(vehicle, now))

    def view(self, wanted: str | None, now: float) -> dict[str, Any]:
        """All that the page shows: a line on every vehicle, and the whole of `wanted`, or else of the first."""
        lines = {
            name: {"name": name, "stale": self._stale(vehicle, now), **vehicle.summary()}
            for name, vehicle in sorted(self.vehicles.items())
        }
        chosen = wanted if wanted is not None else next(iter(lines), None)
        return {
            "trouble": self.trouble,
            "note": f"Only the first {_MOST_VEHICLES} vehicles are shown." if self._overfull else None,
            "playback": self.playback and asdict(self.playback),
            "vehicles": list(lines.values()),
            "vehicle": lines[chosen] | self.vehicles[chosen].details(now) if chosen in lines else None,
        }

    def _stale(self, vehicle: WatchedVehicle, now: float) -> str | None:
        """Why a vehicle's advice is stale. Nobody flies by a log that has ended, and the page says that it has."""
        return None if self.playback and self.playback.ended else self.trouble or vehicle.stale(now)
