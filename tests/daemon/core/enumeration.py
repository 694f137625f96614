"""A candidate's numbers by listing every failure history. It shares no code with the engine or the daemon.

A formula is a name, or a tuple of an operator and its inputs. A component's fate is the mode in which it fails and
the first phase boundary at which it has failed; boundary 0 is the flight's start.
"""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np

NEVER = 10**6
NODES, WEIGHTS = np.polynomial.legendre.leggauss(48)


@dataclass
class Way:
    """A failure mode. A constant rate is a Weibull law of shape 1."""

    probability: float = 0.0
    shape: float = 1.0
    scale: float = math.inf

    def hazard(self, age):
        return self.shape / self.scale * (age / self.scale) ** (self.shape - 1)

    def cumulative(self, age):
        return (age / self.scale) ** self.shape


@dataclass
class Part:
    ways: dict
    age: float = 0.0
    stress: dict = field(default_factory=dict)


@dataclass
class Seen:
    ok: float | None = None
    stress: float = 1.0
    failed: float | None = None
    mode: str | None = None


def fates(part, seen, tasks, edges, flown):
    """{(mode, boundary): probability}. Times count from the flight's start, and the first `flown` phases are past."""
    ok = 0.0 if seen.ok is None else max(seen.ok, 0.0)
    until = math.inf if seen.failed is None else max(seen.failed, 0.0)
    chances = {(mode, 0): way.probability if seen.ok is None else 0.0 for mode, way in part.ways.items()}
    working = 1 - sum(chances.values())
    for index, task in enumerate(tasks):
        low, high = part.age + max(edges[index], ok), part.age + min(edges[index + 1], until)
        if high <= low:
            continue
        stress = part.stress.get(task, 1.0) * seen.stress

        def survival(age, low=low, stress=stress):
            return np.exp(-stress * sum(way.cumulative(age) - way.cumulative(low) for way in part.ways.values()))

        ages = low + (NODES + 1) / 2 * (high - low)
        for mode, way in part.ways.items():
            density = stress * way.hazard(ages) * survival(ages)
            chances[mode, index + 1] = working * float(WEIGHTS @ density) * (high - low) / 2
        working *= float(survival(high))
    if seen.failed is None:
        return {fate: p for fate, p in {**chances, (None, NEVER): working}.items() if p > 0}
    chances = {fate: p for fate, p in chances.items() if p > 0 and seen.mode in (None, fate[0])}
    if not chances:
        boundary = 0 if until == 0 else sum(edge < until for edge in edges[:flown])
        if seen.mode is not None or len(part.ways) == 1:
            return {(seen.mode, boundary): 1.0}
        chances = {(mode, boundary): way.hazard(part.age + until) for mode, way in part.ways.items()}
    return {fate: p / sum(chances.values()) for fate, p in chances.items() if p > 0}


class Histories:
    """Every combination of the components' fates, as flat arrays."""

    def __init__(self, gates, all_fates):
        self.gates = gates
        picks = np.indices([len(each) for each in all_fates.values()]).reshape(len(all_fates), -1)
        self.weight = np.ones(picks.shape[1])
        self.mode, self.boundary = {}, {}
        for (name, each), pick in zip(all_fates.items(), picks, strict=True):
            self.weight = self.weight * np.array(list(each.values()))[pick]
            self.mode[name] = np.array([mode or "" for mode, _ in each])[pick]
            self.boundary[name] = np.array([boundary for _, boundary in each])[pick]

    def holds(self, formula, boundary, present=()):
        if formula is None:
            return np.zeros(len(self.weight), bool)
        if isinstance(formula, str):
            name, _, mode = formula.partition(".")
            if name in self.gates:
                return self.holds(self.gates[name], boundary, present)
            if name not in self.boundary:
                return np.full(len(self.weight), name in present)
            failed = self.boundary[name] <= boundary
            return failed & (self.mode[name] == mode) if mode else failed
        operator, *inputs = formula
        count = sum(self.holds(each, boundary, present).astype(int) for each in inputs)
        if operator == "not":
            return count == 0
        if operator == "xor":
            return count == 1
        return count >= {"or": 1, "and": len(inputs), "two of": 2}[operator]

    def met(self, formula, phase, present=()):
        return self.holds(formula, phase) | self.holds(formula, phase + 1, present)


def numbers(vehicle, reports, flown, plan):
    """(failure, degraded, success), and the flown phases that are left out of the condition.

    `flown` is [(task, duration)], and `plan` is [(task, duration, {factor: probability})].
    """
    tasks = [phase[0] for phase in (*flown, *plan)]
    edges = [0.0, *itertools.accumulate(phase[1] for phase in (*flown, *plan))]
    histories = Histories(
        vehicle.gates,
        {
            name: fates(part, reports.get(name, Seen()), tasks, edges, len(flown))
            for name, part in vehicle.parts.items()
        },
    )
    clean, left_out = histories.weight, []
    for index, (task, _) in enumerate(flown):
        survived = clean * ~histories.met(vehicle.fails[task], index)
        if survived.any():
            clean = survived
        else:
            left_out.append(index)
    total, failure, marred = clean.sum(), 0.0, np.zeros_like(clean)
    for index, (task, _, factors) in enumerate(plan, len(flown)):
        next_clean, next_marred = np.zeros_like(clean), np.zeros_like(clean)
        for draw in itertools.product([False, True], repeat=len(factors)):
            chance = math.prod(p if on else 1 - p for p, on in zip(factors.values(), draw, strict=True))
            present = set(itertools.compress(factors, draw))
            fails = histories.met(vehicle.fails[task], index, present)
            degrades = histories.met(vehicle.degrades.get(task), index, present)
            failure += chance * ((clean + marred) * fails).sum()
            next_clean += chance * clean * (~fails & ~degrades)
            next_marred += chance * (marred + clean * degrades) * ~fails
        clean, marred = next_clean, next_marred
    return (failure / total, marred.sum() / total, clean.sum() / total), left_out
