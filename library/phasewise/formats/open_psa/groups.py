"""Reads MEF's common-cause groups. Their factors split a member's probability at the mission time."""

import math
from collections.abc import Mapping
from xml.etree.ElementTree import Element

from phasewise.formats.open_psa.definitions import Definition
from phasewise.formats.open_psa.expressions import ExpressionEvaluator
from phasewise.formats.open_psa.operations import Quantity
from phasewise.formats.open_psa.xml_files import Fault, Faults, check_count, content, only_attributes
from phasewise.inputs.wording import listed, shown
from phasewise.model.common_cause import Group, Method
from phasewise.model.elements import Component, Mode
from phasewise.model.laws import ByPhase


class GroupReader:
    """Reads all groups. `read` has the sound ones, and `totals` each member's whole probability, or None for a fault.

    `averaged` has the members of the groups in whose factors a deviate stands for its mean.
    """

    def __init__(self, members: Mapping[Definition, list[Definition]], values: ExpressionEvaluator) -> None:
        self.read: dict[str, Group] = {}
        self.totals: dict[Definition, Quantity | None] = {}
        self.averaged: set[Definition] = set()
        self.faults = Faults()
        self._values = values
        for definition, own in members.items():
            self.totals |= dict.fromkeys(own)
            try:
                self.read[definition.name] = self._group(definition, own)
            except Fault as fault:
                self.faults.note(definition.fault(fault))

    def _group(self, definition: Definition, members: list[Definition]) -> Group:
        element = definition.element
        method = next((each for each in Method if each == element.get("model", "").strip()), None)
        if method is None:
            raise Fault(element, f'it needs the attribute "model", with {listed(map(shown, map(str, Method)), "or")}.')
        children = content(element)
        if [child.tag.replace("factors", "factor") for child in children] != ["members", "distribution", "factor"]:
            raise Fault(element, "it needs <members>, <distribution>, and <factors> or <factor>, in this order.")
        for child in children:
            only_attributes(child, ["level"] if child.tag == "factor" else [])
        self.totals |= dict.fromkeys(members, self._values.chance_in(children[1], definition))
        first = {Method.BETA: len(members), Method.MGL: 2}.get(method, 1)
        factors = self._factors(children[2], definition, first)
        if any(factor.lognormal or factor.averaged for factor in factors):
            self.averaged.update(members)
        group = Group(tuple(member.name for member in members), method, tuple(factor.number for factor in factors))
        if fault := next(group.faults(), None):
            raise Fault(element, f"it {fault}")
        if method is Method.PHI and abs((total := math.fsum(group.factors)) - 1) > 1e-4:
            raise Fault(children[2], f"its phi factors add up to {total:g}, not 1.")
        return group

    def _factors(self, holder: Element, group: Definition, first: int) -> tuple[Quantity, ...]:
        """The factors, from the level `first` up. One without a level follows the one before it."""
        check_count(holder, 1, None)
        found: dict[int, Quantity] = {}
        level = first - 1
        for factor in holder if holder.tag == "factors" else [holder]:
            if factor.tag != "factor":
                raise Fault(factor, f"<factors> needs <factor> here, not <{factor.tag}>.")
            only_attributes(factor, ["level"])
            text = factor.get("level", str(level + 1)).strip()
            if not (text.isascii() and text.isdigit() and len(text) < 10):
                raise Fault(factor, f"<factor> has level={shown(text)}, which is not a whole number.")
            if (level := int(text)) in found:
                raise Fault(factor, f"it has two factors of level {level}.")
            if (value := self._values.chance_in(factor, group)) is None:
                raise Fault(factor)
            found[level] = value
        levels = range(first, first + len(found))
        if sorted(found) != list(levels):
            given = listed(map(str, sorted(found)))
            raise Fault(holder, f"the levels of its factors must count up from {first}, but are {given}.")
        return tuple(found[level] for level in levels)


def share_of_chance(mission_time: float, member: Component, share: float) -> Component:
    """A component with this share of a member's chance at the mission time. A law is scaled to reach it."""
    import numpy as np

    (mode,) = member.modes
    if mode.law is None or isinstance(mode.law, ByPhase):
        return Component((Mode(None, None, mode.probability * share),))
    hazard = float(mode.law.cumulative_hazard(np.zeros(1), np.array([mission_time]))[0])
    chance = -math.expm1(-hazard) * share
    try:
        scale = share if share == 1 or not hazard else -math.log1p(-chance) / hazard
        return Component((Mode(None, mode.law.scaled(scale)),))
    except ArithmeticError:
        return Component((Mode(None, None, chance),))
