"""Common-cause groups, rewritten as independent components.

Each set of members that one cause can strike becomes a component, with its share of a member's failures. A member
becomes the gate "one of the sets that it belongs to has failed".
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import combinations

from phasewise.inputs import limits
from phasewise.inputs.units import complement
from phasewise.inputs.wording import shown
from phasewise.model.elements import Component, Member, Mode, Model
from phasewise.model.formula import Event, Gate, Operator
from phasewise.model.laws import Exponential, Law, Piecewise
from phasewise.model.naming import Namer


class Method(StrEnum):
    """How a group's factors share out its failures. The values are Open-PSA's names."""

    BETA = "beta-factor"
    MGL = "MGL"
    ALPHA = "alpha-factor"
    PHI = "phi-factor"


@dataclass(frozen=True, slots=True)
class Group:
    """Like components, some of whose failures strike several at once.

    The `factors` of MGL begin at two members, and the alpha and phi factors at one. Those left out are 0.
    """

    members: tuple[str, ...]
    method: Method
    factors: tuple[float, ...]

    def shares(self) -> dict[int, float]:
        """By its size, the share of a member's failures that go to one particular set of members."""
        count, factors = len(self.members), self.factors
        if self.method is Method.BETA:
            return {1: complement(factors[0]), count: factors[0]}
        if self.method is Method.PHI:
            return dict(enumerate(factors, 1))
        if self.method is Method.MGL:
            by_size = [math.prod(factors[:place]) * complement(stop) for place, stop in enumerate((*factors, 0.0))]
        else:
            # Alpha factors count events, and an event of k members is k failures. Testing is not staggered.
            failures = [size * factor for size, factor in enumerate(factors, 1)]
            by_size = [each / math.fsum(failures) for each in failures]
        return {size: share / math.comb(count - 1, size - 1) for size, share in enumerate(by_size, 1)}

    def shared_events(self) -> int:
        return sum(math.comb(len(self.members), size) for size, share in self.shares().items() if share and size > 1)

    def faults(self) -> Iterator[str]:
        """What is wrong with the group, each as the rest of a sentence that begins with it."""
        count = len(self.members)
        most = {Method.BETA: 1, Method.MGL: count - 1}.get(self.method, count)
        if len(set(self.members)) < count:
            seen: set[str] = set()
            for name in self.members:
                if name in seen:
                    yield f"has the member {shown(name)} twice."
                seen.add(name)
        elif count < 2:
            yield "needs at least two members."
        elif len(self.factors) > most:
            yield f"has {len(self.factors)} factors, but with {count} members it takes {most} at most."
        elif self.method is Method.ALPHA and not any(self.factors):
            yield "has only alpha factors of 0."
        elif len(self.factors) > limits.GROUP_FACTORS:
            yield f"has more factors than the limit of {limits.GROUP_FACTORS}."
        elif self.shared_events() > limits.SHARED_EVENTS:
            yield (
                f"has more sets of members than the limit of {limits.SHARED_EVENTS:,}. "
                "Give fewer factors, or use a beta factor."
            )


def shared_events(groups: Mapping[str, Group]) -> int:
    """How many components the groups add."""
    return sum(group.shared_events() for group in groups.values())


def share_of_hazard(member: Component, share: float) -> Component:
    """A component with this share of a member's hazard and of its `probability`."""
    (mode,) = member.modes
    if not share:
        return Component((Mode(None),))
    return replace(member, modes=(Mode(None, mode.law and mode.law.scaled(share), mode.probability * share),))


def with_common_causes(
    model: Model, groups: Mapping[str, Group], part: Callable[[Component, float], Component] = share_of_hazard
) -> Model:
    """The model with each member made a gate over its own and its shared components.

    The groups must have no faults, and each must have like members of its own.
    """
    namer, gates = Namer(model), dict(model.gates)
    members: dict[str, Member] = {}
    parts: dict[str, dict[str, Component]] = {}  # what stands in each member's place
    unseen_shares: dict[str, float] = {}
    for name, group in groups.items():
        shares, first = group.shares(), model.components[group.members[0]]
        shared: dict[str, list[str]] = {member: [] for member in group.members}
        common: dict[str, Component] = {}
        of_parts: dict[str, float] = {}
        for size, share in shares.items():
            for struck in combinations(group.members, size) if share and size > 1 else ():
                event = namer(name, "common" if size == len(group.members) else f"common({', '.join(struck)})")
                common[event], of_parts[event] = part(first, share), share
                for member in struck:
                    shared[member].append(event)
        for member in group.members:
            own = namer(member, "alone")
            members[member] = Member(own, tuple(shared[member]))
            gates[member] = Gate(Operator.OR, tuple(map(Event, (own, *shared[member]))))
            parts[member] = {own: part(model.components[member], shares[1])}
            of_parts[own] = shares[1]
        parts[group.members[-1]] |= common
        if not any(mode.probability or _has_hazard(mode.law) for mode in first.modes):
            unseen_shares |= of_parts
    components = {
        new: each for name, old in model.components.items() for new, each in parts.get(name, {name: old}).items()
    }
    # A member's hazard is one estimate, so all of its parts, and with them the whole group, share one draw.
    leaders = {member: group.members[0] for group in groups.values() for member in group.members}
    draws = {each.name: each.draw for each in model.uncertain}
    uncertain = [
        replace(each, name=new, draw=draws[leaders[each.name]]) if each.name in parts else each
        for each in model.uncertain
        for new in parts.get(each.name, (each.name,))
    ]
    return replace(
        model, components=components, gates=gates, members=members, uncertain=tuple(uncertain), shares=unseen_shares
    )


def _has_hazard(law: Law | None) -> bool:
    if isinstance(law, Piecewise):
        return bool(law.rates[-1])
    return law is not None and law != Exponential(0.0)
