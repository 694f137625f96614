"""Counts a fleet's logs into a learner: each flight once, and only those of the model's own aircraft."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from phasewise.inputs.wording import listed
from phasewise_daemon.autopilot.map_file import Map
from phasewise_daemon.learning.learner import Learner
from phasewise_daemon.learning.logs import LoggedFlights, aircraft_name
from phasewise_daemon.learning.record import CountedFailure, CountedFlight


@dataclass(slots=True)
class FleetCount:
    """What one run has added. `left_out` names each log or flight that it has not, and why."""

    flights: list[CountedFlight] = field(default_factory=list)
    failures: list[CountedFailure] = field(default_factory=list)
    blips: Counter[str] = field(default_factory=Counter)
    faulty: Counter[str] = field(default_factory=Counter)
    left_out: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    usable_logs: int = 0


def effects_of(settings: Map) -> set[str]:
    """The names whose monitors see an effect, such as a lost position, which another part's failure may have caused."""
    monitors = settings.monitors
    return set(
        filter(None, (monitors.position.name, monitors.motors.lift, monitors.thrust.name, monitors.control.name))
    )


def count_fleet(learner: Learner, logs: Sequence[LoggedFlights], settings: Map) -> FleetCount:
    count, record = FleetCount(), learner.record
    fitting = [log for log in logs if not log.problem and not _misfit(log, settings)]
    commonest = Counter(log.aircraft for log in fitting if log.flights).most_common(1)
    if record.frame is None and commonest:
        record.frame = commonest[0][0]
    flights = []
    for log in logs:
        other = (
            record.frame not in (None, log.aircraft)
            and f"its frame is {log.aircraft}, and the fleet's is {record.frame}"
        )
        if log.problem:
            count.left_out.append(log.problem)
        elif cause := _misfit(log, settings) or other:
            count.left_out.append(f"{log.path}: {cause}.")
        else:
            count.usable_logs += 1
            count.notes += [f"{log.path}: {note}" for note in log.notes]
            count.left_out += [f"{log.path}: the aircraft never leaves the ground."] * (not log.flights)
            flights += [(log.path, *each) for each in log.flights]
    unknown: set[str] = set()
    # Of two recordings of one flight, the longer counts.
    for path, flight, observed in sorted(flights, key=lambda each: -each[1].seconds):
        if earlier := learner.earlier(flight):
            count.left_out.append(f"{path}: {flight} has been counted already, from {earlier.log}.")
            continue
        count.flights.append(flight)
        count.failures += learner.count(flight, observed, effects_of(settings))
        count.blips.update(observed.blips)
        count.faulty.update(observed.faulty)
        unknown.update(name for name in observed.watches if not learner.attribution.knows(name))
    record.flights.sort(key=lambda flight: flight.start)
    if unknown:
        count.notes.append(
            f"The map reports on {listed(sorted(unknown))}, which the model lacks. Is it this model's map?"
        )
    return count


def _misfit(log: LoggedFlights, settings: Map) -> str | None:
    """Why the log is not of the map's aircraft, if the map says enough to tell."""
    kind, frame = settings.aircraft.airframe, settings.frame
    if kind not in (None, log.kind) or frame not in (None, log.frame):
        return f"its frame is {log.aircraft}, and the map's is {aircraft_name(kind, frame)}"
    if settings.autopilot not in (None, log.autopilot):
        return f"it is from {log.autopilot}, and the map is for {settings.autopilot}"
    return None
