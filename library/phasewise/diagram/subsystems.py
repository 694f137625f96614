"""Splits a large model into subsystems that share no component, so that each can be ordered by itself.

Where any one subsystem fails the task, as in a fleet, a diagram that takes them one after the other has to remember
nothing between them but the factors that they share.
"""

from phasewise.diagram.graph import Kind, Vertex, below
from phasewise.diagram.tree_set import TreeSet

_FEWEST_LEAVES = 100  # a smaller model is quickly searched whole
_LEAVES_WORTH_A_SEARCH = 8


def subsystems(trees: TreeSet) -> list[TreeSet]:
    """Each large subsystem's trees, with all other components working. Empty unless there are several."""
    if len(trees.shape.leaves) < _FEWEST_LEAVES:
        return []
    graph, supports = trees.graph, trees.shape.supports
    # The terms are what the roots reach through `or` gates alone.
    reached, spine, terms = set(graph.roots), [], []
    for number in range(len(graph.vertices) - 1, -1, -1):
        if number in reached and graph.vertices[number].kind is Kind.OR:
            reached.update(graph.vertices[number].inputs)
            spine.append(number)
        elif number in reached:
            terms.append(number)
    factors = sum(supports[leaf] for leaf in trees.partners)
    groups: list[int] = []
    seen = 0
    for term in terms:
        if (own := supports[term] & ~factors).bit_count() < 2:
            continue
        if own & seen:
            own |= sum(group for group in groups if group & own)
            groups = [group for group in groups if not group & own]
        groups.append(own)
        seen |= own
    groups = sorted(group for group in groups if group.bit_count() >= _LEAVES_WORTH_A_SEARCH)

    def alone(group: int) -> TreeSet:
        vertices, never = list(graph.vertices), Vertex(Kind.CONSTANT)
        dropped = {term for term in terms if supports[term] & ~(group | factors)}
        for number in reversed(spine):
            if inputs := tuple(child for child in vertices[number].inputs if child not in dropped):
                vertices[number] = Vertex(Kind.OR, inputs)
            else:
                dropped.add(number)
        roots = [len(vertices) if root in dropped else root for root in graph.roots]
        return trees.with_graph(below([*vertices, never], roots))

    return [alone(group) for group in groups] if len(groups) > 1 else []
