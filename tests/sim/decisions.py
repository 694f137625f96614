"""Decisions as a daemon publishes them, written out so that a test knows what they say."""


def option(name, failure, kind="diversion", **more):
    acceptable = None if failure is None else failure <= 1e-3
    phases = [{"task": "cruise", "duration": 420}, {"task": "land", "duration": 90}]
    fields = {"name": name, "kind": kind, "value": 1, "failure": failure, "acceptable": acceptable, "phases": phases}
    return fields | ({"pending": True} if failure is None else {}) | more


def decision(recommended="survey", t=100.0, **more):
    return {
        "seq": 1,
        "t": t,
        "heard": t,
        "task": "cruise",
        "status": "ok",
        "recommended": recommended,
        "reason": f"Fly {recommended}.",
        "max_risk": 1e-3,
        "candidates": [option("survey", 2e-4, "route"), option("runway", 5e-4), option("parachute", 0.02)],
        "failed": [],
        "flown": [{"task": "takeoff", "start": 0}, {"task": "cruise", "start": 60}],
        "warnings": [],
    } | more


# What a decision gains when a rotor has failed, and the plan is to finish the cruise and then divert.
PLANNED = {
    "failed": [{"name": "rotor3"}],
    "candidates": [option("survey", 0.05, "route"), option("runway", 5e-4)],
    "plan": {"route": "survey", "after": 0, "in": 420, "divert_to": "runway", "failure": 8e-4, "score": 7},
}
