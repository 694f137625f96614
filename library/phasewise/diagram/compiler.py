"""From a model to a library: find the modules, choose an order, and build each task's diagram under it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from phasewise.diagram.construction import Construction
from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT, BUDGETS, Effort, Progress
from phasewise.diagram.library import Library
from phasewise.diagram.race import FIRST_TURN, race
from phasewise.diagram.rewriting import factored
from phasewise.diagram.schemes import QUADRATIC, SCHEMES
from phasewise.diagram.subsystems import subsystems
from phasewise.diagram.tree_set import Order, TreeSet, longest_flight
from phasewise.errors import InputError, did_you_mean
from phasewise.model.elements import Model
from phasewise.model.formula import Formula

_FOR_SMALL_TREES = "largest-first"
_RACERS = ("least-cut", "fewest-new-first", "bottom-up-weights", "largest-first")
_LITTLE_TO_REMEMBER = 16
_STEPS_PER_SIMPLE_VERTEX = 30
_MOST_JOINED_BOUNDS = 200_000
_MOST_SIFTED_NODES = 300_000
_MOST_QUADRATIC_WORK = 500_000


def _silent(_: float) -> None:
    pass


def compile_model(
    model: Model,
    *,
    effort: Effort | str = Effort.QUICK,
    ordering: str | None = None,
    node_limit: int = ANALYSIS_NODE_LIMIT,
    progress: Progress = _silent,
) -> Library:
    """Compiles each task's trees under one variable order.

    The search for that order starts from the scheme named by `ordering`, or from all of them. Trees that need more
    than `node_limit` nodes are kept as bounds. `progress` is called with the fraction of the work that is done.
    """
    if ordering is not None and ordering not in SCHEMES:
        raise InputError(
            f'there is no ordering "{ordering}".{did_you_mean(ordering, SCHEMES)} They are: {", ".join(SCHEMES)}.'
        )
    tree_set, effort = TreeSet(model), Effort(effort)
    budget = BUDGETS[effort]
    racers = [ordering] if ordering else _RACERS
    # Trees that are simple, however large, are built before a better order could be found.
    steps = FIRST_TURN + _STEPS_PER_SIMPLE_VERTEX * len(tree_set.graph.vertices)
    built = race(tree_set, _orders(tree_set, [ordering or _FOR_SMALL_TREES]), node_limit, _silent, steps)
    # A better order pays only in joins and later runs, so a quick look at single trees is over once they are built.
    searching = effort is not Effort.NONE and (effort is not Effort.QUICK or longest_flight(model) > 1)

    def seeds(trees: TreeSet) -> list[Order]:
        return list(_orders(trees, racers if ordering else _affordable_schemes(trees)))

    if searching and (parts := subsystems(tree_set)):
        from phasewise.diagram.search import improve_each

        if found := race(tree_set, [improve_each(tree_set, parts, seeds, budget, progress)], node_limit, _silent):
            built, searching = found, False
    if built is None:
        tree_set = tree_set.with_graph(factored(tree_set.graph))
        built = race(tree_set, _orders(tree_set, racers), node_limit, lambda done: progress(done / 2))
    if built is None:
        from phasewise.diagram.bounding import bounded

        orders = list(_orders(tree_set, racers))
        # Joining copies a tree for each phase, so bounds that will be joined are kept smaller.
        most = node_limit if longest_flight(model) == 1 else min(node_limit, _MOST_JOINED_BOUNDS)
        built = bounded(tree_set, orders, most, budget.bounding_work, lambda done: progress((1 + done) / 2))
    elif searching and _worth_improving(effort, built):
        from phasewise.diagram.search import improve

        if order := improve(tree_set, seeds(tree_set), budget, progress):
            built = race(tree_set, [order], node_limit, _silent) or built
    progress(1.0)
    return tree_set.library(built)


def refined(
    library: Library, *, gates: Sequence[Formula] = (), modules: bool = True, node_limit: int = ANALYSIS_NODE_LIMIT
) -> Library:
    """The same model in the same order, with no search: with diagrams for `gates` too, or with no modules.

    Where a module has to be opened, its parts take its place in the order.
    """
    from phasewise.diagram.bounding import bounded

    tree_set = TreeSet(library.model, gates=gates, modules=modules)
    top = library.variables.items[: library.variables.top]
    places = {name: place for place, name in enumerate(name for variable in top for name in variable.names)}
    leaves = tree_set.shape.leaves
    first = [min(places.get(name, len(places)) for name in variable.names) for variable in tree_set.variables(leaves)]
    orders = [[leaf for _, leaf in sorted(zip(first, leaves, strict=True))]]
    built = race(tree_set, orders, node_limit, _silent)
    return tree_set.library(built or bounded(tree_set, orders, node_limit, BUDGETS[Effort.NONE].bounding_work, _silent))


def _worth_improving(effort: Effort, built: Construction) -> bool:
    """Whether the trees are small enough to sift, and for a quick search also large enough to gain from it."""
    forest, roots = built.algebra.forest, [function.lower for function in built.roots]
    nodes = forest.size(roots)
    if nodes > _MOST_SIFTED_NODES or effort is not Effort.QUICK:
        return nodes <= _MOST_SIFTED_NODES
    # A mission grows by the failures that its trees must remember, and only nodes off the all-working path do that.
    lows, on_path = [0, 1, *forest.to_array()[:, 3].tolist()], {0, 1}
    for node in roots:
        while node not in on_path:
            on_path.add(node)
            node = lows[node]
    return nodes - (len(on_path) - 2) > _LITTLE_TO_REMEMBER


def _affordable_schemes(tree_set: TreeSet) -> list[str]:
    small = len(tree_set.shape.leaves) * len(tree_set.graph.vertices) <= _MOST_QUADRATIC_WORK
    return [name for name in dict.fromkeys([_FOR_SMALL_TREES, *_RACERS, *SCHEMES]) if small or name not in QUADRATIC]


def _orders(tree_set: TreeSet, schemes: Iterable[str]) -> Iterator[Order]:
    seen = set()
    for name in schemes:
        if (order := tuple(SCHEMES[name](tree_set.shape))) not in seen:
            seen.add(order)
            yield order


@dataclass(frozen=True)
class Comparison:
    """Nodes in the task trees and in the longest mission, as the scheme leaves them and after the search from it.

    None stands for more than the node limit.
    """

    scheme: str
    trees: int | None
    mission: int | None
    trees_searched: int | None
    mission_searched: int | None


def compare_orderings(model: Model, effort: Effort, node_limit: int) -> Iterator[Comparison]:
    from phasewise.diagram.search import improve, probe, probe_sequences

    tree_set = TreeSet(model)
    longest = probe_sequences(model, longest_flight(model))[:1]
    budget = BUDGETS[effort]

    def sizes(order: Order) -> tuple[int | None, int | None]:
        built = race(tree_set, [order], node_limit, _silent)
        if built is None:
            return None, None
        joined = probe(tree_set, order, longest, node_limit)
        return built.algebra.forest.size([f.lower for f in built.roots]), joined.nodes if joined else None

    for name, scheme in SCHEMES.items():
        order = scheme(tree_set.shape)
        seeded = sizes(order)
        better = improve(tree_set, [order], replace(budget, good_enough=0), _silent) if seeded[0] else None
        yield Comparison(name, *seeded, *(sizes(better) if better else seeded))
