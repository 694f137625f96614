"""Which events can make a tree hold by not occurring."""

from collections.abc import Iterable, Mapping

from phasewise.model.formula import Event, Formula, Gate, Operator


def negated_names(roots: Iterable[Formula], gates: Mapping[str, Formula]) -> set[str]:
    """The names that stand under a `not` or `xor` in these formulas, also through named gates."""
    seen: set[tuple[str, bool]] = set()
    stack = [(formula, False) for formula in roots]
    while stack:
        formula, under_not = stack.pop()
        if isinstance(formula, Gate):
            under_not = under_not or formula.operator in (Operator.NOT, Operator.XOR)
            stack += [(each, under_not) for each in formula.inputs]
        elif isinstance(formula, Event) and (formula.name, under_not) not in seen:
            seen.add((formula.name, under_not))
            if formula.name in gates:
                stack.append((gates[formula.name], under_not))
    return {name for name, under_not in seen if under_not}
