"""An ordinary fault tree under construction, and its text in the Open-PSA Model Exchange Format.

It keeps to what strict readers take: no nested formulas, no constant or repeated argument, two arguments to an xor,
ASCII names, and one top gate.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from html import escape

from phasewise.model.formula import Operator


@dataclass(frozen=True, slots=True, eq=False)
class MefNode:
    """A gate, or without `inputs` a basic event. A gate without an operator passes its one input on."""

    hint: str
    label: str = ""
    probability: float = 0.0
    operator: Operator | None = None
    inputs: tuple["MefNode", ...] = ()
    threshold: int = 0


Term = MefNode | bool


def basic_event(hint: str, label: str, probability: float) -> Term:
    return MefNode(hint, label, probability) if 0 < probability < 1 else probability >= 1


class MefTreeBuilder:
    """Builds gates, folding constants away and sharing equal ones. `hint` is what a new gate is named after."""

    def __init__(self) -> None:
        self._gates: dict[tuple[Operator, int, tuple[MefNode, ...]], MefNode] = {}

    def any_of(self, hint: str, terms: Iterable[Term]) -> Term:
        return self.at_least(hint, 1, list(dict.fromkeys(terms)))

    def all_of(self, hint: str, terms: Iterable[Term]) -> Term:
        distinct = list(dict.fromkeys(terms))
        return self.at_least(hint, len(distinct), distinct)

    def at_least(self, hint: str, count: int, terms: list[Term]) -> Term:
        count -= terms.count(True)
        nodes = [term for term in terms if isinstance(term, MefNode)]
        if not 0 < count <= len(nodes):
            return count <= 0
        if count in (1, len(nodes)):
            distinct = tuple(dict.fromkeys(nodes))
            operator = Operator.OR if count == 1 else Operator.AND
            return self._gate(hint, operator, distinct) if distinct[1:] else distinct[0]
        seen: dict[MefNode, None] = {}
        for node in nodes:
            seen[MefNode(node.hint, inputs=(node,)) if node in seen else node] = None
        return self._gate(hint, Operator.ATLEAST, tuple(seen), count)

    def negation(self, term: Term) -> Term:
        if isinstance(term, bool):
            return not term
        return (
            term.inputs[0] if term.operator is Operator.NOT else self._gate(f"not_{term.hint}", Operator.NOT, (term,))
        )

    def odd_number_of(self, hint: str, terms: list[Term]) -> Term:
        def either(first: Term, second: Term) -> Term:
            if isinstance(first, bool):
                return self.negation(second) if first else second
            if isinstance(second, bool):
                return either(second, first)
            return first is not second and self._gate(hint, Operator.XOR, (first, second))

        return reduce(either, terms)

    def _gate(self, hint: str, operator: Operator, inputs: tuple[MefNode, ...], threshold: int = 0) -> MefNode:
        key = operator, threshold, inputs
        if key not in self._gates:
            self._gates[key] = MefNode(hint, operator=operator, inputs=inputs, threshold=threshold)
        return self._gates[key]


def tree_text(top: Term, name: str, label: str) -> str:
    """The XML of all that `top` depends on, under a top gate called `name`."""
    root = MefNode(name, inputs=(top,) if isinstance(top, MefNode) else ())
    nodes, identifiers, uses = [root], {root: _identifier(name)}, {_identifier(name): 1}
    for node in nodes:
        for each in node.inputs:
            if each not in identifiers:
                stem = _identifier(each.hint)
                uses[stem] = uses.get(stem, 0) + 1
                # No stem has a hyphen, so a numbered name is never another's.
                identifiers[each] = stem if uses[stem] == 1 else f"{stem}-{uses[stem]}"
                nodes.append(each)
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', "<opsa-mef>"]
    lines += [f'  <define-fault-tree name="{identifiers[root]}">', f"    {_label(label)}"]
    if isinstance(top, bool):
        lines.append(
            f'    <define-gate name="{identifiers[root]}"><constant value="{str(top).lower()}"/></define-gate>'
        )
    for node in nodes:
        if node.inputs:
            lines += _gate_lines(node, identifiers)
    lines += ["  </define-fault-tree>", "  <model-data>"]
    for node in nodes[1:]:
        if not node.inputs:
            lines += [
                f'    <define-basic-event name="{identifiers[node]}">',
                f"      {_label(node.label)}",
                f'      <float value="{node.probability!r}"/>',
                "    </define-basic-event>",
            ]
    return "\n".join([*lines, "  </model-data>", "</opsa-mef>", ""])


def _gate_lines(gate: MefNode, identifiers: dict[MefNode, str]) -> Iterator[str]:
    references = [f'<{"gate" if each.inputs else "basic-event"} name="{identifiers[each]}"/>' for each in gate.inputs]
    yield f'    <define-gate name="{identifiers[gate]}">'
    if gate.operator is None:
        yield f"      {references[0]}"
    else:
        yield f'      <atleast min="{gate.threshold}">' if gate.threshold else f"      <{gate.operator}>"
        yield from (f"        {reference}" for reference in references)
        yield f"      </{gate.operator}>"
    yield "    </define-gate>"


def _identifier(hint: str) -> str:
    unaccented = "".join(c for c in unicodedata.normalize("NFKD", hint) if not unicodedata.combining(c))
    stem = re.sub(r"[^A-Za-z0-9_]", "_", unaccented)[:150]
    return stem if stem[:1].isalpha() else f"_{stem}"


def _label(text: str) -> str:
    safe = escape("".join(c if c.isprintable() else " " for c in text), quote=False)
    return f"<label>{safe.encode('ascii', 'xmlcharrefreplace').decode()}</label>"
