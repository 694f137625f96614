"""What a diagram's variables stand for, and where their probabilities lie in a mission's flat table of cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]


class Role(StrEnum):
    SERIES = "series"  # any of its components has failed, in any mode
    MODES = "modes"  # one component, whose modes the trees tell apart
    FACTOR = "factor"
    MODULE = "module"  # a coherent function of variables that appear nowhere else


@dataclass(frozen=True, slots=True)
class Variable:
    """`names` are its factor or components; for a module, all the components under it."""

    role: Role
    names: tuple[str, ...]
    modes: int = 1


class Variables:
    """The first `top` are those of the task trees, in the library's order. The others are the inputs of modules.

    A module's inputs come after it, so the table of cells fills the modules' rows from the last to the first.
    """

    def __init__(self, items: Sequence[Variable], top: int) -> None:
        self.items = tuple(items)
        self.top = top
        self.modes: Ints = np.array([item.modes for item in items], np.int32)
        self.leaves = [number for number, item in enumerate(items) if item.role in (Role.SERIES, Role.MODES)]
        self.modules = [number for number, item in enumerate(items) if item.role is Role.MODULE][::-1]
        self.factors = [number for number, item in enumerate(items) if item.role is Role.FACTOR]
        self.is_factor = np.zeros(len(items), np.bool_)
        self.is_factor[self.factors] = True
        timed = self.leaves + self.modules
        self.row_count = int(self.modes[timed].sum())
        self.rows: Ints = np.zeros(len(items), np.int32)  # for a factor, its number among the factors
        self.rows[timed] = np.cumsum(self.modes[timed]) - self.modes[timed]
        self.rows[self.factors] = np.arange(len(self.factors))


class Layout:
    """The levels and cells of a mission with `past` cells behind it (the start is one) and `phases` to fly.

    A component is one level. A factor is drawn afresh in each phase, so it is a level for each.
    """

    def __init__(self, variables: Variables, past: int, phases: int) -> None:
        self.variables = variables
        self.past = past
        self.phases = phases
        self.stride = past + phases + 1
        top = variables.top
        is_factor = variables.is_factor[:top]
        counts = np.where(is_factor, max(phases, 1), 1)
        self.first_level: Ints = (np.cumsum(counts) - counts).astype(np.int32)
        self.owner: Ints = np.repeat(np.arange(top, dtype=np.int32), counts)
        rows, factor_level = variables.rows[self.owner], is_factor[self.owner]
        phase = np.arange(len(self.owner)) - self.first_level[self.owner]
        timed_cells = variables.row_count * self.stride
        self.cells = timed_cells + 2 * phases * len(variables.factors)
        factor_offsets = timed_cells + 2 * (rows * phases + phase) if phases else 0
        self.offsets: Ints = np.where(factor_level, factor_offsets, rows * self.stride).astype(np.int32)
        self.widths: Ints = np.where(factor_level, 2, variables.modes[self.owner] * self.stride).astype(np.int32)
