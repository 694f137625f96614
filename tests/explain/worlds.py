"""Every way that a random mission can go, weather included, and what an explanation's text claims about each."""

import re
from functools import cache
from itertools import product
from math import fsum

import numpy as np
import pytest

from phasewise.diagram.compiler import compile_model
from phasewise.explain.notation import notation
from phasewise.explain.timeline import Timeline, opened
from phasewise.formats.reader import model_from_mapping
from tests.mission.enumeration import Histories, weathers
from tests.mission.random_models import random_model
from tests.reference import library


def exactly(value):
    return pytest.approx(value, rel=1e-9, abs=0)


def compiled(data):
    return compile_model(model_from_mapping({"format": 1, "name": "test", **data}), effort="none")


def mission_of(trees, components, **more):
    """The data of a model that flies these trees for an hour each."""
    return {
        "components": {name: {"rate": "0.1/h"} for name in components},
        "tasks": {f"t{n}": {"fails": tree} for n, tree in enumerate(trees, 1)},
        "missions": {"mission": {"phases": [{"task": f"t{n + 1}", "duration": "1 h"} for n in range(len(trees))]}},
        **more,
    }


@cache
def paper(name, mission=None):
    found = opened(library(name))
    return Timeline(found, mission or next(iter(found.model.missions)))


def spelled(products, **options):
    """As a set in which the order of terms plays no part."""
    return {frozenset(notation(each, **options).split()) for each in products}


def written(*products):
    return {frozenset(text.split()) for text in products}


class World:
    """Its arrays have a row for each course of the weather, and a column for each history of the components."""

    def __init__(self, data):
        self.data = data
        self.phases = data["missions"]["mission"]["phases"]
        self.histories = Histories(data, self.phases)
        self.skies = list(product(*(weathers(data, phase) for phase in self.phases)))
        self.chance = np.outer([np.prod([p for _, p in sky]) for sky in self.skies], self.histories.chance)
        self.transition, self.in_phase, self.met = [], [], []
        self.failed, minor = self.everywhere(False), self.everywhere(False)
        for number, phase in enumerate(self.phases):
            task = data["tasks"][phase["task"]]
            on_entry, at_end = self.holds(task["fails"], number), self.holds(task["fails"], number + 1, number)
            self.transition.append(on_entry & ~self.failed)
            self.in_phase.append(at_end & ~on_entry & ~self.failed)
            self.met.append(on_entry | at_end)
            self.failed = self.failed | on_entry | at_end
            lost = task.get("degrades", "false")
            minor = minor | self.holds(lost, number) | self.holds(lost, number + 1, number)
        self.degraded = minor & ~self.failed
        self.library = compiled(data)
        self.timeline = Timeline(opened(self.library), "mission")

    def everywhere(self, value):
        return np.full(self.chance.shape, value)

    def holds(self, tree, boundary, phase=None):
        present = [() if phase is None else sky[phase][0] for sky in self.skies]
        rows = {each: self.histories.holds(tree, boundary, each) for each in set(present)}
        return np.array([rows[each] for each in present])

    def probability(self, where):
        return fsum(self.chance[where])

    def where(self, conditions):
        """It reads the notation, so that the text that users see is under test too."""
        result = self.everywhere(True)
        for group in re.findall(r"\([^)]*\)|\S+", notation(conditions)):
            result &= np.logical_or.reduce([self._term(term) for term in group.strip("()").split(" + ")])
        return result

    def _term(self, text):
        if text == "1":
            return self.everywhere(True)
        negated, name, mode, first, last = re.fullmatch(r"(~?)(\w+)(?:\.(\w+))?\[(\d+)(?:-(\d+))?\]", text).groups()
        if name in self.data["factors"]:
            occurs = np.array([[name in sky[int(first) - 1][0]] for sky in self.skies])
        else:
            when = self.histories.when[name]
            occurs = (int(first) <= when) & (when <= int(last or first))
            occurs = occurs & (self.histories.mode[name] == mode) if mode else occurs
        return self.everywhere(bool(negated)) ^ occurs

    def consequence(self, consequence):
        if consequence.kind != "failed":
            return self.degraded if consequence.kind == "minor" else ~self.failed & ~self.degraded
        if consequence.phase is None:
            return self.failed
        return self.transition[consequence.phase - 1] | self.in_phase[consequence.phase - 1]


@cache
def world(seed):
    return World(random_model(seed, components=3, phases=3))


SEEDS = range(80)
