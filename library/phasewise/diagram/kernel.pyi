from collections.abc import Sequence
from typing import Final

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Ints = NDArray[np.int32]

MAX: Final[int]  # "or", where the terminals are 0 and 1
MIN: Final[int]  # "and"
XOR: Final[int]
SUM: Final[int]  # stops at the last terminal
NEVER: Final[int]  # in place of a boundary: the variable counts as working, or absent
ALWAYS: Final[int]  # in place of a boundary: a variable of one mode counts as failed

class TooLarge(Exception): ...

class Forest:
    node_limit: int
    step_limit: int
    def __init__(self, terminals: int = 2, node_limit: int = ..., expected: int = 0) -> None: ...
    @property
    def terminals(self) -> int: ...
    @property
    def count(self) -> int:
        """Terminals and nodes, whether still in use or not."""
    @property
    def steps(self) -> int:
        """The work done by `apply` so far."""
    def node(self, level: int, cut: int, high: int, low: int) -> int:
        """`high` if the variable of `level` takes a cell up to `cut`, else `low`."""
    def apply(self, operation: int, f: int, g: int) -> int: ...
    def size(self, roots: Sequence[int]) -> int: ...
    def levels(self, roots: Sequence[int]) -> list[int]:
        """The levels that the diagrams ask about, from the top."""
    def keep(self, roots: Sequence[int]) -> list[int]:
        """Frees all other nodes, and returns the roots' new numbers."""
    def to_array(self) -> _Ints:
        """Level, cut, high and low of each node."""
    @staticmethod
    def from_array(rows: _Ints, modes: _Ints) -> Forest:
        """The reverse of `to_array` for timeless diagrams. Raises ValueError unless the nodes are sound."""
    def instantiate(
        self,
        source: Forest,
        root: int,
        levels: _Ints,
        boundaries: _Ints,
        modes: _Ints,
        stride: int,
        if_false: int,
        if_true: int,
    ) -> int:
        """Copies a timeless diagram, whose cells are modes, to a point in time.

        Variable v moves to `levels[v]`, has `stride` cells for each mode, and counts as failed in a cell up to
        `boundaries[v]`.
        """

def chances(
    forest: Forest, roots: Sequence[int], levels: Sequence[int], failed: list[float], working: list[float]
) -> None:
    """Stores each root's chances of 1 and of 0 at its entry of `levels`. Every variable must have one mode.

    The two lists have every level's chances, so a later root may ask about an earlier one.
    """

def centred(nets: Sequence[Sequence[int]], order: Sequence[int], rounds: int) -> list[int]:
    """FORCE: the vertices of `order`, after each has moved `rounds` times to the mean centre of its nets."""

def untangled(nets: Sequence[Sequence[int]], order: Sequence[int], base: float, passes: int) -> tuple[list[int], float]:
    """A better order, and its cost: the sum over its gaps of `base` to the number of nets that cross there."""

class Beam:
    """Bounded operations, steered by `cells`. Level l has `widths[l]` of them, from `offsets[l]`."""

    def __init__(self, forest: Forest, cells: _Floats, offsets: _Ints, widths: _Ints) -> None: ...
    @property
    def work(self) -> int: ...
    @property
    def cut_off(self) -> int:
        """How many branches have been ended early. While it is 0, every result is exact."""
    def apply(self, operation: int, f: int, g: int, width: int, upper: bool) -> int: ...
    def narrow(self, f: int, width: int, upper: bool) -> int:
        """A bound on `f` that enters each level at no more than `width` nodes."""

class Program:
    def __init__(
        self, forest: Forest, root: int, offsets: _Ints, widths: _Ints, cells: int, edge_limit: int = ...
    ) -> None: ...
    @property
    def terminals(self) -> int: ...
    @property
    def cells(self) -> int: ...
    @property
    def edge_count(self) -> int: ...
    def outcomes(self, cells: _Floats) -> list[float]:
        """The probability of each terminal."""
    def outcomes_of_each(self, batch: _Floats) -> _Floats: ...
    def gradient(self, cells: _Floats, payoffs: _Floats) -> _Floats:
        """The derivative of the expected payoff by each cell. Only differences within a variable mean anything."""

class Recipe:
    """`modes` counts each leaf variable's rows. A module is a program over (before, in, after) of its input rows."""

    def __init__(self, modes: _Ints, modules: Sequence[tuple[Program, Sequence[int]]]) -> None: ...
    @property
    def leaf_rows(self) -> int: ...
    @property
    def rows(self) -> int: ...
    def leaf_gradient(self, cells: _Floats, gradient: _Floats, width: int) -> _Floats:
        """A `Program.gradient`, taken back through the modules: a row of `width` for each leaf row."""
    def past(self, hazards: _Floats, cell_of: _Ints) -> _Floats:
        """The leaves' cells up to now, which all candidates share. Column k of `hazards` goes to `cell_of[k]`."""
    def cells(self, past: _Floats, hazards: _Floats, factors: _Floats, first: int, count: int) -> _Floats:
        """The flat cell table of a candidate whose phases are `count` columns of the two tables, from `first`."""

def hazard_table(
    rates: _Floats,
    multipliers: _Floats,
    weibulls: _Floats,
    modes: NDArray[np.intp],
    rows: NDArray[np.intp],
    tasks: NDArray[np.intp],
    offset: _Floats,
    length: _Floats,
    working_at: _Floats | None = None,
) -> _Floats:
    """Cumulative hazards, with a row for each of `rates`, which are by task, and a column for each phase.

    Each of `weibulls` is a shape, scale, location and age. It takes the `multipliers` of its mode, and adds to its row.
    With `working_at`, a row's hazard counts only from that time, and an unset column comes first.
    """

def lay_out(
    plans: Sequence[Sequence[object]], task_numbers: dict[str, int], start: float
) -> tuple[NDArray[np.intp], _Floats, _Floats]:
    """The task, offset and length of each phase, where each plan begins at `start`."""

def sum_rows(table: _Floats, rows: NDArray[np.intp], count: int) -> _Floats:
    """A table of `count` rows, in which each row of `table` is added to the one that `rows` names."""

def hazard_pattern(table: _Floats, large: float) -> tuple[bytes, float]:
    """For each hazard, whether it is 0, positive or over `large`; and the sum of all."""

def factor_table(rates: _Floats, chances: _Floats, length: _Floats) -> _Floats:
    """By factor and phase, the chances of present and absent. Each factor has either a rate or a chance."""

class Layer:
    @property
    def count(self) -> int: ...
    @property
    def arity(self) -> int: ...
    @property
    def size(self) -> int: ...

def layers_of(forest: Forest, roots: Sequence[int], levels: _Ints, widths: _Ints, entry_limit: int) -> list[Layer]: ...
def swap(upper: Layer, lower: Layer) -> tuple[Layer, Layer]:
    """The same two layers with their variables exchanged."""

class Contrast:
    """What each variable's cell does to one terminal. `offsets` are those that the program was made with."""

    def __init__(self, program: Program, cells: _Floats, offsets: _Ints, terminal: int) -> None: ...
    def table(self, depths: _Ints, pair_limit: int, nested: bool = False) -> _Floats:
        """By cell, and by d up to the cell's depth: the chance of the terminal with the cell's variable in that cell,
        and of another terminal with it in the later cell that is d before its last.

        With `nested`, the caller promises that the later cell never gives the terminal unless the earlier does. That
        takes one pass and no pairs, but subtracts, so a result is exact only beside the terminal's own probability.
        """
