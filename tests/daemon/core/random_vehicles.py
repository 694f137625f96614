"""Small random vehicles, in the enumeration's terms and as model files."""

import math
from dataclasses import dataclass

from tests.daemon.core.enumeration import Part, Way

TASKS = ["climb", "cruise", "land"]


@dataclass
class Vehicle:
    parts: dict
    # ("rate", per second) or ("probability", per phase)
    factors: dict
    gates: dict
    fails: dict
    degrades: dict

    def document(self):
        tasks = {task: {"fails": spelled(formula)} for task, formula in self.fails.items()}
        for task, formula in self.degrades.items():
            tasks[task]["degrades"] = spelled(formula)
        return {
            "format": 1,
            "name": "random",
            "components": {name: part_document(part) for name, part in self.parts.items()},
            "factors": {name: {kind: f"{x}/s" if kind == "rate" else x} for name, (kind, x) in self.factors.items()},
            "gates": {name: spelled(formula) for name, formula in self.gates.items()},
            "tasks": tasks,
            "missions": {"any": {"phases": [{"task": TASKS[0], "duration": "1 s"}]}},
        }


def spelled(formula):
    if isinstance(formula, str):
        return formula
    operator, *inputs = formula
    inputs = [spelled(each) for each in inputs]
    if operator in ("and", "or"):
        return "(" + f" {operator} ".join(inputs) + ")"
    return {"not": "(not {})", "xor": "xor({})", "two of": "atleast(2, {})"}[operator].format(", ".join(inputs))


def way_document(way):
    if way.scale == math.inf:
        return {"probability": way.probability}
    if way.shape == 1:
        return {"rate": f"{1 / way.scale}/s"}
    return {"weibull": {"shape": way.shape, "scale": f"{way.scale} s"}}


def part_document(part):
    ways = {mode: way_document(way) for mode, way in part.ways.items()}
    document = ways.get(None) or {"modes": ways}
    if part.age:
        document["age"] = f"{part.age} s"
    if part.stress:
        document["stress"] = part.stress
    return document


def random_way(rng, kinds):
    kind = rng.choice(kinds)
    if kind == "probability":
        return Way(probability=rng.choice([1e-6, 0.02, 0.3]))
    if kind == "rate":
        return Way(scale=rng.choice([2e3, 1e4, 1e6, 1e10]))
    return Way(shape=rng.choice([0.7, 2.0, 3.4]), scale=rng.choice([4e3, 5e4]))


def random_part(rng):
    ageing = ["rate", "rate", "weibull"]
    if rng.random() < 0.3:
        ways = {"jam": random_way(rng, ageing), "float": random_way(rng, [*ageing, "probability"])}
    else:
        ways = {None: random_way(rng, [*ageing, "probability"])}
    age = rng.choice([500.0, 2000.0]) if any(way.shape != 1 for way in ways.values()) else 0.0
    stressed = rng.random() < 0.3 and any(way.scale < math.inf for way in ways.values())
    return Part(ways, age, {rng.choice(TASKS): rng.choice([0.0, 0.5, 4.0])} if stressed else {})


def random_formula(rng, events, factors, depth, operators):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(events + factors)
    operator = rng.choice(operators)
    count = {"not": 1, "xor": 2, "two of": 3}.get(operator) or rng.choice([2, 2, 3])
    allowed = [] if operator in ("not", "xor") else factors
    return (operator, *(random_formula(rng, events, allowed, depth - 1, operators) for _ in range(count)))


def random_vehicle(rng):
    parts = {f"c{i}": random_part(rng) for i in range(rng.choice([1, 3, 3, 4]))}
    factors = {"gusts": ("rate", 2e-4), "fog": ("probability", 0.05)}
    events = [*parts, *(f"{name}.{mode}" for name, part in parts.items() for mode in part.ways if mode)]
    operators = ["and", "and", "or", "or", "two of", *(["not", "xor"] if rng.random() < 0.5 else [])]
    gates = {name: random_formula(rng, events, [], 1, operators) for name in ("shared", "unused")}
    if rng.random() < 0.25:
        # Two parts that enter every tree only together, which the compiler may treat as one.
        parts = dict(list(parts.items())[:2])
        events = [event for event in events if event.partition(".")[0] in parts]
        parts |= {"m0": random_part(rng), "m1": random_part(rng)}
        gates = {"shared": (rng.choice(["and", "or"]), "m0", "m1"), "unused": events[0]}

    def tree():
        if rng.random() < 0.05:
            return "or", events[0], ("not", events[0])
        return random_formula(rng, [*events, "shared", "shared"], list(factors), rng.choice([1, 2, 2]), operators)

    degrades = {task: tree() for task in TASKS if rng.random() < 0.5}
    return Vehicle(parts, factors, gates, {task: tree() for task in TASKS}, degrades)
