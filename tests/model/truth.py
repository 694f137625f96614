"""A formula's meaning, by its definition."""

from phasewise.model.formula import Constant, Event


def holds(formula, state, gates=None):
    if isinstance(formula, Constant):
        return formula.value
    if isinstance(formula, Event):
        return state[formula.name] if formula.name in state else holds(gates[formula.name], state, gates)
    count = sum(holds(each, state, gates) for each in formula.inputs)
    return {
        "and": count == len(formula.inputs),
        "or": count > 0,
        "not": count == 0,
        "xor": count % 2 == 1,
        "atleast": count >= formula.threshold,
    }[formula.operator]
