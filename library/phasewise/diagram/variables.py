"""What a diagram's variables stand for, and where their probabilities lie in a mission's flat table of cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any

# numpy is imported where it is used, since a tree of plain probabilities needs none of these arrays.
if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Ints = NDArray[np.int32]
    Flags = NDArray[np.bool_]
else:
    Ints = Flags = Any


class Role(StrEnum):
    SERIES = "series"  # any of its components has failed, in any mode
    MODES = "modes"  # one component, whose modes the trees tell apart
    FACTOR = "factor"
    MODULE = "module"  # a coherent function of variables that appear nowhere else


@dataclass(frozen=True, slots=True)
class Variable:
    """What one level of the trees asks about. `names` are its factor or components; a module has all under it."""

    role: Role
    names: tuple[str, ...]
    modes: int = 1


class Variables:
    """A library's variables: the first `top` are those of the task trees, in order, and the rest modules' inputs.

    A module's inputs come after it, so the table of cells fills the modules' rows from the last to the first.
    """

    def __init__(self, items: Sequence[Variable], top: int) -> None:
        self.items = tuple(items)
        self.top = top
        self.leaves: list[int] = []
        self.modules: list[int] = []
        self.factors: list[int] = []
        lists = {Role.MODULE: self.modules, Role.FACTOR: self.factors}
        for number, item in enumerate(items):
            lists.get(item.role, self.leaves).append(number)
        self.modules.reverse()
        self.row_count = sum(items[number].modes for number in self.leaves + self.modules)

    @cached_property
    def modes(self) -> Ints:
        return int_array([item.modes for item in self.items])

    @cached_property
    def rows(self) -> Ints:
        """Each variable's first row in the table of cells; for a factor, its number among the factors."""
        rows, next_row = [0] * len(self.items), 0
        for number in self.leaves + self.modules:
            rows[number] = next_row
            next_row += self.items[number].modes
        for row, number in enumerate(self.factors):
            rows[number] = row
        return int_array(rows)

    @cached_property
    def is_factor(self) -> Flags:
        return int_array([item.role is Role.FACTOR for item in self.items]).astype(bool)


def int_array(numbers: Sequence[int]) -> Ints:
    """The numbers as the kernel takes them."""
    import numpy as np

    return np.array(numbers, np.int32)


class Layout:
    """The levels and cells of a mission with `past` cells behind it (the start is one) and `phases` to fly.

    A component is one level. A factor is drawn afresh in each phase, so it is a level for each. Factors that are
    neighbours in the order take turns, phase by phase: to settle "jamming and fog" with all of jamming's levels first,
    a diagram has to remember each phase that had jamming, and doubles with every phase. `runs`, if given, says
    which take turns: those with the same number.
    """

    def __init__(self, variables: Variables, past: int, phases: int, *, runs: Sequence[int] | None = None) -> None:
        import numpy as np

        self.variables = variables
        self.past = past
        self.phases = phases
        self.stride = past + phases + 1
        top = variables.top
        self.modes = variables.modes[:top]
        self.is_factor = is_factor = variables.is_factor[:top]
        self.has_factors = bool(variables.factors)
        timed_cells = variables.row_count * self.stride
        self.cells = timed_cells + 2 * phases * len(variables.factors)
        self.first_level: Ints = np.arange(top, dtype=np.int32)
        self.owner: Ints = self.first_level
        self.offsets: Ints = variables.rows[:top] * np.int32(self.stride)
        self.widths: Ints = self.modes * np.int32(self.stride)
        self.phase_of: Ints = np.zeros(top, np.int32)  # by level
        self.phase_step: Ints = self.phase_of  # by variable: from its level in one phase to that in the next
        if self.has_factors:
            run = np.cumsum(~(is_factor & np.append(False, is_factor[:-1]))) if runs is None else np.array(runs)
            self.phase_step = (np.bincount(run)[run] * is_factor).astype(np.int32)
            counts = np.where(is_factor, max(phases, 1), 1)
            owner = np.repeat(self.owner, counts)
            phase = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
            by_level = np.lexsort((owner, phase, run[owner]))
            self.owner, self.phase_of = owner, phase = owner[by_level], phase[by_level].astype(np.int32)
            self.first_level = np.flatnonzero(phase == 0).astype(np.int32)
            of_factors = timed_cells + 2 * (variables.rows[owner] * phases + phase) if phases else 0
            self.offsets = np.where(is_factor[owner], of_factors, self.offsets[owner]).astype(np.int32)
            self.widths = np.where(is_factor[owner], 2, self.widths[owner]).astype(np.int32)
