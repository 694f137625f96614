"""Prescott et al. (2009): each task has a BDD in an order of its own, and a phase's failure is a chain of them.

A path leaves every earlier phase's diagram at 0 and reaches 1 in the phase's own. Paths are disjoint, so they add up
to the phase's failure. Their number grows exponentially with the phases, which is why the engine works otherwise.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count, product
from math import prod

from phasewise.diagram.algebra import Algebra
from phasewise.diagram.construction import Construction
from phasewise.diagram.join import NO_FACTORS, Check
from phasewise.diagram.kernel import Forest, TooLarge
from phasewise.diagram.schemes import SCHEMES, Shape
from phasewise.explain.conditions import Condition, Product, Subject, bits, probability_of, simplified
from phasewise.explain.limits import limited
from phasewise.explain.nodes import Nodes, timeless
from phasewise.explain.structure import Structure, require_scheme
from phasewise.explain.timeline import Timeline, require_exact

MOST_TRACED = 5_000  # up to here, every path is traced
_MOST_OWN_NODES = 2_000
_MOST_LINKED_NODES = 100_000
_SEARCH_STEPS = 150_000


@dataclass(frozen=True, slots=True)
class Path:
    """A path that contradicts itself vanishes, and has no `simplified` form. `number` is its place among all."""

    number: int | None
    traced: Product
    simplified: Product | None
    probability: float


@dataclass(frozen=True, slots=True)
class PhasePaths:
    """The paths through one phase's chain of diagrams.

    `vanished` is known only if all were traced. Unless `ranked`, a path that is not listed may be likelier.
    """

    phase: int
    probability: float
    count: int
    vanished: int | None
    paths: tuple[Path, ...]
    ranked: bool


@dataclass(frozen=True, slots=True)
class _Diagram:
    """A diagram's nodes, for tracing its paths."""

    nodes: Nodes
    root: int
    variables: Sequence[int]  # of the library, by level


class _ChainedDiagram:
    """One diagram of a chain, at its time in the mission. It must end at the terminal `check.when`."""

    def __init__(self, timeline: Timeline, diagram: _Diagram, check: Check) -> None:
        self.steps: dict[int, list[tuple[Product, int]]] = {}
        self.count = {0: int(not check.when), 1: int(check.when)}
        self.best = {terminal: float(paths) for terminal, paths in self.count.items()}
        self.root = diagram.root
        if diagram.nodes.forest.size([diagram.root]) > _MOST_LINKED_NODES:
            raise TooLarge
        self._add(timeline, diagram, check, diagram.root)

    def _add(self, timeline: Timeline, diagram: _Diagram, check: Check, node: int) -> None:
        if node in self.count:
            return
        level, branches = diagram.nodes.branches(node)
        subject = timeline.subject_in(diagram.variables[level], max(check.phase, 0))
        steps: list[tuple[Product, int]] = []
        for modes, child in branches:
            cells = _cells(
                subject, modes, NO_FACTORS if subject.phase and check.phase == NO_FACTORS else check.boundary
            )
            if cells:
                self._add(timeline, diagram, check, child)
                if self.count[child]:
                    steps.append((() if cells == subject.possible else (Condition(subject, cells),), child))
        self.steps[node] = steps
        self.count[node] = sum(self.count[child] for _, child in steps)
        self.best[node] = max((probability_of(step) * self.best[child] for step, child in steps), default=0.0)

    def paths(self, node: int) -> list[Product]:
        if node < 2:
            return [()] * self.count[node]
        return [step + rest for step, child in self.steps[node] for rest in self.paths(child)]


def _cells(subject: Subject, modes: int, boundary: int) -> int:
    """The cells in which the subject is, at `boundary`, in one of these states: its modes, and then "working"."""
    working = len(subject.modes)
    if boundary == NO_FACTORS:
        return subject.possible if modes >> working else 0
    cells = subject.failed_by(boundary, [mode for mode in bits(modes) if mode < working])
    return subject.possible & (cells | ~subject.failed_by(boundary) if modes >> working else cells)


class Paths:
    """A task's diagram is ordered by `scheme`, or as in the library where that would make it large."""

    def __init__(self, timeline: Timeline, scheme: str = "top-down") -> None:
        require_scheme(scheme)
        self._timeline = timeline
        self._scheme = scheme
        self._structure = Structure(timeline.library)
        self._diagrams: dict[str, _Diagram] = {}
        self._links: dict[Check, _ChainedDiagram] = {}

    def of_phase(self, number: int, limit: int = 20) -> PhasePaths:
        timeline = self._timeline
        with limited(timeline.too_large("its paths")):
            chain = [self._link(j, check, False) for j in range(1, number) for check in timeline.met(j)]
            chains = []
            for check in timeline.met(number):
                chains.append([*chain, self._link(number, check, True)])
                chain.append(self._link(number, check, False))
            sizes = [prod(link.count[link.root] for link in links) for links in chains]
            chains = [links for links, size in zip(chains, sizes, strict=True) if size]
            total, probability = sum(sizes), timeline.probability(timeline.failure(number))
            if total > max(MOST_TRACED, limit):
                return PhasePaths(number, probability, total, None, *_search(chains, limit))
            paths = [_path(place, traced) for place, traced in enumerate(_trace(chains), 1)]
        vanished = sum(path.simplified is None for path in paths)
        if total > limit:
            paths = sorted(paths, key=lambda path: -path.probability)[:limit]
        return PhasePaths(number, probability, total, vanished, tuple(paths), True)

    def _link(self, number: int, check: Check, when: bool) -> _ChainedDiagram:
        require_exact(check)
        check, task = check._replace(when=when), self._timeline.tasks[number - 1]
        if task not in self._diagrams:
            self._diagrams[task] = self._diagram(task)
        if check not in self._links:
            self._links[check] = _ChainedDiagram(self._timeline, self._diagrams[task], check)
        return self._links[check]

    def _diagram(self, task: str) -> _Diagram:
        library, graph = self._timeline.library, self._structure.graph(task)
        order = SCHEMES[self._scheme](Shape(graph))
        variables = [graph.vertices[leaf].argument for leaf in order]
        modes = library.variables.modes[variables].tolist()
        with suppress(TooLarge):
            built = Construction(graph, order, modes, Algebra(Forest(2, _MOST_OWN_NODES)))
            built.run(collect=False)
            return _Diagram(timeless(built.algebra.forest, modes), built.roots[0].lower, variables)
        nodes = timeless(library.trees, library.variables.modes.tolist())
        return _Diagram(nodes, library.fails[task].diagram.lower, range(library.variables.top))


def _trace(chains: Sequence[Sequence[_ChainedDiagram]]) -> Iterator[Product]:
    for links in chains:
        for parts in product(*(link.paths(link.root) for link in links)):
            yield tuple(condition for part in parts for condition in part)


def _path(number: int | None, traced: Product) -> Path:
    simple = simplified(traced)
    return Path(number, traced, simple, 0.0 if simple is None else probability_of(simple))


# A chain, the place of a link in it, a node of that link, and the conditions so far.
_Start = tuple[Sequence[_ChainedDiagram], int, int, Product]


def _search(chains: Sequence[Sequence[_ChainedDiagram]], limit: int) -> tuple[tuple[Path, ...], bool]:
    """Follows the most promising start to its end, and keeps the branches that it passes for later.

    It works back from the failing phase, which holds the unlikely events. A start's probability bounds its paths'.
    """
    tick, steps, floor, best = count(), 0, 0.0, list[Path]()
    waiting: list[tuple[float, int, _Start]] = [
        (-1.0, next(tick), (links, len(links) - 1, links[-1].root, ())) for links in chains
    ]
    while waiting and -waiting[0][0] > floor and steps < _SEARCH_STEPS + 1_000 * limit:
        links, place, node, so_far = heappop(waiting)[2]
        state = {condition.subject: condition.cells for condition in simplified(so_far) or ()}
        probability = prod((subject.chance(cells) for subject, cells in state.items()), start=1.0)
        steps += len(so_far) // 4
        while place >= 0 and probability > floor:
            if node < 2:
                place -= 1
                node = links[place].root
                continue
            steps += 1
            ways = []
            for step, child in links[place].steps[node]:
                after = probability
                for condition in step:
                    before = state.get(condition.subject, condition.subject.possible)
                    after *= condition.subject.chance(before & condition.cells) / condition.subject.chance(before)
                ways.append((after * (links[place].best[child] if place == len(links) - 1 else 1), after, step, child))
            ways.sort(key=lambda way: -way[0])
            for bound, _, step, child in ways[1:]:
                if bound > floor:
                    heappush(waiting, (-bound, next(tick), (links, place, child, so_far + step)))
            _, probability, step, node = ways[0]
            so_far += step
            for condition in step:
                state[condition.subject] = state.get(condition.subject, condition.subject.possible) & condition.cells
        if probability > floor:
            best = sorted([*best, _path(None, so_far)], key=lambda path: -path.probability)[:limit]
            floor = best[-1].probability if len(best) == limit else 0.0
    return tuple(best), not waiting or -waiting[0][0] <= floor
