"""Operations on functions that may be known only between two bounds, and how narrow a bound the budget allows."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import NamedTuple, TypeVar

from phasewise.diagram.kernel import MAX, MIN, XOR, Beam, Forest, TooLarge

Result = TypeVar("Result")


class Bounds(NamedTuple):
    """Two diagrams, one nowhere above the function and one nowhere below it."""

    lower: int
    upper: int

    @property
    def exact(self) -> bool:
        return self.lower == self.upper


FALSE, TRUE = Bounds(0, 0), Bounds(1, 1)


class Algebra:
    """Boolean operations on pairs of bounds, in one forest.

    Without a beam they lose nothing, and may raise TooLarge. With one, an operation follows at most `width` branches
    on each level, or `lower_width` for a lower bound.
    """

    def __init__(self, forest: Forest, beam: Beam | None = None, width: int = 0, lower_width: int = 0) -> None:
        self.forest = forest
        self.beam = beam
        self.width = width
        self.lower_width = lower_width or width

    def combine(self, operation: int, f: Bounds, g: Bounds) -> Bounds:
        """Bounds on the result of an operation that rises with both operands."""
        exact = f.lower == f.upper and g.lower == g.upper
        if self.beam is None:
            lower = self.forest.apply(operation, f.lower, g.lower)
            return Bounds(lower, lower if exact else self.forest.apply(operation, f.upper, g.upper))
        cut_off = self.beam.cut_off
        upper = self.beam.apply(operation, f.upper, g.upper, self.width, True)
        if exact and self.beam.cut_off == cut_off:
            return Bounds(upper, upper)
        return Bounds(self.beam.apply(operation, f.lower, g.lower, self.lower_width, False), upper)

    def fold(self, operation: int, operands: Sequence[Bounds]) -> Bounds:
        lowers, uppers = zip(*operands, strict=True)
        if self.beam is None and lowers == uppers:
            result = reduce(partial(self.forest.apply, operation), lowers)
            return Bounds(result, result)
        return reduce(partial(self.combine, operation), operands)

    def negated(self, f: Bounds) -> Bounds:
        return Bounds(self.forest.apply(XOR, f.upper, 1), self.forest.apply(XOR, f.lower, 1))

    def differing(self, f: Bounds, g: Bounds) -> Bounds:
        return self.combine(MIN, self.combine(MAX, f, g), self.negated(self.combine(MIN, f, g)))

    def at_least(self, threshold: int, inputs: Sequence[Bounds]) -> Bounds:
        reached = [TRUE] + [FALSE] * threshold
        for seen, operand in enumerate(inputs, 1):
            least_useful = max(1, threshold - (len(inputs) - seen))
            for count in range(min(seen, threshold), least_useful - 1, -1):
                reached[count] = self.combine(MAX, reached[count], self.combine(MIN, operand, reached[count - 1]))
        return reached[threshold]

    def narrowed(self, f: Bounds) -> Bounds:
        if self.beam is None:
            return f
        return Bounds(self.beam.narrow(f.lower, self.width, False), self.beam.narrow(f.upper, self.width, True))

    def keep(self, functions: Sequence[Bounds]) -> list[Bounds]:
        """Frees every node that these do not need."""
        roots = self.forest.keep([root for function in functions for root in function])
        return [Bounds(lower, upper) for lower, upper in zip(roots[::2], roots[1::2], strict=True)]


def widest(
    attempt: Callable[[int], tuple[Result, int]],
    most_width: int,
    work: int,
    fixed: int = 0,
    enough: Callable[[Result], bool] | None = None,
) -> Result:
    """Calls `attempt(width)`, which also reports its work, with ever greater widths while `work` lasts.

    Width 1 is always tried. A wider attempt may raise TooLarge, and the next is then halfway back. Of an
    attempt's work, `fixed` does not grow with its width. A result that is `enough` ends the search.
    """
    width = 1
    result, spent = attempt(width)
    work -= spent
    while (wider := min(most_width, 8 * width, width * (work - fixed) // max(spent - fixed, 1))) >= 1.3 * width:
        if enough and enough(result):
            break
        try:
            result, spent = attempt(wider)
        except TooLarge:
            work -= fixed + (spent - fixed) * wider // width
            most_width = (width + wider) // 2
        else:
            width, work = wider, work - spent
    return result
