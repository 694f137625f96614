from itertools import product
from math import prod
from random import Random

import numpy as np
import pytest

from phasewise.diagram.kernel import (
    MAX,
    MIN,
    SUM,
    XOR,
    Beam,
    Forest,
    Program,
    TooLarge,
    centred,
    chances,
    layers_of,
    swap,
    untangled,
)

WIDTHS = np.array([4, 2, 5, 3], np.int32)
OFFSETS = np.array([0, 4, 6, 11], np.int32)
POINTS = list(product(*map(range, WIDTHS)))
OPERATIONS = {MAX: max, MIN: min, XOR: lambda a, b: a ^ b, SUM: lambda a, b: min(a + b, 3)}


def random_function(forest, random, depth=4, operations=tuple(OPERATIONS)):
    """A diagram, and its value at every point."""
    if depth == 0:
        level = random.randrange(4)
        cut, high, low = random.randrange(WIDTHS[level] - 1), *(random.randrange(forest.terminals) for _ in range(2))
        return forest.node(level, cut, high, low), tuple(high if point[level] <= cut else low for point in POINTS)
    operation = random.choice(operations)
    (f, f_values), (g, g_values) = (random_function(forest, random, depth - 1, operations) for _ in range(2))
    return forest.apply(operation, f, g), tuple(map(OPERATIONS[operation], f_values, g_values))


def values_of(forest, root):
    nodes = forest.to_array().tolist()

    def value(point):
        node = root
        while node >= forest.terminals:
            level, cut, high, low = nodes[node - forest.terminals]
            node = high if point[level] <= cut else low
        return node

    return tuple(map(value, POINTS))


def test_equal_functions_and_no_others_get_the_same_node():
    forest, random, roots = Forest(4), Random(0), {}
    for _ in range(400):
        root, values = random_function(forest, random, random.randint(1, 3))
        assert values_of(forest, root) == values
        assert roots.setdefault(values, root) == root
    assert len(roots) < 400


@pytest.mark.parametrize("seed", range(10))
def test_a_program_gives_each_terminals_probability_and_its_gradient(seed):
    forest, random = Forest(4), Random(seed)
    root, values = random_function(forest, random)
    cells = np.concatenate([np.random.default_rng(seed).dirichlet(np.ones(width)) for width in WIDTHS])
    program = Program(forest, root, OFFSETS, WIDTHS, 14)
    weights = [prod(cells[OFFSETS + point]) for point in POINTS]
    want = [sum(chance for chance, value in zip(weights, values, strict=True) if value == t) for t in range(4)]
    assert program.outcomes(cells) == pytest.approx(want)
    assert program.outcomes_of_each(np.array([cells, cells]))[1] == pytest.approx(want)
    given = [
        sum(c * v for c, v, p in zip(weights, values, POINTS, strict=True) if p[2] == k) / cells[6 + k] for k in (0, 4)
    ]
    gradient = program.gradient(cells, np.arange(4.0))
    assert gradient[6] - gradient[10] == pytest.approx(given[0] - given[1], abs=1e-12)


@pytest.mark.parametrize("width", [1, 2, 100])
def test_a_beam_bounds_from_each_side_and_is_exact_when_wide_enough(width):
    forest, random = Forest(4), Random(width)
    beam = Beam(forest, np.full(14, 0.25), OFFSETS, WIDTHS)
    for operation in (MAX, MIN, SUM) * 10:
        (f, f_values), (g, g_values) = random_function(forest, random), random_function(forest, random)
        lower, upper = (values_of(forest, beam.apply(operation, f, g, width, side)) for side in (False, True))
        exact = map(OPERATIONS[operation], f_values, g_values)
        assert all(low <= value <= high for low, value, high in zip(lower, exact, upper, strict=True))
        assert width < 100 or lower == upper
    assert (beam.cut_off == 0) == (width == 100)


@pytest.mark.parametrize("width", [1, 2, 3])
def test_a_beam_over_two_terminals_still_bounds_when_it_ends_in_an_operand(width):
    forest, random = Forest(), Random(width)
    beam = Beam(forest, np.random.default_rng(width).random(14) / 4, OFFSETS, WIDTHS)
    for operation in (MAX, MIN) * 20:
        (f, f_values), (g, g_values) = (random_function(forest, random, 4, (MAX, MIN, XOR)) for _ in range(2))
        lower, upper = (values_of(forest, beam.apply(operation, f, g, width, side)) for side in (False, True))
        exact = map(OPERATIONS[operation], f_values, g_values)
        assert all(low <= value <= high for low, value, high in zip(lower, exact, upper, strict=True))
        forest.keep([f])
    assert beam.cut_off


def test_untangling_reports_its_rows_true_cost_and_no_single_move_would_lower_it():
    random = Random(0)
    nets = [random.sample(range(12), random.randint(1, 4)) for _ in range(14)]

    def cost(row):
        return sum(1.5 ** sum(0 < len({*row[:gap]} & {*net}) < len(net) for net in nets) for gap in range(1, 12))

    row, reported = untangled(nets, centred(nets, range(12), 5), 1.5, 30)
    assert (sorted(row), reported) == (list(range(12)), pytest.approx(cost(row)))
    for vertex, place in product(row, range(12)):
        others = [other for other in row if other != vertex]
        assert cost([*others[:place], vertex, *others[place:]]) >= reported - 1e-9


def test_collecting_keeps_what_is_asked_for_and_nothing_else():
    forest, random = Forest(4), Random(1)
    functions = [random_function(forest, random) for _ in range(20)]
    size = forest.size([functions[7][0]])
    [root] = forest.keep([functions[7][0]])
    assert (values_of(forest, root), forest.count) == (functions[7][1], size + 4)


def test_swapped_layers_count_the_nodes_of_the_other_order():
    def pairs(levels):
        forest, result = Forest(), 0
        for a, b in (levels[:2], levels[2:]):
            result = forest.apply(MAX, result, forest.apply(MIN, forest.node(a, 0, 1, 0), forest.node(b, 0, 1, 0)))
        return layers_of(forest, [result], np.arange(4, dtype=np.int32), np.full(4, 2, np.int32), 1000)

    apart = pairs([0, 2, 1, 3])
    assert sum(layer.size for layer in apart) == 6
    assert sum(layer.size for layer in (apart[0], *swap(apart[1], apart[2]), apart[3])) == 4


def test_a_diagram_far_deeper_than_the_c_stack_is_no_trouble():
    forest, depth, f, g = Forest(), 500_000, 1, 1
    for level in range(depth - 1, 0, -2):
        f, g = forest.node(level, 0, f, 0), forest.node(level - 1, 0, g, 0)
    assert forest.size([forest.apply(MIN, f, g)]) == depth


def test_a_forest_at_its_limit_refuses_and_can_go_on_under_a_higher_one():
    forest = Forest(4, 5)
    with pytest.raises(TooLarge):
        random_function(forest, Random(2))
    forest.node_limit = 10_000
    root, values = random_function(forest, Random(2))
    assert values_of(forest, root) == values


@pytest.mark.parametrize(
    "call",
    [
        lambda forest: forest.apply(MAX, 0, 99),
        lambda forest: forest.apply(MAX, -1, 0),
        lambda forest: forest.apply(9, 0, 1),
        lambda forest: forest.node(3, 0, 2, 0),
        lambda forest: forest.keep([3]),
        lambda forest: chances(forest, [2], [0], [0.5] * 3, [0.5] * 3),
        lambda forest: chances(forest, [2], [4], [0.5] * 4, [0.5] * 4),
        lambda forest: chances(forest, [3], [0], [0.5] * 4, [0.5] * 4),
        lambda forest: centred([[0, 2]], [0, 1], 1),
        lambda forest: centred([[]], [0, 1], 1),
        lambda forest: untangled([[0, 1]], [0, 0], 1.3, 1),
        lambda forest: Program(forest, 2, OFFSETS[:2], WIDTHS[:2], 14),
        lambda forest: Program(forest, 2, OFFSETS, WIDTHS, 13),
        lambda forest: Program(forest, 2, OFFSETS, WIDTHS, 14).outcomes(np.zeros(13)),
        lambda forest: Forest().instantiate(forest, 2, OFFSETS[:2], WIDTHS[:2], WIDTHS[:2], 9, 0, 1),
        lambda forest: Forest.from_array(np.array([[0, 0, 1, 2]], np.int32), WIDTHS),
        lambda forest: Forest.from_array(np.array([[4, 0, 1, 0]], np.int32), WIDTHS),
    ],
)
def test_an_index_out_of_range_is_refused(call):
    forest = Forest()
    forest.node(3, 0, 1, 0)
    with pytest.raises(ValueError, match=r"\w"):
        call(forest)
