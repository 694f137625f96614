import itertools
import math

import pytest

from phasewise.analyst import Analyst
from phasewise.formats.reader import read_model
from phasewise.loading import load
from phasewise.model.elements import Mission, Mode, Phase, Task
from phasewise.model.formula import Event
from phasewise.model.laws import Exponential, Weibull
from tests.model.truth import holds
from tests.model.writing import basic, event, gate, mef, only_problem, parameter, problems, read, tag, written

A, B, C = map(event, "abc")
EVENTS = "".join(basic(name, 0.1) for name in "abc")
TIME = "<system-mission-time/>"
P = '<parameter name="p"/>'


def mode_of(folder, value, data="", formula=A):
    text = mef(gate("top", formula), basic("a", value) + data)
    return read(folder, text, "m.xml", mission_time=10 * 3600).components["a"].modes[0]


def test_each_top_gate_becomes_a_task_and_a_mission_of_one_year(tmp_path):
    text = mef(gate("second", event("inner")) + gate("inner", A) + gate("first", B), EVENTS)
    model = read(tmp_path, text, "no_suffix")
    assert model.tasks == {"second": Task(Event("second")), "first": Task(Event("first"))}
    assert list(model.missions.values()) == [Mission(name, (Phase(name, 8760 * 3600),)) for name in model.tasks]


@pytest.mark.parametrize(
    ("formula", "meaning"),
    [
        (tag("and", A, tag("or", B, tag("not", C))), lambda a, b, c: a and (b or not c)),
        (tag("or", A), lambda a, b, c: a),
        (tag("xor", A, B, C), lambda a, b, c: a ^ b ^ c),
        (tag("iff", A, B), lambda a, b, c: a == b),
        (tag("iff", A, B, C), lambda a, b, c: (a == b) == c),
        (tag("nand", A, B, C), lambda a, b, c: not (a and b and c)),
        (tag("nor", A, B, C), lambda a, b, c: not (a or b or c)),
        (tag("imply", A, B), lambda a, b, c: b or not a),
        (tag('atleast min="2"', A, B, C), lambda a, b, c: a + b + c >= 2),
        (tag('atleast min="0"', A), lambda a, b, c: True),
        (tag('cardinality min="1" max="2"', A, B, tag("not", C)), lambda a, b, c: 1 <= a + b + (not c) <= 2),
        (tag('cardinality min="0" max="0"', A, B), lambda a, b, c: not (a or b)),
        (tag("or", event("off"), tag("and", event("on"), A), '<constant value="false"/>'), lambda a, b, c: a),
    ],
)
def test_each_connective_has_its_truth_table(tmp_path, formula, meaning):
    houses = '<define-house-event name="off"/>' + tag('define-house-event name="on"', '<constant value="true"/>')
    model = read(tmp_path, mef(gate("top", formula), EVENTS + houses), "m.xml")
    assert list(model.tasks) == ["top"]
    for values in itertools.product([False, True], repeat=3):
        assert holds(Event("top"), dict(zip("abc", values, strict=True)), model.gates) == meaning(*values)


@pytest.mark.parametrize(
    ("value", "chance"),
    [
        (tag("div", tag("sub", 10, 2, 3), tag("mul", 2, tag("add", 2, 3)), 5), 0.1),
        (tag("div", tag("mod", -7, 4), -10), 0.3),
        (tag("mean", tag("min", 0.2, 0.4), tag("max", 0.2, 0.4), tag("pow", 0.3, '<int value="1"/>')), 0.3),
        (tag("abs", tag("cos", "<pi/>")), 1),
        (tag("ite", tag("and", tag("gt", TIME, 5), '<bool value="true"/>'), 0.1, tag("div", 1, 0)), 0.1),
        (tag("switch", tag("case", tag("df", 1, 1), 0.1), tag("case", tag("leq", 1, 1), 0.2), 0.3), 0.2),
        (tag("sub", 1, tag("exp", tag("mul", tag("neg", 1e-16), TIME))), 1e-15),
        (tag("exponential", 0.5, 2), 1 - 1 / math.e),
        (tag("Weibull", 4, 2, 1, 5), 1 - 1 / math.e),
        (tag("GLM", 0, 0.05, 0.05, TIME), (1 - 1 / math.e) / 2),
        (tag("lognormal-deviate", 0.01, 3, 0.95), 0.01),
        (tag("lognormal-deviate", -3, 2), 1 / math.e),
        (tag("beta-deviate", 1, 3), 0.25),
    ],
)
def test_an_expression_gives_its_value_at_the_mission_time(tmp_path, value, chance):
    assert mode_of(tmp_path, value) == Mode(None, None, pytest.approx(chance, rel=1e-12, abs=0))


def test_a_law_over_the_mission_time_stays_a_law(tmp_path):
    assert mode_of(tmp_path, tag("exponential", P, TIME), parameter("p", 36)).law == Exponential(0.01)
    assert mode_of(tmp_path, P, parameter("p", tag("Weibull", 2, 3, 1, TIME))).law == Weibull(3, 7200, 3600)


@pytest.mark.parametrize(("unit", "value"), [("hours-1", 1e-3), ("years-1", 8.76), ("fit", 1e6)])
def test_a_rates_declared_unit_is_applied(tmp_path, unit, value):
    law = mode_of(tmp_path, tag("exponential", P, TIME), parameter("p", value, unit)).law
    assert law.rate * 3600 == pytest.approx(1e-3, rel=1e-14, abs=0)


def test_a_negated_event_is_judged_at_the_mission_time_and_not_on_entry(tmp_path):
    mode = mode_of(tmp_path, tag("exponential", 0.1, TIME), gate("inner", A), tag("not", event("inner")))
    assert mode == Mode(None, None, pytest.approx(1 - 1 / math.e))


def test_a_private_name_hides_a_public_one_only_inside_its_component(tmp_path):
    inner = tag('define-component name="pump" role="private"', gate("out", A), basic("a", P), parameter("p", 0.3))
    text = mef(
        gate("top", tag("and", A, event("pump.out"), event("ft.pump.a"))) + inner, basic("a", P) + parameter("p", 0.1)
    )
    model = read(tmp_path, text, "m.xml")
    assert [each.name for each in model.gates["top"].inputs] == ["a", "ft.pump.out", "ft.pump.a"]
    assert model.gates["ft.pump.out"] == Event("ft.pump.a")
    assert {name: each.modes[0].probability for name, each in model.components.items()} == {"ft.pump.a": 0.3, "a": 0.1}
    assert "is not defined" in only_problem(tmp_path, text.replace('"pump.out"', '"out"'), "m.xml")


def test_a_tree_and_its_data_may_be_in_different_files_and_encodings(tmp_path):
    prolog = '\n<?xml version="1.0" encoding="windows-1251"?>\n<!DOCTYPE opsa-mef SYSTEM "mef.dtd">\n'
    tree = written(tmp_path, (prolog + mef(gate("top", event("\u044f")))).encode("cp1251"), "tree.xml")
    data = written(tmp_path, mef("", basic("\u044f", 0.1)).encode("utf-16"), "data")
    assert read_model(tree, data).components["\u044f"].modes[0].probability == 0.1


def test_long_chains_of_gates_and_parameters_need_no_recursion(tmp_path):
    gates = "".join(gate(f"g{n}", event(f"g{n + 1}")) for n in range(2000)) + gate("g2000", A)
    chain = "".join(parameter(f"p{n}", f'<parameter name="p{n + 1}"/>') for n in range(2000)) + parameter("p2000", 0.5)
    model = read(tmp_path, mef(gates, basic("a", '<parameter name="p0"/>') + chain), "m.xml")
    assert (list(model.tasks), model.components["a"].modes[0].probability) == (["g0"], 0.5)


@pytest.mark.parametrize(
    ("addition", "cause"),
    [
        ('<define-alignment name="x"/>', "<define-alignment> cannot stand in <define-fault-tree>"),
        (gate("g", tag("priority-and", A, B)), 'gate "g": <priority-and> is not supported'),
        (gate("g", event("aa")), 'the event "aa" is not defined. Did you mean "a"?'),
        (gate("g", '<gate name="a"/>'), '"a" is a basic event, not a gate'),
        (gate("g", event("g")), "cycle g -> g"),
        (gate("g", tag("not", A, B)), "has 2 arguments, but takes 1"),
        (gate("g", tag('atleast min="3"', A, B)), "only 2 arguments"),
        (gate("g", tag('atleast min="1" max="1"', A, B)), 'the attribute "max" is not supported'),
        (gate("g", tag("or", A, "b")), 'the text "b"'),
        (gate("g", A + B), "one too many"),
        (gate("g", ""), "no formula"),
        (gate("top", B), "already defined at m.xml:3"),
        (gate("g", "<not>" * 2000 + A + "</not>" * 2000), "limit of 100"),
        (gate("g", event("x")) + basic("x", ""), "it has no value"),
        (basic("x", 1.5), "not a probability"),
        (basic("x", '<float value="1e-400"/>'), "too small"),
        (basic("x", '<float value="nan"/>'), "not a number"),
        (basic("x", tag("periodic-test", 1, 2, TIME)), "has 3 arguments, but takes 4, 5 or 11"),
        (basic("x", tag("periodic-test", 1, 0, 3, TIME)), "0 as the time between tests"),
        (basic("x", tag("periodic-test", 1, 1, 1, 5, 0, 0, 6, 1, 1, 0, TIME)), "longer than the time between"),
        (basic("x", tag("GLM", 2, 1, 1, TIME)), "2 where it needs a probability"),
        (basic("x", tag("histogram", 1, tag("bin", 1, 1))), "do not rise"),
        (basic("x", tag("histogram", 0, tag("bin", 1, 0))), "not all 0"),
        (basic("x", tag("lognormal-deviate", 0.01, 0.3, 0.95)), "the error factor 0.3, which must be 1 or more"),
        (basic("x", tag("lognormal-deviate", 0.01, 3, 95)), "the confidence level 95"),
        (basic("x", tag("lognormal-deviate", 0, 3, 0.95)), "the mean 0"),
        (basic("x", tag("lognormal-deviate", -5, -1)), "negative sigma"),
        (basic("x", tag("uniform-deviate", 0.2, 0.1)), "above the upper bound"),
        (basic("x", tag("normal-deviate", 0.2, -1)), "negative standard deviation"),
        (basic("x", tag("gamma-deviate", -0.2, -1)), "above 0"),
        (basic("x", tag("beta-deviate", -1, -1)), "above 0"),
        (gate("g", event("x")) + basic("x", '<test-initiating-event name="i"/>'), "the way through an event tree"),
        (basic("x", tag("log", 0)), "<log> has no finite value"),
        (basic("x", tag("exponential", -1, TIME)), "negative"),
        (basic("x", P) + parameter("p", P), "depends on itself"),
        (basic("x", tag("mul", P, 1e-9)) + parameter("p", 1, "fit"), "Give it in hours"),
        (basic("x", tag("exponential", P, 1)) + parameter("p", 1, "years-1"), "without a unit"),
        (basic("x", tag("exponential", TIME, P)) + parameter("p", 1), "where it needs hours-1"),
        (gate("g", "<or>"), "not valid XML: mismatched tag"),
    ],
    ids=lambda text: text[-30:],
)
def test_what_is_wrong_or_unsupported_is_refused_by_name_and_line(tmp_path, addition, cause):
    problem = only_problem(tmp_path, mef(gate("top", A) + "\n" + addition, EVENTS), "m.xml")
    assert problem.startswith("m.xml:4: ")
    assert cause in problem


def test_all_problems_of_a_tree_come_at_once(tmp_path):
    text = mef(gate("top", tag("or", event("x"), "\n", event("y"))), basic("a", 2))
    assert [problem[:8] for problem in problems(tmp_path, text, "m.xml")] == ["m.xml:3:", "m.xml:4:", "m.xml:6:"]


@pytest.mark.parametrize(
    ("prolog", "cause"),
    [
        ('<!DOCTYPE x [<!ENTITY e "a">]>', "DOCTYPE with entities"),
        ('<!-- --><?p ?><!DOCTYPE x [<!ENTITY e SYSTEM "name.txt">]>', "DOCTYPE with entities"),
        ('<!DOCTYPE x><!DOCTYPE x [<!ENTITY e "a">]>', "DOCTYPE with entities"),
        ('<!DOCTYPE x SYSTEM "names.dtd">', "undefined entity"),
    ],
)
def test_no_entity_is_expanded_or_fetched(tmp_path, prolog, cause):
    written(tmp_path, "a", "name.txt")
    written(tmp_path, '<!ENTITY e "a">', "names.dtd")
    assert cause in only_problem(tmp_path, prolog + mef(gate("top", event("&e;")), EVENTS), "m.xml")


def test_the_risk_of_a_tree_with_a_negated_law_is_that_at_the_mission_time(tmp_path):
    laws = basic("a", tag("exponential", 0.1, TIME)) + basic("b", tag("exponential", 0.2, TIME)) + basic("c", 0.5)
    path = written(tmp_path, mef(gate("top", tag("or", tag("and", tag("not", A), C), B)), laws), "m.xml")
    risk = Analyst(load(path, mission_time=10 * 3600)).quantify("top")
    assert risk.failure == pytest.approx(1 - (1 - math.exp(-1) / 2) * math.exp(-2), rel=1e-12)
