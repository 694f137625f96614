import itertools
import random

import pytest

from phasewise.errors import InputError
from phasewise.formats.model_file.expression import parse_expression
from phasewise.model.formula import Constant, Event, Gate, Operator, events
from tests.model.truth import holds

A, B, C = map(Event, "abc")


def test_or_binds_loosest_and_not_tightest():
    assert parse_expression("a OR Not b And c") == Gate(
        Operator.OR, (A, Gate(Operator.AND, (Gate(Operator.NOT, (B,)), C)))
    )


def test_votes_parity_and_constants_are_read():
    assert parse_expression("AtLeast(2, a, XOR(b, c), TRUE)") == Gate(
        Operator.ATLEAST, (A, Gate(Operator.XOR, (B, C)), Constant(True)), 2
    )


def test_names_may_have_accents_hyphens_leading_digits_and_quoted_spaces():
    formula = parse_expression("de\u0301but or gps-1.jam or 5v or 'left motor'.\"no start\" or order or xor")
    assert [(each.name, each.mode) for each in events(formula)] == [
        ("d\u00e9but", None),
        ("gps-1", "jam"),
        ("5v", None),
        ("left motor", "no start"),
        ("order", None),
        ("xor", None),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" ", "is empty"),
        ("a or", "the expression ends"),
        ("(a or b", "the expression ends"),
        ("a or b)", 'found ")"'),
        ("a && b", 'Write "and"'),
        ("a xor b", 'Write "xor(a, b)"'),
        ("a adn b", 'Did you mean "and"'),
        ("left motor", "If this is one name"),
        ("at_least(1, a)", 'Did you mean "atleast"'),
        ("atleast(a, b)", "a whole number"),
        ("atleast(3, a, b)", "from 1 to its number of inputs, 2"),
        ("atleast(0, a, b)", "from 1 to"),
        ("xor(a)", "two inputs"),
        pytest.param("(" * 5000 + "a" + ")" * 5000, "limit of 100", id="brackets"),
        pytest.param("not " * 5000 + "a", "limit of 100", id="negations"),
        pytest.param("xor(a," * 5000, "limit of 100", id="calls"),
    ],
)
def test_a_malformed_expression_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError) as caught:
        parse_expression(text)
    assert cause in str(caught.value)


def test_random_text_is_refused_or_means_what_it_means_in_python():
    pieces = ["a", "b", "c"] * 3 + ["and", "or"] * 3 + ["not", "not", "(", ")", "(", ")", ",", "&", "."]
    generator, accepted = random.Random(2), 0
    for _ in range(12_000):
        text = " ".join(generator.choices(pieces, k=generator.randint(1, 8)))
        try:
            formula = parse_expression(text)
        except InputError:
            continue
        if "." not in text:
            accepted += 1
            for values in itertools.product([False, True], repeat=3):
                state = dict(zip("abc", values, strict=True))
                assert holds(formula, state) == eval(text, {}, state), text
    assert accepted > 500
