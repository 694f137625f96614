"""The chance that the rest of the vehicle is in a state in which one failure ends the mission. Andrews (2008), sec. 6.

Each phase has a diagram that tells failure within it from failure on entry, and one walk over that diagram serves all
variables. Nothing here is conditional on the completed phases.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from phasewise.cells.offline import Offline
from phasewise.diagram.join import Joiner, Step
from phasewise.diagram.kernel import Contrast, Program, TooLarge
from phasewise.diagram.library import Library
from phasewise.diagram.variables import Ints, Role
from phasewise.importance.fates import Fates
from phasewise.importance.members import Modules, cells_of
from phasewise.mission.outcomes import IN_PHASE, NOT_REACHED, TRANSITION, checks_of
from phasewise.model.laws import Floats
from phasewise.model.polarity import negated_names

_FEW_PAIRS = 2_000_000
_PAIRS_PER_NODE = 2  # so that the pairs take about as much memory as a diagram at the node limit


class Criticality:
    """The criticality of every component and factor in every phase.

    Raises TooLarge past the node limit. `components[name][mode, j, k]` is the chance that failing in cell k, rather
    than never, makes phase j (from 0) fail: on entry if k <= j, and within it if k = j + 1. `factors[row, j]` is the
    same for a factor's presence in phase j.
    """

    def __init__(self, library: Library, tasks: Sequence[str], completed: int, fates: Fates, node_limit: int) -> None:
        offline, variables, count = Offline(library), library.variables, len(tasks)
        self._library, self._cells, self._pair_limit = library, fates.cells, _PAIRS_PER_NODE * node_limit
        self._joiner = offline.joiner(count)
        self._stride = stride = self._joiner.layout.stride
        self._tasks = tasks
        self._timed = timed = variables.row_count * stride
        self._depths = self._depth_of_rows()
        # With nothing that changes in flight, the one tree answers for both ends of the phase, however large it is.
        timeless = offline.timeless and count == 1
        self.failures = np.zeros(count)
        self.factors = np.zeros((len(variables.factors), count))
        self.components = {name: np.zeros((len(modes), count, count + 1)) for name, modes in fates.chances.items()}
        self._modules = Modules(library, fates.cells[:timed].reshape(-1, stride))
        self._rest = {name: cells_of(hazards[None])[0] for name, hazards in fates.rest.items()}
        for phase, program in enumerate(self._programs(tasks, node_limit, timeless=timeless)):
            if phase < completed:
                continue
            self.failures[phase] = sum(program.outcomes(fates.cells)[IN_PHASE:NOT_REACHED])
            self._record(self._contrasts(program, phase, TRANSITION), phase, slice(phase + 1))
            if not timeless:
                within = self._contrasts(program, phase, IN_PHASE)
                self._record(within, phase, slice(phase + 1, phase + 2))
                self.factors[:, phase] = within[timed + 2 * phase :: 2 * count, 0]
        if timeless:
            for critical in self.components.values():
                critical[:, 0, 1] = critical[:, 0, 0]

    def _programs(self, tasks: Sequence[str], node_limit: int, *, timeless: bool) -> list[Program]:
        steps = [
            Step(
                checks_of(tree, phase, phase, TRANSITION, IN_PHASE),
                checks_of(tree, phase, phase, NOT_REACHED, NOT_REACHED) if phase + 1 < len(tasks) else (),
            )
            for phase, tree in enumerate(self._library.fails[task] for task in tasks)
        ]
        joiner: Joiner = self._joiner
        if not timeless and joiner.latest is not None:
            # Birnbaum's measure asks what a failure in flight would do, even of a component that cannot have one.
            joiner = replace(joiner, latest=np.full_like(joiner.latest, self._stride))
        return [joined.upper for joined in joiner.join(steps, node_limit)]

    def _depth_of_rows(self) -> Ints:
        """How many later cells each row is contrasted with.

        If one member of a series or module keeps working, the others may still fail it in any later cell.
        """
        variables = self._library.variables
        depths = np.ones(variables.row_count, np.int32)
        for number, variable in enumerate(variables.items):
            if len(variable.names) > 1:
                depths[variables.rows[number]] = self._stride
        return depths

    def _contrasts(self, program: Program, phase: int, terminal: int) -> Floats:
        depths = np.zeros(len(self._cells), np.int32)
        by_row = depths[: self._timed].reshape(-1, self._stride)
        if terminal == TRANSITION:
            by_row[:, : phase + 1] = self._depths[:, None]
        else:
            by_row[:, phase + 1] = self._depths
            depths[self._timed + 2 * phase :: 2 * (self._stride - 2)] = 1
        contrast = Contrast(program, self._cells, self._joiner.layout.offsets, terminal)
        if terminal == TRANSITION and phase > 0:
            # An early failure can also spare this phase, by ending the mission before it.
            return contrast.table(depths, self._pair_limit)
        with suppress(TooLarge):
            return contrast.table(depths, min(_FEW_PAIRS, self._pair_limit))
        # Outside a `not`, a failure only adds ways to fail, so a difference of two probabilities is as good.
        negated = self._negated_cells(self._tasks[phase])
        parts = contrast.table(depths * negated, self._pair_limit), contrast.table(depths * ~negated, 0, True)
        table = np.zeros((len(depths), max(part.shape[1] for part in parts)))
        for part in parts:
            table[:, : part.shape[1]] += part
        return table

    def _negated_cells(self, task: str) -> NDArray[np.bool_]:
        model, variables = self._library.model, self._library.variables
        names, negated = negated_names([model.tasks[task].fails], model.gates), np.zeros(len(self._cells), np.bool_)
        for variable, row in zip(variables.items, variables.rows, strict=True):
            if not names.isdisjoint(variable.names):
                negated[row * self._stride : (row + variable.modes) * self._stride] = True
        return negated

    def _record(self, table: Floats, phase: int, cells: slice) -> None:
        """Turns the kernel's table for the top variables into each component's figures for failing in `cells`."""
        variables, stride = self._library.variables, self._stride
        for number, variable in enumerate(variables.items[: variables.top]):
            if variable.role is Role.FACTOR:
                continue
            first = variables.rows[number] * stride
            own = table[first : first + variable.modes * stride]
            if variable.role is Role.MODES:
                self.components[variable.names[0]][:, phase, cells] = own[:, 0].reshape(-1, stride)[:, cells]
                continue
            contrast = np.zeros((stride, stride))
            contrast[:, -own.shape[1] :] = own[:, ::-1]
            for series, passed in self._modules.opened(number, contrast):
                for name in variables.items[series].names:
                    self.components[name][:, phase, cells] = passed[cells] @ self._rest[name]
