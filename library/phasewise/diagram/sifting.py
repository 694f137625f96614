"""Improves a variable order by Rudell's sifting, moving runs of neighbours as well as single variables.

A subsystem is cheap only while its variables stay together, so single moves cannot carry it to a better place.
"""

from collections.abc import Callable, Sequence
from random import Random

from phasewise.diagram.kernel import Layer, swap

_RUN_LENGTHS = (1, 2, 3, 4, 6, 8, 12)
_MOST_GROWTH = 1.5

Unit = tuple[tuple[int, ...], tuple[Layer, ...]]  # variables that move as one, and their layers


class Sifter:
    """An order under improvement, with its layers. The last `fixed` units stay where they are.

    Its work is counted in table entries, and not by the clock, so the result is the same on any machine.
    """

    def __init__(self, units: Sequence[Unit], fixed: int = 0) -> None:
        self.units = list(units[: len(units) - fixed])
        self._fixed = units[len(units) - fixed :]
        self.size = sum(layer.size for _, layers in units for layer in layers)
        self.work = 0

    @property
    def order(self) -> list[int]:
        return [variable for variables, _ in (*self.units, *self._fixed) for variable in variables]

    def improve(self, work: int, random: Random, report: Callable[[int], None]) -> None:
        """Sifts until `work` is spent or no run of any length finds a better place. Reports the work as it goes."""
        stop = self.work + work
        while True:
            before = self.size
            for length in _RUN_LENGTHS:
                for unit in random.sample(self.units, len(self.units)):
                    if self.work >= stop:
                        return
                    start, spent = [variables for variables, _ in self.units].index(unit[0]), self.work
                    if start + length <= len(self.units):
                        self._sift(start, length, stop)
                    report(self.work - spent)
            if self.size > 0.99 * before - 1:
                return

    def _sift(self, start: int, length: int, stop: int) -> None:
        home, home_size = self.units, self.size
        for step in (-1, 1):
            units, size, at = list(home), home_size, start
            while 0 <= at + step <= len(units) - length and size <= _MOST_GROWTH * self.size and self.work < stop:
                places = range(at - 1, at + length - 1) if step < 0 else range(at + length - 1, at - 1, -1)
                for place in places:
                    size += self._exchange(units, place)
                at += step
                if size < self.size:
                    self.units, self.size = list(units), size

    def _exchange(self, units: list[Unit], place: int) -> int:
        """Swaps the units at `place` and `place + 1`, and returns the change in size."""
        (upper, upper_layers), (lower, lower_layers) = units[place : place + 2]
        layers, count, change = [*upper_layers, *lower_layers], len(upper_layers), 0
        for rising in range(count, len(layers)):
            for at in range(rising, rising - count, -1):
                a, b = layers[at - 1], layers[at]
                layers[at - 1], layers[at] = c, d = swap(a, b)
                change += c.size + d.size - a.size - b.size
                self.work += a.count * a.arity * b.arity + 1000  # a call costs as much as that many entries
        split = len(lower_layers)
        units[place : place + 2] = (lower, tuple(layers[:split])), (upper, tuple(layers[split:]))
        return change
