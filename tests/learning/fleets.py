"""Flights told as the bridge would report them, and a model file that learns from them."""

from itertools import count

from phasewise_daemon.learning.learner import Learner
from phasewise_daemon.learning.observation import WatchCollector
from phasewise_daemon.learning.record import CountedFlight

HOUR = 3600
_DAYS = count()


def observed(names, *changes, seconds=HOUR, phases=((0, "fly"),), airborne=None):
    """`names` are ok from the start to the end, but for `changes`: (t, name, state) and perhaps a mode."""
    observer, states = WatchCollector(), dict.fromkeys(names, ("ok",))
    up, down = airborne or (0, seconds)
    times = sorted({0, up, down, seconds, *(t for t, _ in phases), *(t for t, *_ in changes)})
    for t in times:
        for task in (task for begins, task in phases if begins == t):
            observer.hear("in/phase", {"t": t, "task": task}, airborne=up <= t <= down)
        states |= {name: state for at, name, *state in changes if at == t}
        for name, state in states.items():
            payload = {"t": t, **dict(zip(("state", "mode"), state, strict=False))}
            observer.hear(f"in/component/{name}", payload, airborne=up <= t <= down)
    observer.finish()
    return observer.flights


def learner_of(folder, text, name="model.yaml"):
    (folder / name).write_text(text, "utf-8")
    return Learner(folder / name)


def fly(learner, names, *changes, **how):
    """Counts one flight on a day of its own, and returns its failures."""
    failures = []
    for flight in observed(names, *changes, **how):
        counted = CountedFlight(log="a.tlog", start=1.7e9 + 86_400 * next(_DAYS), seconds=flight.duration)
        failures += learner.count(counted, flight)
    return failures


def by_name(learner):
    return {each.parts.names[0]: each for each in learner.estimates()}


def saved(learner, path):
    path.write_bytes(learner.rewritten(learner.estimates(), path))
    return path
