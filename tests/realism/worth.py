"""What a mission with objectives is worth, by listing every history and every weather."""

from collections import defaultdict
from math import fsum

import numpy as np

from tests.mission.enumeration import Histories, weathers


def enumerate_objectives(data, mission, completed=0, given=None):
    """None if the completed phases cannot be survived. `given` picks the histories that the reports allow."""
    phases = mission["phases"]
    histories = Histories(data, phases)
    valued = [place for place, phase in enumerate(phases) if "value" in phase]
    counted = valued or [place for place, phase in enumerate(phases) if "degrades" in data["tasks"][phase["task"]]]
    counted = [place for place in counted if not phases[place].get("only_a_part")]
    alive = {frozenset(): histories.chance * (given(histories) if given else 1)}  # by the phases that have degraded
    condition = fsum(alive[frozenset()])
    for place, phase in enumerate(phases):
        task, later = data["tasks"][phase["task"]], defaultdict(float)
        for present, chance in weathers(data, phase):
            fails, degrades = (
                histories.holds(tree, place) | histories.holds(tree, place + 1, present)
                for tree in (task["fails"], task.get("degrades", "false"))
            )
            degrades = degrades & (place in counted or place >= completed)
            for lost, mass in alive.items():
                later[lost] = later[lost] + chance * mass * ~fails * ~degrades
                later[lost | {place}] = later[lost | {place}] + chance * mass * ~fails * degrades
        alive = later
        if place < completed:
            condition = fsum(np.concatenate(list(alive.values())))
    if not condition:
        return None
    value = mission.get("value", sum(phases[place]["value"] for place in valued) if valued else 1)
    chances = {lost: fsum(mass) / condition for lost, mass in alive.items()}
    met = {
        lost: chance
        for lost, chance in chances.items()
        if lost <= set(counted) and len(counted) - len(lost) >= mission.get("needs", 1)
    }
    worth = [(value - sum(phases[place].get("value", 0) for place in lost)) * chance for lost, chance in met.items()]
    worth += [mission.get("degraded_value", 0) * chance for lost, chance in chances.items() if lost not in met]
    return {
        "met": fsum(met.values()),
        "expected_value": fsum(worth),
        "valued": [{"earned": fsum(c for lost, c in met.items() if place not in lost)} for place in valued],
    }
