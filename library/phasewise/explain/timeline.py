"""One mission's events as diagrams of the engine, with the probabilities that go with them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from phasewise.cells.offline import Offline
from phasewise.diagram.compiler import refined
from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT
from phasewise.diagram.join import NO_FACTORS, Check, Joiner
from phasewise.diagram.kernel import Forest, Program
from phasewise.diagram.library import Library
from phasewise.diagram.variables import Role
from phasewise.explain.conditions import Product, Subject, bits, probability_of
from phasewise.explain.limits import PastLimit
from phasewise.explain.nodes import Nodes
from phasewise.mission.definition import MissionChecker
from phasewise.mission.outcomes import checks_of
from phasewise.model.elements import Mission
from phasewise.model.laws import Floats


def opened(library: Library, node_limit: int = ANALYSIS_NODE_LIMIT) -> Library:
    """The library with a variable for each component, so that explanations name them one by one."""
    top = library.variables.items[: library.variables.top]
    if all(len(variable.names) == 1 and variable.role is not Role.MODULE for variable in top):
        return library
    return refined(library, modules=False, node_limit=node_limit)


def plain(mission: Mission) -> Mission:
    """The mission without objectives, which change no consequence, and with each duration at its mean.

    Random durations tie all components together, so that no product of their chances would be right.
    """
    phases = tuple(replace(phase, value=None, random_duration=None) for phase in mission.phases)
    return replace(mission, phases=phases, needs=None)


def has_random_durations(mission: Mission) -> bool:
    return any(phase.random_duration for phase in mission.phases)


def label(names: Sequence[str]) -> str:
    """A module has no name of its own, so it goes by its members."""
    if len(names) <= 2:
        return names[0] if len(names) == 1 else f"{{{', '.join(names)}}}"
    return f"{{{min(names)} +{len(names) - 1}}}"


class Timeline:
    """One mission's trees, placed at their times.

    Phases count from 1. Methods that build diagrams raise TooLarge past `node_limit`. Failures without any chance are
    left out of every explanation, unless `everything` is asked for.
    """

    def __init__(
        self, library: Library, mission: Mission | str, node_limit: int = ANALYSIS_NODE_LIMIT, everything: bool = False
    ) -> None:
        self.library = library
        self.mission = plain(MissionChecker(library.model).resolve(mission))
        self.node_limit = node_limit
        self.tasks = [phase.task for phase in self.mission.phases]
        self.numbers = range(1, len(self.tasks) + 1)
        self.offline = Offline(library)
        joiner = self.offline.joiner(len(self.tasks))
        self.layout = joiner.layout
        self._joiner = Joiner(library.trees, self.layout) if everything else joiner
        self.cells = self.offline.cells(self.mission.phases)
        self.subjects = [self._subject(level, everything) for level in range(len(self.layout.owner))]
        self.nodes = self.new_nodes()
        self._failed = [0]
        self._programs: dict[int, Program] = {}

    def _subject(self, level: int, everything: bool) -> Subject:
        number = int(self.layout.owner[level])
        variable = self.library.variables.items[number]
        chances = tuple(self.cells[self.span(level)].tolist())
        modes: tuple[str | None, ...] = (None,)
        if variable.role is Role.MODES:
            modes = tuple(mode.name for mode in self.library.model.components[variable.names[0]].modes)
        phase = int(self.layout.phase_of[level]) + 1 if variable.role is Role.FACTOR else None
        stride = len(chances) // len(modes)
        cells = [cell for cell, chance in enumerate(chances) if (cell + 1) % stride and (chance or everything)]
        possible = sum(1 << cell for cell in [*cells, len(chances) - 1])
        return Subject(level, label(variable.names), variable.names, modes, phase, chances, possible)

    def span(self, level: int) -> slice:
        """Where a level's cells lie in the flat table."""
        first = int(self.layout.offsets[level])
        return slice(first, first + int(self.layout.widths[level]))

    def subject_in(self, variable: int, phase: int) -> Subject:
        """The subject for a variable of the library, in a phase that counts from 0 as a check's does."""
        return self.subjects[int(self.layout.first_level[variable] + phase * self.layout.phase_step[variable])]

    def new_nodes(self) -> Nodes:
        return Nodes(Forest(2, self.node_limit), [subject.possible for subject in self.subjects])

    @cached_property
    def coherent(self) -> bool:
        trees = (self.library.fails, self.library.degrades)
        return all(kind[task].coherent for kind in trees for task in self.tasks if task in kind)

    def on_entry(self, number: int) -> Check:
        return Check(self.library.fails[self.tasks[number - 1]].diagram, number - 1, NO_FACTORS, 1)

    def at_end(self, number: int) -> Check:
        return Check(self.library.fails[self.tasks[number - 1]].diagram, number, number - 1, 1)

    def met(self, number: int) -> list[Check]:
        """The phase's tree is met if any of these holds."""
        return checks_of(self.library.fails[self.tasks[number - 1]], number - 1, number - 1, 1, 1)

    def minor_faults(self) -> list[Check]:
        trees = [(phase, self.library.degrades.get(task)) for phase, task in enumerate(self.tasks)]
        return [check for phase, tree in trees if tree for check in checks_of(tree, phase, phase, 1, 1)]

    def any_of(self, checks: Iterable[Check], nodes: Nodes | None = None) -> int:
        nodes, result = nodes or self.nodes, 0
        for check in checks:
            require_exact(check)
            placed = self._joiner.place(nodes.forest, check, self._joiner.boundaries(check))
            result = nodes.either(result, placed.lower)
        return result

    def failed_by(self, number: int) -> int:
        """The mission fails in one of its first `number` phases."""
        while len(self._failed) <= number:
            self._failed.append(self.nodes.either(self._failed[-1], self.any_of(self.met(len(self._failed)))))
        return self._failed[number]

    def failed_on_reaching(self, number: int) -> int:
        """The diagram of the mission failing before that phase, or on entering it."""
        return self.nodes.either(self.failed_by(number - 1), self.any_of([self.on_entry(number)]))

    def transition(self, number: int) -> int:
        return self.nodes.unless(self.any_of([self.on_entry(number)]), self.failed_by(number - 1))

    def in_phase(self, number: int) -> int:
        return self.nodes.unless(self.any_of([self.at_end(number)]), self.failed_on_reaching(number))

    def failure(self, number: int) -> int:
        return self.nodes.unless(self.any_of(self.met(number)), self.failed_by(number - 1))

    def degraded(self) -> int:
        return self.nodes.unless(self.any_of(self.minor_faults()), self.failed_by(len(self.tasks)))

    def program(self, event: int) -> Program:
        if event not in self._programs:
            layout = self.layout
            self._programs[event] = Program(self.nodes.forest, event, layout.offsets, layout.widths, layout.cells)
        return self._programs[event]

    def probability(self, event: int, together_with: Product = ()) -> float:
        share = probability_of(together_with)
        return share * self.program(event).outcomes(self.given(together_with))[1] if share else 0.0

    def given(self, product: Product) -> Floats:
        """The cells, given conditions that have some chance."""
        cells = self.cells.copy()
        for condition in product:
            kept = np.zeros(len(condition.subject.chances))
            kept[list(bits(condition.cells))] = 1
            span = self.span(condition.subject.level)
            cells[span] = cells[span] * kept / condition.probability
        return cells

    def too_large(self, what: str) -> str:
        return (
            f'mission "{self.mission.name}": {what} would pass the limit of {self.node_limit:,} nodes, or that on '
            "work. --node-limit raises the first."
        )


def require_exact(check: Check) -> None:
    if not check.tree.exact:
        raise PastLimit(
            "a tree of this mission passed the node limit, so it is known only between bounds and cannot be "
            "explained. Compile its model with a greater --node-limit."
        )
