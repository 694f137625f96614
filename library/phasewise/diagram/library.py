"""A model with its tasks' trees compiled, under one variable order."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from phasewise.diagram.algebra import Bounds
from phasewise.diagram.kernel import SUM, Forest, Program, Recipe
from phasewise.diagram.variables import Variables
from phasewise.model.elements import Model
from phasewise.model.formula import Formula


@dataclass(frozen=True, slots=True)
class Tree:
    """A compiled fault tree. A `coherent` one, once it holds, holds for good."""

    diagram: Bounds
    coherent: bool


@dataclass(frozen=True, eq=False, repr=False)
class Library:
    """A model with its trees compiled, from `phasewise.load`. Only `model`, `fingerprint` and `exact` are public.

    The levels of both forests are the numbers of `variables`. Nothing writes to a library, so threads may share it.
    """

    model: Model
    variables: Variables
    trees: Forest
    fails: Mapping[str, Tree]
    degrades: Mapping[str, Tree]
    gates: Mapping[Formula, Tree]  # only those that `refined` was asked for
    module_trees: Forest
    module_roots: Mapping[int, int]

    def __repr__(self) -> str:
        return f"<Library of {self.model.name!r}>"

    @property
    def exact(self) -> bool:
        """False if some tree passed the node limit, and is held as a pair of bounds."""
        return all(tree.diagram.exact for tree in (*self.fails.values(), *self.degrades.values()))

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the model, whatever its file's format and its variable order."""
        import hashlib
        import json

        from phasewise.formats.document import to_document

        document = to_document(self.model)
        document.pop("shares", None)  # Libraries and journals of the first release know their model without them.
        return hashlib.sha256(json.dumps(document, separators=(",", ":")).encode()).hexdigest()

    @cached_property
    def recipe(self) -> Recipe:
        variables = self.variables
        return Recipe(variables.modes[variables.leaves], [self._module_law(number) for number in variables.modules])

    def _module_law(self, number: int) -> tuple[Program, list[int]]:
        """Counts whether the module holds before a cell and after it: 1 means that it fails in that cell."""
        import numpy as np

        root = self.module_roots[number]
        inputs = self.module_trees.levels([root])
        count = inputs[-1] + 1 if inputs else 0
        levels, modes = np.arange(count, dtype=np.int32), np.ones(count, np.int32)
        forest = Forest(3)
        before, after = (
            forest.instantiate(self.module_trees, root, levels, np.full(count, cell, np.int32), modes, 3, 0, 1)
            for cell in (0, 1)
        )
        offsets = np.zeros(count, np.int32)
        offsets[inputs] = 3 * np.arange(len(inputs))
        program = Program(forest, forest.apply(SUM, before, after), offsets, 3 * modes, 3 * len(inputs))
        return program, self.variables.rows[inputs].tolist()
