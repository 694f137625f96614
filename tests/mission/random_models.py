"""Seeded random models, as the data of a model file. Each has one mission, named "mission"."""

from random import Random


def random_model(seed, *, components=4, phases=4, coherent=None, modes=True):
    """Small enough to enumerate. `coherent` forbids or allows `not` and `xor`; left out, the seed decides."""
    random = Random(seed)
    coherent = random.random() < 0.5 if coherent is None else coherent
    tasks = [f"task{n}" for n in range(random.randint(1, 3))]
    parts = {f"c{n}": _component(random, tasks, modes) for n in range(random.randint(1, components))}
    factors = {
        f"x{n}": random.choice([{"probability": random.choice([0, 0.1, 0.6, 1])}, {"rate": _rate(random)}])
        for n in range(random.randint(0, 2))
    }
    events = [*parts, *(f"{name}.{mode}" for name, part in parts.items() for mode in part.get("modes", ()))]
    gates = {}
    for number in range(random.randint(0, 3)):  # some stay unused
        gates[f"g{number}"] = _expression(random, events + list(gates), [], 2, coherent)

    def tree():
        if random.random() < 0.04:
            return random.choice(["true", "false"] if coherent else ["c0 or not c0", "c0 and not c0"])
        return _expression(random, events + list(gates), list(factors), random.choice([0, 1, 2, 2, 3]), coherent)

    return {
        "format": 1,
        "name": f"random{seed}",
        "components": parts,
        "factors": factors,
        "gates": gates,
        "tasks": {task: {"fails": tree(), **({"degrades": tree()} if random.random() < 0.4 else {})} for task in tasks},
        "missions": {"mission": {"phases": [_phase(random, tasks, factors) for _ in range(random.randint(1, phases))]}},
    }


def modular_model(seed, *, components=8, phases=2):
    """Mostly trees in which an event appears once, so that there are series, modules, and modules within modules."""
    random = Random(seed)
    tasks = ["task0", "task1"]
    parts = {f"c{n}": _component(random, tasks, n == 0) for n in range(components)}
    pool, gates = list(parts), {}
    while len(pool) > 3:
        random.shuffle(pool)
        inputs = [pool.pop() for _ in range(random.randint(2, 3))]
        if random.random() < 0.25:
            inputs.append(random.choice([*parts, *gates]))
        name = f"g{len(gates)}"
        gates[name] = random.choice([" or ".join(inputs), " and ".join(inputs), f"atleast(2, {', '.join(inputs)})"])
        pool.append(name)
    factors = {"x0": {"probability": 0.3}}
    return {
        "format": 1,
        "name": f"modular{seed}",
        "components": parts,
        "factors": factors,
        "gates": gates,
        "tasks": {task: {"fails": _expression(random, pool, ["x0"], 2, random.random() < 0.7)} for task in tasks},
        "missions": {"mission": {"phases": [_phase(random, tasks, factors) for _ in range(phases)]}},
    }


def _rate(random):
    return f"{random.choice([0, 1e-9, 1e-4, 0.05, 0.1, 0.3, 0.3, 2])}/h"


def _law(random):
    if random.random() < 0.3:
        return {"weibull": {"shape": random.choice([0.5, 1, 1.5, 3]), "scale": f"{random.choice([2, 10, 900])} h"}}
    return {"rate": _rate(random)}


def _component(random, tasks, modes):
    kind = random.random()
    if kind < 0.12:
        return {"probability": random.choice([0, 1e-7, 0.2, 0.2, 1])}
    if modes and kind < 0.4:
        component = {"modes": {f"m{n}": _law(random) for n in range(random.randint(2, 3))}}
        if random.random() < 0.3:
            component["modes"]["m0"]["probability"] = 0.1
    else:
        component = _law(random) | ({"probability": 0.05} if random.random() < 0.15 else {})
    if random.random() < 0.3:
        component["age"] = f"{random.choice([1, 5])} h"
    if random.random() < 0.3:
        component["stress"] = {random.choice(tasks): random.choice([0, 0.5, 4])}
    return component


def _expression(random, events, factors, depth, coherent):
    if depth == 0:
        return random.choice(events + factors)
    operator = random.choice(["or", "or", "and", "and", "atleast"] + ([] if coherent else ["not", "xor"]))
    below = [] if operator in ("not", "xor") else factors
    count = {"not": 1, "xor": 2}.get(operator, random.randint(2, 3))
    inputs = [_expression(random, events, below, random.randint(0, depth - 1), coherent) for _ in range(count)]
    if operator == "not":
        return f"(not {inputs[0]})"
    if operator == "xor":
        return f"xor({', '.join(inputs)})"
    if operator == "atleast":
        return f"atleast({random.randint(1, count)}, {', '.join(inputs)})"
    return f"({f' {operator} '.join(inputs)})"


def _phase(random, tasks, factors):
    phase = {"task": random.choice(tasks), "duration": f"{random.choice([0, 0.01, 0.5, 1, 3])} h"}
    if factors and random.random() < 0.2:
        phase["factors"] = {random.choice(list(factors)): 0.25}
    return phase
