"""MEF's substitutions: delete terms, recovery rules and exchange events.

One without a `<source>` says that its hypothesis implies its target. That is Boolean logic, so it joins every top gate
as a condition. One with a source rewrites minimal cut sets, and an exact probability has none to rewrite.
"""

from collections.abc import Collection, Sequence

from phasewise.formats.open_psa.definitions import Definition
from phasewise.formats.open_psa.logic import LogicReader
from phasewise.formats.open_psa.xml_files import Fault, FaultsAndNotes, check_count, content
from phasewise.inputs.wording import named, shown
from phasewise.model.formula import Event, Formula, Gate, Operator, names_under


def conditions_of(
    substitutions: Sequence[Definition], logic: LogicReader, tops: Sequence[str], found: FaultsAndNotes
) -> tuple[Formula, ...]:
    """The gates, added to `logic`, that must hold beside each top gate."""
    conditions: list[Formula] = []
    applied: list[str] = []
    rewriting: dict[Definition, Formula] = {}
    for substitution in substitutions:
        try:
            hypothesis, target, has_source = _parts(substitution, logic)
        except Fault as fault:
            found.faults.note(substitution.fault(fault))
            continue
        if has_source:
            rewriting[substitution] = hypothesis
        else:
            implication = Gate(Operator.OR, (Gate(Operator.NOT, (hypothesis,)), target))
            conditions.append(logic.add_gate(substitution.name, implication))
            applied.append(substitution.name)
    if applied:
        found.notes.append(
            f"each top gate counts only the outcomes in which the hypothesis implies the target, "
            f"for {named('substitution', applied)}."
        )
    for top in tops if rewriting else ():
        under = names_under([Event(top), *conditions], logic.gates)
        for substitution in [each for each, hypothesis in rewriting.items() if _may_hold(hypothesis, under, logic)]:
            del rewriting[substitution]
            sentence = (
                f"it rewrites the cut sets of {shown(top)}, so that gate has no exact probability. "
                "Write the exchange into the tree, or remove its <source>."
            )
            found.faults.note(substitution.fault(Fault(substitution.element, sentence)))
    if rewriting:
        which = named("substitution", [each.name for each in rewriting])
        found.notes.append(f"left out, with a hypothesis that fits no cut set of a top gate: {which}.")
    return tuple(conditions)


def _parts(substitution: Definition, logic: LogicReader) -> tuple[Formula, Formula, bool]:
    """The hypothesis, the target, and whether there is a source."""
    children = content(substitution.element)
    if [child.tag for child in children] not in (["hypothesis", "target"], ["hypothesis", "source", "target"]):
        raise Fault(substitution.element, "it needs <hypothesis>, perhaps <source>, and <target>, in this order.")
    for child in children:
        check_count(child, 1, 1 if child.tag == "hypothesis" else None)
    hypothesis, *source, target = [tuple(logic.formula(each, substitution) for each in child) for child in children]
    return hypothesis[0], Gate(Operator.AND, target) if target[1:] else target[0], bool(source)


def _may_hold(hypothesis: Formula, under: Collection[str], logic: LogicReader) -> bool:
    """Whether some set of the events `under` a top gate may meet the hypothesis. In doubt, it may."""
    if isinstance(hypothesis, Event):
        return hypothesis.name in under or hypothesis.name in logic.gates
    if not isinstance(hypothesis, Gate):
        return hypothesis.value
    needed = {Operator.AND: len(hypothesis.inputs), Operator.OR: 1}.get(hypothesis.operator, hypothesis.threshold)
    return sum(_may_hold(each, under, logic) for each in hypothesis.inputs) >= needed
