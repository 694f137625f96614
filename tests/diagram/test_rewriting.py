from itertools import product
from random import Random

from phasewise.diagram.graph import Kind, Vertex, below
from phasewise.diagram.rewriting import factored

LEAVES = 5
RULES = {Kind.AND: all, Kind.OR: any, Kind.NOT: lambda inputs: not inputs[0], Kind.XOR: lambda inputs: sum(inputs) % 2}


def truth_table(graph):
    table = []
    for point in product((False, True), repeat=LEAVES):
        values = []
        for kind, inputs, argument in graph.vertices:
            given = [values[child] for child in inputs]
            if kind is Kind.LEAF:
                values.append(point[argument])
            else:
                values.append(sum(given) >= argument if kind is Kind.ATLEAST else bool(RULES[kind](given)))
        table.append([values[root] for root in graph.roots])
    return table


def graph_of(*gates, roots=1):
    vertices = [*(Vertex(Kind.LEAF, (), number) for number in range(LEAVES)), *(Vertex(*gate) for gate in gates)]
    return below(vertices, range(len(vertices) - roots, len(vertices)))


def test_random_graphs_keep_their_truth_tables():
    changed = 0
    for seed in range(600):
        random, gates = Random(seed), []
        for count in range(LEAVES, LEAVES + 9):
            kind = random.choice([Kind.AND, Kind.OR] * 4 + [Kind.ATLEAST, Kind.ATLEAST, Kind.NOT, Kind.XOR])
            inputs = random.sample(range(count), {Kind.NOT: 1, Kind.ATLEAST: 3}.get(kind) or random.randint(2, 3))
            gates.append((kind, tuple(inputs), 2 * (kind is Kind.ATLEAST)))
        graph = graph_of(*gates, roots=2)
        assert truth_table(factored(graph)) == truth_table(graph)
        changed += factored(graph) != graph
    assert changed > 100


def test_a_supply_that_feeds_all_of_a_vote_is_taken_out_of_it():
    graph = graph_of(*((Kind.OR, (0, unit)) for unit in (1, 2, 3)), (Kind.ATLEAST, (5, 6, 7), 2))
    assert factored(graph) == graph_of((Kind.ATLEAST, (1, 2, 3), 2), (Kind.OR, (0, 5)))
