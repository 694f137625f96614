"""The tasks' trees as gates over a library's variables, for methods that choose variable orders of their own."""

from functools import cached_property

from phasewise.diagram.graph import Graph, Kind, below
from phasewise.diagram.library import Library
from phasewise.diagram.schemes import SCHEMES
from phasewise.diagram.tree_set import TreeSet
from phasewise.errors import InputError, did_you_mean


def require_scheme(name: str) -> None:
    if name not in SCHEMES:
        raise InputError(f'there is no ordering "{name}".{did_you_mean(name, SCHEMES)} They are: {", ".join(SCHEMES)}.')


class Structure:
    """The library's trees as graphs of gates, for ordering their variables anew."""

    def __init__(self, library: Library) -> None:
        self._library = library

    @cached_property
    def _problem(self) -> TreeSet:
        variables = self._library.variables
        modules = bool(variables.modules) or any(len(variable.names) > 1 for variable in variables.items)
        return TreeSet(self._library.model, modules=modules)

    def graph(self, task: str, *, minor: bool = False) -> Graph:
        """One tree, in which a leaf's argument is the number of its variable in the library."""
        problem = self._problem
        graph, leaves = problem.graph, problem.graph.leaves()
        numbers = {frozenset(item.names): n for n, item in reversed(list(enumerate(self._library.variables.items)))}
        variable_of = {
            leaf: numbers[frozenset(v.names)] for leaf, v in zip(leaves, problem.variables(leaves), strict=True)
        }
        vertices = [
            vertex._replace(argument=variable_of[number]) if vertex.kind is Kind.LEAF else vertex
            for number, vertex in enumerate(graph.vertices)
        ]
        return below(vertices, [graph.roots[(problem.degrades if minor else problem.fails)[task]]])
