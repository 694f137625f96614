"""Joining and quantifying a new mission, against CUDD building its Esary-Ziehms expansion in the same order.

CUDD has a variable for each component and phase. It is timed on building alone: declaring the variables and
computing the probability, which here is a walk in Python, are left out. That walk checks the result. It gets no
modules, so Phasewise is timed both without and with its own.
"""

import sys
from functools import cache, partial, reduce
from itertools import pairwise
from math import expm1, isclose
from operator import and_, or_
from random import Random
from statistics import median

from benchmarks.measuring import Row, compiled, faster, timed
from phasewise.cells.lifetime import component_chances
from phasewise.diagram.compiler import refined
from phasewise.evidence.situation import Situation
from phasewise.mission.assessor import Assessor
from phasewise.model.formula import Event, Operator
from phasewise.model.laws import Chance

try:
    from dd import cudd
except ImportError:
    cudd = None


class Expansion:
    def __init__(self, library, phases):
        self.model, self.phases = library.model, phases
        self.chances, self.columns = {}, {}
        for variable in library.variables.items[: library.variables.top]:
            for name in variable.names:
                (self._add_factor if name in self.model.factors else self._add_component)(name)
        self.bdd = cudd.BDD()
        self.bdd.configure(reordering=False)
        self.bdd.declare(*self.chances)

    def _add_factor(self, name):
        law = self.model.factors[name]
        for number, phase in enumerate(self.phases, 1):
            by_rate = None if isinstance(law, Chance) else -expm1(-law.rate * phase.duration)
            self.chances[f"{name}@{number}"] = law.probability if by_rate is None else by_rate

    def _add_component(self, name):
        chances, _ = component_chances(self.model.components[name], self.phases)
        by_column = chances.sum(axis=0)
        if len(chances) > 1:  # two constant rates, so the mode is independent of the time
            self.chances[f"{name}@mode"] = chances[0].sum() / by_column.sum()
        self.columns[name] = [column for column, chance in enumerate(by_column) if chance]
        for column in self.columns[name]:
            self.chances[f"{name}@{column}"] = by_column[column] / (1 - by_column[:column].sum())

    def build(self):
        """The mission fails; and it does not, but is degraded."""
        bdd, model = self.bdd, self.model

        @cache
        def failed(name, boundary):
            earlier = failed(name, boundary - 1) if boundary else bdd.false
            return earlier | bdd.var(f"{name}@{boundary}") if boundary in self.columns[name] else earlier

        @cache
        def event(name, mode, boundary):
            if name in model.gates:
                return tree(model.gates[name], boundary)
            if name in model.factors:
                return bdd.var(f"{name}@{boundary}")
            if mode is None:
                return failed(name, boundary)
            first = bdd.var(f"{name}@mode")
            return failed(name, boundary) & (first if mode == model.components[name].modes[0].name else ~first)

        def tree(formula, boundary):
            if isinstance(formula, Event):
                return event(formula.name, formula.mode, boundary)
            # Lowest first, as our own compiler does it, which is several times quicker for CUDD too.
            inputs = sorted((tree(child, boundary) for child in formula.inputs), key=lambda node: -node.level)
            if formula.operator is not Operator.ATLEAST:
                return reduce(or_ if formula.operator is Operator.OR else and_, inputs)
            reached = [bdd.true] + [bdd.false] * formula.threshold
            for operand in inputs:
                reached[1:] = [this | (operand & fewer) for fewer, this in pairwise(reached)]
            return reached[-1]

        fails = degrades = bdd.false
        for boundary, phase in reversed(list(enumerate(self.phases, 1))):
            task = model.tasks[phase.task]
            fails |= tree(task.fails, boundary)
            if task.degrades:
                degrades |= tree(task.degrades, boundary)
        return fails, degrades & ~fails

    def probability(self, root):
        known = {int(self.bdd.true): (1.0, 0.0)}

        def both(node):
            if node.negated:
                return both(~node)[::-1]
            if int(node) not in known:
                p, high, low = self.chances[node.var], both(node.high), both(node.low)
                known[int(node)] = p * high[0] + (1 - p) * low[0], p * high[1] + (1 - p) * low[1]
            return known[int(node)]

        return both(root)[0]


def compare(flat, library, phases, check):
    """The times of Phasewise without modules, of Phasewise with them, and of CUDD."""
    ours = [timed(partial(Assessor(each).assess, Situation(), [phases])) for each in (flat, library)]
    expansion = Expansion(flat, phases)
    peer, roots = timed(expansion.build)
    if check:
        failure, degraded = map(expansion.probability, roots)
        for _, assessment in ours:
            assert isclose(assessment.risks[0].failure, failure, rel_tol=1e-9)
            assert isclose(assessment.risks[0].degraded, degraded, rel_tol=1e-9)
    return ours[0][0], ours[1][0], peer


def rows():
    if cudd is None:
        yield Row("Joining: dd.cudd is not available on this platform")
        return
    sys.setrecursionlimit(20_000)
    for name in ("uav_small", "uav_large"):
        library = compiled(name)
        delivery = library.model.missions["delivery"].phases
        # The order was found with `delivery` in view, so the others are missions that the compiler never saw.
        missions = [delivery] + [Random(seed).sample(delivery, 12) for seed in range(8)]
        ours = with_modules = peer = 0
        flat = refined(library, modules=False)
        for phases in missions:
            times = [compare(flat, library, phases, check=repeat == 0) for repeat in range(3)]
            medians = [median(column) / len(missions) for column in zip(*times, strict=True)]
            ours, with_modules, peer = ours + medians[0], with_modules + medians[1], peer + medians[2]
        measure = f"Join and quantify 12 new phases, {name}"
        yield faster(f"{measure}, both without modules", ours, "CUDD", peer, 4)
        yield faster(f"{measure}, with modules, which CUDD is not given", with_modules, "CUDD", peer, 4)
