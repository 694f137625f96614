"""A model made ready for compiling: its trees over numbered variables, in no order yet."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property

from phasewise.diagram.algebra import Algebra
from phasewise.diagram.construction import Construction
from phasewise.diagram.graph import Graph, Kind, graph_of
from phasewise.diagram.kernel import Forest
from phasewise.diagram.library import Library, Tree
from phasewise.diagram.modules import decompose
from phasewise.diagram.schemes import Shape, largest_first
from phasewise.diagram.variables import Role, Variable, Variables
from phasewise.model.elements import Component, Model
from phasewise.model.formula import Formula
from phasewise.model.laws import ByPhase, Chance

Order = Sequence[int]  # leaves of `TreeSet.graph`, first level first


class TreeSet:
    """The tasks' trees as one graph over variables. Each of `gates` is a root too, so no module swallows it."""

    def __init__(self, model: Model, *, gates: Sequence[Formula] = (), modules: bool = True) -> None:
        self.model = model
        formulas = [task.fails for task in model.tasks.values()]
        self.fails = {name: root for root, name in enumerate(model.tasks)}
        self.degrades: dict[str, int] = {}
        for name, task in model.tasks.items():
            if task.degrades is not None:
                self.degrades[name] = len(formulas)
                formulas.append(task.degrades)
        self.gates = {gate: root for root, gate in enumerate(gates, len(formulas))}
        formulas += gates
        self._parts = decompose(model, *graph_of(model, formulas), modules=modules)
        self.graph = self._parts.trees
        self.shape = Shape(self.graph)

    def with_graph(self, graph: Graph) -> "TreeSet":
        """The same tasks with other trees, over some of the same variables. Their leaves have other numbers."""
        other = copy(self)
        vars(other).pop("partners", None)
        other.graph, other.shape = graph, Shape(graph)
        return other

    def keys(self, order: Order) -> list[int]:
        """What the leaves stand for, in numbers that `with_graph` keeps."""
        return [self.graph.vertices[leaf].argument for leaf in order]

    def variables(self, order: Order) -> list[Variable]:
        return [self._parts.variables[key] for key in self.keys(order)]

    @cached_property
    def partners(self) -> dict[int, tuple[int, ...]]:
        """For each leaf that is a factor, its group: the factors that do harm together, directly or through others."""
        leaves, supports = self.shape.leaves, self.shape.supports
        groups = [
            supports[leaf] for leaf, v in zip(leaves, self.variables(leaves), strict=True) if v.role is Role.FACTOR
        ]
        factors = sum(groups)
        for number, (kind, inputs, _) in enumerate(self.graph.vertices):
            if kind is not Kind.OR and sum(bool(supports[child] & factors) for child in inputs) > 1:
                together = sum(group for group in groups if group & supports[number])
                groups = [together, *(group for group in groups if not group & together)]
        members = [tuple(leaf for leaf in leaves if supports[leaf] & group) for group in groups]
        return {leaf: group for group in members for leaf in group}

    def units(self, order: Order) -> list[tuple[int, ...]]:
        """The order as runs that must stay together. Partners are gathered at the place of the last of them."""
        backwards = dict.fromkeys(self.partners.get(leaf, (leaf,)) for leaf in reversed(order))
        return list(reversed(backwards))

    def construction(self, order: Order, algebra: Algebra) -> Construction:
        return Construction(self.graph, order, [variable.modes for variable in self.variables(order)], algebra)

    def library(self, finished: Construction) -> Library:
        keys = self.keys(finished.order)
        module_trees, module_roots = Forest(), {}
        for number, key in enumerate(keys):  # the list grows by each module's inputs
            if (definition := self._parts.definitions.get(key)) is not None:
                order = largest_first(Shape(definition))
                module = Construction(definition, order, [1] * len(order), Algebra(module_trees), len(keys))
                module.run(collect=False)
                module_roots[number] = module.roots[0].lower
                keys += [definition.vertices[leaf].argument for leaf in order]
        coherent = self.graph.coherent
        diagrams = finished.algebra.keep(finished.roots)
        trees = [Tree(diagram, coherent[root]) for diagram, root in zip(diagrams, self.graph.roots, strict=True)]
        return Library(
            self.model,
            Variables([self._parts.variables[key] for key in keys], len(finished.order)),
            finished.algebra.forest,
            {task: trees[root] for task, root in self.fails.items()},
            {task: trees[root] for task, root in self.degrades.items()},
            {gate: trees[root] for gate, root in self.gates.items()},
            module_trees,
            dict(zip(module_roots, module_trees.keep(list(module_roots.values())), strict=True)),
        )

    def rough_cells(self) -> dict[int, list[float]]:
        """For each leaf, about how likely each mode is by the end of the longest mission, and then "working".

        They only say where bounds should be close, so no result depends on their being right.
        """
        missions = self.model.missions.values()
        horizon = max((sum(phase.duration for phase in mission.phases) for mission in missions), default=0.0) or 3600.0
        chances: dict[int, list[float]] = {}
        for key, variable in self._parts.variables.items():  # a module comes after its inputs
            if variable.role is Role.MODULE:
                chances[key] = [_rough_chance(self._parts.definitions[key], chances)]
                continue
            if variable.role is Role.FACTOR:
                law = self.model.factors[variable.names[0]]
                found = [law.probability if isinstance(law, Chance) else law.rate * horizon]
            else:
                found = [x for name in variable.names for x in _rough_modes(self.model.components[name], horizon)]
            found = found if variable.role is Role.MODES else [sum(found)]
            chances[key] = [chance / max(sum(found), 1.0) for chance in found]
        by_leaf = {leaf: chances[self.graph.vertices[leaf].argument] for leaf in self.graph.leaves()}
        return {leaf: [*modes, max(1 - sum(modes), 0.0)] for leaf, modes in by_leaf.items()}


def longest_flight(model: Model) -> int:
    """How many phases a mission may be expected to have. Without missions, a planner will send some."""
    return max((len(mission.phases) for mission in model.missions.values()), default=12)


def _rough_modes(component: Component, horizon: float) -> list[float]:
    import numpy as np

    chances = []
    for mode in component.modes:
        if mode.law is None or isinstance(mode.law, ByPhase):
            later = sum(mode.law.chances) if mode.law else 0.0
        else:
            later = min(float(mode.law.cumulative_hazard(np.array([component.age]), np.array([horizon]))[0]), 1.0)
        chances.append(mode.probability + later)
    return chances


def _rough_chance(definition: Graph, chances: dict[int, list[float]]) -> float:
    inputs = [chances[definition.vertices[leaf].argument][0] for leaf in definition.leaves()]
    return Shape(definition).chances(inputs, 1.0)[definition.roots[0]]
