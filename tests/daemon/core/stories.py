"""A vehicle simple enough to work out by hand, and short words for what happens to it."""

import json
import math
import tempfile
from functools import cache
from pathlib import Path

from phasewise import load
from phasewise_daemon import Advisor, Policy

DATA = Path(__file__).parents[2] / "data"

# Each task fails by its own part alone, so a plan's risk is 1 - exp(-rate * the time until its last use).
MODEL = {
    "format": 1,
    "name": "trainer",
    "components": {
        "rotor": {"rate": "1e-7/s"},
        "engine": {"rate": "2e-7/s"},
        "camera": {"rate": "1e-6/s"},
        "chute": {"probability": 0.02},
        "servo": {"modes": {"jam": {"rate": "1e-8/s"}, "float": {"rate": "3e-8/s"}}},
    },
    "factors": {"fog": {"probability": 0}},
    "tasks": {
        "hover": {"fails": "rotor"},
        "cruise": {"fails": "engine", "degrades": "camera"},
        "glide": {"fails": "servo.jam or fog"},
        "parachute": {"fails": "chute"},
    },
    "missions": {
        "survey": {
            "value": 10,
            "phases": [
                {"task": "hover", "duration": "60 s"},
                {"task": "cruise", "duration": "600 s"},
                {"task": "hover", "duration": "90 s"},
            ],
        },
        "glide_in": {"value": 2, "from": ["cruise"], "phases": [{"task": "glide", "duration": "200 s"}]},
        "chute": {"value": 0.1, "from": ["cruise", "glide"], "phases": [{"task": "parachute", "duration": "60 s"}]},
    },
}


def library_of(document):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.json")
        path.write_text(json.dumps(document))
        return load(path)


@cache
def trainer():
    return library_of(MODEL)


def risk(rate, seconds):
    return -math.expm1(-rate * seconds)


def candidate(name, *legs, value=1, open_in=None, **more):
    phases = [{"task": task, "duration": duration} for task, duration in legs]
    return {"name": name, "value": value, "phases": phases, **({"from": open_in} if open_in else {}), **more}


class Story:
    """Each step sends one message and gives the decision that follows."""

    def __init__(self, *, live=False, journal=False, **policy):
        self.advisor = Advisor(trainer(), Policy(**policy), live=live, journal=journal)

    def send(self, topic, t, retained=False, **payload):
        self.advisor.take(topic, json.dumps(payload if t is None else {"t": t, **payload}), retained=retained)
        return self.advisor.decide()

    def phase(self, t, task, **more):
        return self.send("in/phase", t, task=task, **more)

    def ok(self, t, name, **more):
        return self.send(f"in/component/{name}", t, state="ok", **more)

    def failed(self, t, name, **more):
        return self.send(f"in/component/{name}", t, state="failed", **more)

    def fog(self, t, probability, **more):
        return self.send("in/factor/fog", t, probability=probability, **more)

    def plan(self, t, *candidates, **more):
        return self.send("in/candidates", t, candidates=candidates, **more)

    def clock(self, t):
        return self.send("in/clock", t)

    def wait(self, seconds):
        self.advisor.advance(seconds)
        return self.advisor.decide()


def cruising(start=0, **settings):
    """Took off at `start`, and has just begun the cruise, 60 s later."""
    story = Story(**settings)
    story.phase(start, "hover")
    story.phase(start + 60, "cruise")
    return story


def names(decision):
    return [option["name"] for option in decision["candidates"]]


def option(decision, name):
    return decision["candidates"][names(decision).index(name)]


def legs(decision, name):
    return [(leg["task"], leg["duration"]) for leg in option(decision, name)["phases"]]


def failed(decision):
    return [each["name"] for each in decision["failed"]]


def advice(decision):
    """All but the count of decisions."""
    return {key: value for key, value in decision.items() if key != "seq"}
