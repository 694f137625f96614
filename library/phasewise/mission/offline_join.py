"""The diagrams of whole missions from their start, and of each of their phases: exact where they fit, else bounds."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from phasewise.cells.offline import Offline
from phasewise.diagram.coarsening import bounded_join
from phasewise.diagram.effort import FLIGHT_NODE_LIMIT, WorkBudget
from phasewise.diagram.join import Joined, Joiner, Step, mission_limit
from phasewise.diagram.kernel import TooLarge
from phasewise.mission.cache import JoinCache
from phasewise.mission.outcomes import IN_PHASE, NOT_REACHED, TRANSITION, checks_ahead, checks_of
from phasewise.model.laws import Floats

Result = TypeVar("Result")

_MOST_CACHED_EDGES = 4_000_000
_CLOSE_ENOUGH = 1e-3  # Bounds that are further apart are worth the memory of one more try at an exact diagram.


class OfflineDiagrams:
    """Joins diagrams, and keeps the exact ones. Bounds are fitted to the `cells` of one call, so they are not kept."""

    def __init__(self, offline: Offline, cache: JoinCache, node_limit: int, budget: WorkBudget) -> None:
        self._offline = offline
        self._cache = cache
        self._node_limit = node_limit
        self._budget = budget
        self._large: set[tuple[str, ...]] = set()  # the missions that needed the whole node limit

    def whole(self, tasks: tuple[str, ...], completed: int, cells: Floats) -> Joined:
        if (diagrams := self._cache.get((tasks, completed))) is None:
            joiner, checks = self._offline.joiner(len(tasks)), checks_ahead(self._offline.library, tasks, 0, completed)
            try:
                diagrams = joiner.join([Step(checks)], self._node_limit)
            except TooLarge:
                work, tolerance = self._budget.joining_work, self._budget.tolerance
                bounds = bounded_join(joiner, checks, self._node_limit, work, cells, tolerance)
                if mission_limit(self._node_limit) == self._node_limit or bounds.gap(cells) <= _CLOSE_ENOUGH:
                    return bounds
                try:
                    diagrams = replace(joiner, whole_limit=True).join([Step(checks)], self._node_limit)
                except TooLarge:
                    return bounds
                self._large.add(tasks)
            self._cache.put((tasks, completed), diagrams)
        return diagrams[0]

    def held(self, tasks: tuple[str, ...], whole: Joined, cells: Floats) -> list[Joined]:
        """Each phase's diagram, all at once."""
        if (diagrams := self._cache.get(tasks)) is None:
            try:
                diagrams = self._joiner(tasks).join(self._steps(tasks), self._limit(whole))
            except TooLarge:
                return self._bounds(tasks, cells)
            self._cache.put(tasks, diagrams)
        return diagrams

    def streamed(
        self, tasks: tuple[str, ...], whole: Joined, cells: Floats, read: Callable[[Joined], Result]
    ) -> list[Result]:
        """What `read` makes of each phase's diagram. Those of a long mission are in memory only one at a time."""
        if (diagrams := self._cache.get(tasks)) is not None:
            return list(map(read, diagrams))
        results, diagrams, edges = [], [], 0
        try:
            for joined in self._joiner(tasks).each(self._steps(tasks), self._limit(whole)):
                results.append(read(joined))
                edges += joined.upper.edge_count
                diagrams = [*diagrams, joined] if edges <= _MOST_CACHED_EDGES else []
        except TooLarge:
            return list(map(read, self._bounds(tasks, cells)))
        if diagrams:
            self._cache.put(tasks, diagrams)
        return results

    def _joiner(self, tasks: tuple[str, ...]) -> Joiner:
        joiner = self._offline.joiner(len(tasks))
        return replace(joiner, whole_limit=True) if tasks in self._large else joiner

    def _limit(self, whole: Joined) -> int:
        # Where the whole mission is too large, its phases together are too, so that try is kept short.
        return self._node_limit if whole.exact else min(self._node_limit, FLIGHT_NODE_LIMIT)

    def _bounds(self, tasks: tuple[str, ...], cells: Floats) -> list[Joined]:
        joiner = self._offline.joiner(len(tasks))
        return joiner.bound(self._steps(tasks), self._node_limit, self._budget.joining_work, cells)

    def _steps(self, tasks: Sequence[str]) -> list[Step]:
        trees = [self._offline.library.fails[task] for task in tasks]
        return [
            Step(
                checks_of(tree, number, number, TRANSITION, IN_PHASE),
                checks_of(tree, number, number, NOT_REACHED, NOT_REACHED) if number + 1 < len(tasks) else (),
            )
            for number, tree in enumerate(trees)
        ]
