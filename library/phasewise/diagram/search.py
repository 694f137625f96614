"""Finds one variable order that keeps whole missions small.

A component whose effect is still open doubles a single tree, but multiplies an n-phase mission by up to n + 1. So an
order is judged on probe missions: short ones first, which are cheap to sift even from a poor start, then longer ones.
"""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from random import Random

import numpy as np

from phasewise.diagram.algebra import Algebra
from phasewise.diagram.effort import Progress, WorkBudget
from phasewise.diagram.graph import Kind
from phasewise.diagram.join import Check, Joiner
from phasewise.diagram.kernel import Forest, Layer, TooLarge, layers_of
from phasewise.diagram.sifting import Sifter
from phasewise.diagram.tree_set import Order, TreeSet, longest_flight
from phasewise.diagram.variables import Layout, Role, Variables
from phasewise.model.elements import Model

_PROBE_NODE_LIMIT = 1_500_000
_MOST_REPEATS = 4
_ENTRY_LIMIT = 30_000_000


@dataclass(frozen=True)
class Probe:
    """Some task sequences, joined under `order`."""

    units: Sequence[tuple[int, ...]]
    forest: Forest
    roots: list[int]
    layout: Layout
    nodes: int

    @property
    def order(self) -> Order:
        return [leaf for unit in self.units for leaf in unit]

    def sifter(self, fixed: int) -> Sifter:
        """A sifter that leaves the last `fixed` units where they are."""
        levels = np.array(self.forest.levels(self.roots), np.int32)
        layers: list[list[Layer]] = [[] for _ in self.units]
        runs = _runs(self.units)
        made = layers_of(self.forest, self.roots, levels, self.layout.widths[levels], _ENTRY_LIMIT)
        for owner, layer in zip(self.layout.owner[levels], made, strict=True):
            layers[runs[owner]].append(layer)
        return Sifter([(unit, tuple(own)) for unit, own in zip(self.units, layers, strict=True)], fixed)


def _runs(units: Sequence[tuple[int, ...]]) -> list[int]:
    return [number for number, unit in enumerate(units) for _ in unit]


def probe_sequences(model: Model, phases: int) -> list[list[str]]:
    """The longest mission thinned out to `phases`, and the tasks that this leaves out, so that each has its say."""
    missions = sorted(([phase.task for phase in m.phases] for m in model.missions.values()), key=len, reverse=True)
    longest = missions[0] if missions else list(model.tasks)
    picks = np.linspace(0, len(longest) - 1, min(phases, len(longest))).round().astype(int)
    main = [longest[pick] for pick in picks]
    others = [task for task in dict.fromkeys([*(t for m in missions for t in m), *model.tasks]) if task not in main]
    count = -(-len(others) // phases)
    return [main, *(others[first::count] for first in range(count))]


def _repeats(tree_set: TreeSet, phases: int) -> list[list[str]]:
    """Tasks with several factors, each flown again and again.

    Factors that stay open together double a diagram with every phase that has them. A survey of many legs has far more
    such phases than any probe, so these make up for it.
    """
    if phases <= 3:
        return []
    leaves, supports = tree_set.shape.leaves, tree_set.shape.supports
    factors = sum(1 << bit for bit, variable in enumerate(tree_set.variables(leaves)) if variable.role is Role.FACTOR)
    used = {task: supports[tree_set.graph.roots[root]] & factors for task, root in tree_set.fails.items()}
    tasks = sorted((task for task in used if used[task].bit_count() > 1), key=lambda task: -used[task].bit_count())
    distinct = list({used[task]: task for task in reversed(tasks)}.values())[::-1]
    return [[task] * min(phases, 6) for task in distinct[:_MOST_REPEATS]]


def probe(tree_set: TreeSet, order: Order, sequences: Sequence[Sequence[str]], node_limit: int) -> Probe | None:
    """The sequences joined under `order`, or None if that takes more than `node_limit` nodes."""
    trees, forest = Forest(2, node_limit), Forest(3, node_limit)
    trees.step_limit = forest.step_limit = 4 * node_limit
    # Sifting moves one unit at a time, so each keeps its levels together.
    units = tree_set.units(order)
    order = [leaf for unit in units for leaf in unit]
    layout = Layout(Variables(tree_set.variables(order), len(order)), 0, max(map(len, sequences)), runs=_runs(units))
    joiner, roots = Joiner(trees, layout), []
    try:
        construction = tree_set.construction(order, Algebra(trees))
        construction.run()
        diagrams = construction.roots
        for tasks in sequences:
            checks = [
                Check(diagrams[role[task]], phase, phase, outcome)
                for phase, task in enumerate(tasks)
                for role, outcome in ((tree_set.fails, 2), (tree_set.degrades, 1))
                if task in role
            ]
            roots.append(joiner.worst(Algebra(forest), checks).lower)
    except TooLarge:
        return None
    roots = forest.keep(roots)
    return Probe(units, forest, roots, layout, forest.count - forest.terminals)


def improve(
    tree_set: TreeSet, seeds: Sequence[Order], budget: WorkBudget, progress: Progress, last: Collection[int] = ()
) -> Order | None:
    """The best order found from these seeds, or None if not even their single trees are small enough to sift.

    The leaves in `last`, which must be whole groups of partners, stay at the end.
    """
    random, total, done = Random(0), sum(stage.orders * stage.work for stage in budget.stages), 0
    orders: list[Order] = [sorted(seed, key=last.__contains__) for seed in seeds]
    best = None
    fixed = len(tree_set.units(list(last)))

    def report(work: int) -> None:
        nonlocal done
        done += work
        progress(min(done / total, 1.0))

    def sift(probes: Sequence[Probe], work: int) -> list[Order]:
        sifters = []
        for candidate in probes:
            try:
                sifters.append(candidate.sifter(fixed))
            except TooLarge:
                continue
            sifters[-1].improve(work, random, report)
        return [sifter.order for sifter in sorted(sifters, key=lambda sifter: sifter.size)]

    for stage in budget.stages:
        phases = min(stage.phases, longest_flight(tree_set.model))
        probes = _smallest(tree_set, orders, phases, stage.orders, budget.good_enough)
        if not probes and best is None and phases > 1:
            orders = sift(_smallest(tree_set, orders, 1, stage.orders, 0), stage.work)
            best = next(iter(orders), None)
            probes = _smallest(tree_set, orders, phases, stage.orders, 0)
        if not probes:
            break
        if probes[0].nodes <= budget.good_enough:
            return probes[0].order
        orders = sift(probes, stage.work) or [probes[0].order]
        best = orders[0]
    return best


def _smallest(tree_set: TreeSet, orders: Sequence[Order], phases: int, count: int, good_enough: int) -> list[Probe]:
    sequences = probe_sequences(tree_set.model, phases) + _repeats(tree_set, phases)
    # Poor orders cost the most to probe, so all get a low limit first.
    for most in (_PROBE_NODE_LIMIT // 64, _PROBE_NODE_LIMIT // 8, _PROBE_NODE_LIMIT):
        probes: list[Probe] = []
        for order in orders:
            # Building makes several times the nodes that it keeps. An order that needs far more has lost already.
            limit = min(most, 10 * probes[-1].nodes + 2000) if len(probes) == count else most
            if found := probe(tree_set, order, sequences, limit):
                probes = sorted([*probes, found], key=lambda candidate: candidate.nodes)[:count]
                if found.nodes <= good_enough:
                    return probes
        if len(probes) == min(count, len(orders)):
            break
    return probes


def improve_each(
    whole: TreeSet,
    parts: Sequence[TreeSet],
    seeds: Callable[[TreeSet], Sequence[Order]],
    budget: WorkBudget,
    progress: Progress,
) -> Order:
    """An order that takes the subsystems one by one, and then the factors that they share.

    Subsystems of the same structure are searched once.
    """
    uses = Counter(key for part in parts for key in part.keys(part.shape.leaves))
    shared = {
        key
        for group in whole.partners.values()
        if any(uses[key] > 1 for key in whole.keys(group))
        for key in whole.keys(group)
    }

    def report(number: int, done: float) -> None:
        progress((number + done) / len(parts))

    found: dict[object, Order] = {}
    keys: list[int] = []
    for number, part in enumerate(parts):
        leaves = part.shape.leaves
        last = {leaf for leaf, key in zip(leaves, part.keys(leaves), strict=True) if key in shared}
        gates = tuple(
            (kind, frozenset(Counter(inputs).items()), 0 if kind is Kind.LEAF else argument)
            for kind, inputs, argument in part.graph.vertices
        )
        kinds = tuple((variable.role, variable.modes) for variable in part.variables(leaves))
        if (structure := (gates, tuple(part.graph.roots), kinds, frozenset(last))) not in found:
            starts = seeds(part)
            found[structure] = improve(part, starts, budget, partial(report, number), last) or starts[0]
        keys += part.keys(found[structure])
    place = {key: number for number, key in enumerate(keys)}
    leaves = whole.shape.leaves
    ranks = [(key in shared, place.get(key, -1)) for key in whole.keys(leaves)]
    order = [leaf for _, leaf in sorted(zip(ranks, leaves, strict=True))]
    return [leaf for unit in whole.units(order) for leaf in unit]
