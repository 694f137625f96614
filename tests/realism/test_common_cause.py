import copy
import itertools
import math
import shutil
import subprocess
from random import Random
from xml.etree import ElementTree

import pytest

from phasewise import Analyst, load
from phasewise.formats.reader import model_from_mapping
from tests.mission.enumeration import enumerate_mission
from tests.mission.random_models import random_model
from tests.model.writing import event, gate, only_problem, tag, written
from tests.realism.building import exactly, refusal, risk_of, simple
from tests.reference import assert_matches

needs_scram = pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")
RATE = {"rate": "0.01/h"}
GROUPS = [
    ("beta", "beta-factor", [0.1]),
    ("mgl", "MGL", [0.1, 0.3, 0.6]),
    ("mgl", "MGL", [0.2, 0.4]),
    ("alpha", "alpha-factor", [0.9, 0.06, 0.03, 0.01]),
    ("alpha", "alpha-factor", [0.95, 0.05]),
]


def pair(law=RATE, other=None, **group):
    groups = {"pair": {"members": ["a", "b"], **(group or {"beta": 0.1})}}
    return simple({"a": law, "b": other or law}, "a and b", "2 h", "3 h", common_causes=groups)


@pytest.mark.parametrize(
    ("law", "hazard"),
    [
        ({"rate": "1e-9/h"}, 5e-9),
        ({"weibull": {"shape": 2.5, "scale": "30 h"}, "age": "4 h"}, (9 / 30) ** 2.5 - (4 / 30) ** 2.5),
        ({"piecewise": [{"rate": "0.1/h", "until": "1 h"}, {"rate": "0.01/h"}], "stress": {"fly": 2}}, 0.28),
        ({"lognormal": {"median": "5 h", "sigma": 0.7}}, math.log(2)),
    ],
)
@pytest.mark.parametrize("beta", [0, 0.1, 1])
def test_a_pair_shares_a_part_of_its_hazard_and_each_member_keeps_its_own_total(law, hazard, beta):
    alone, common = -math.expm1(-(1 - beta) * hazard), -math.expm1(-beta * hazard)
    data = pair(law, beta=beta)
    assert risk_of(data).failure == exactly(common + (1 - common) * alone**2)
    data["tasks"]["fly"]["fails"] = "a"
    assert risk_of(data).failure == exactly(-math.expm1(-hazard))


@pytest.mark.parametrize("seed", range(12))
def test_a_group_in_a_random_mission_matches_enumeration_of_its_causes(seed):
    data = random_model(seed, components=1, phases=2, modes=False)
    random = Random(seed)
    for task in data["tasks"].values():
        task["fails"] = (
            f"({task['fails']}) {random.choice(['and', 'or'])} {random.choice(['a and b', 'xor(b, c)', 'a'])}"
        )
    by_hand = copy.deepcopy(data)
    data["components"] |= {name: {"rate": "0.2/h", "probability": 0.1} for name in "abc"}
    data["common_causes"] = {"three": {"members": list("abc"), "mgl": [0.5, 0.25]}}
    # The shares are 1 - b, b (1 - g) / 2 and b g.
    shares = {"a": 0.5, "b": 0.5, "c": 0.5, "ab": 0.1875, "ac": 0.1875, "bc": 0.1875, "abc": 0.125}
    by_hand["components"] |= {f"e_{s}": {"rate": f"{0.2 * f}/h", "probability": 0.1 * f} for s, f in shares.items()}
    by_hand["gates"] |= {name: " or ".join(f"e_{s}" for s in shares if name in s) for name in "abc"}
    assert_matches(risk_of(data), enumerate_mission(by_hand))


def ccf_group(model, factors, distribution=0.05, levels=None, members="abcd"):
    first = {"beta-factor": len(members), "MGL": 2}.get(model, 1)
    levels = levels or itertools.count(first)
    return tag(
        f'define-CCF-group name="g" model="{model}"',
        tag("members", *(f'<basic-event name="{name}"/>' for name in members)),
        tag("distribution", distribution),
        tag("factors", *(tag(f'factor level="{n}"', factor) for n, factor in zip(levels, factors, strict=False))),
    )


def tree(group, formula=None):
    formula = formula or tag('atleast min="3"', *map(event, "abcd"))
    return f'<opsa-mef><define-fault-tree name="ft">\n{gate("top", formula)}\n{group}</define-fault-tree></opsa-mef>'


def scram(path):
    report = subprocess.check_output(["scram", "--bdd", "--probability", "true", "--ccf", "true", "-l", "1", path])
    (result,) = ElementTree.fromstring(report).iter("sum-of-products")
    return float(result.get("probability"))


def printed(value):
    return float(f"{value:.6g}")


@needs_scram
@pytest.mark.parametrize(("key", "model", "factors"), GROUPS)
def test_a_model_files_group_agrees_with_scram(tmp_path, key, model, factors):
    group = {"members": list("abcd"), key: factors[0] if key == "beta" else factors}
    want = scram(written(tmp_path, tree(ccf_group(model, factors)), "tree.xml"))
    for law in ({"probability": 0.05}, {"by_phase": [0.05]}):
        data = simple(dict.fromkeys("abcd", law), "atleast(3, a, b, c, d)", common_causes={"g": group})
        assert printed(risk_of(data).failure) == want
    # Splitting a hazard and splitting its probability differ by less than that probability.
    rare = scram(written(tmp_path, tree(ccf_group(model, factors, 1e-7)), "tree.xml"))
    data["components"] = {name: {"rate": "1e-7/h"} for name in "abcd"}
    assert risk_of(data).failure == exactly(rare, rel=5e-6)


@needs_scram
@pytest.mark.parametrize(("_", "model", "factors"), [*GROUPS, ("", "phi-factor", [0.7, 0.2, 0.05, 0.05])])
@pytest.mark.parametrize(
    "distribution",
    [tag("exponential", 1e-4, "<system-mission-time/>"), tag("Weibull", 9000, 2.5, 100, "<system-mission-time/>")],
    ids=["exponential", "weibull"],
)
def test_an_open_psa_group_agrees_with_scram_to_its_printed_digits(tmp_path, _, model, factors, distribution):
    for formula in (None, tag("and", event("a"), event("c"), tag("not", event("b")))):
        path = written(tmp_path, tree(ccf_group(model, factors, distribution), formula), "tree.xml")
        assert printed(Analyst(load(path, effort="none")).quantify("top").failure) == scram(path)


def test_a_private_group_with_one_bare_factor_is_read(tmp_path):
    group = ccf_group("beta-factor", [0.2], 0.1, members="ab").replace('<factors><factor level="2">', "<factor>")
    inner = gate("both", tag("and", event("a"), event("b"))) + group.replace("</factors>", "")
    path = written(tmp_path, tree(tag('define-component name="c" role="private"', inner), event("c.both")), "tree.xml")
    library = load(path)
    assert list(library.model.members) == ["ft.c.a", "ft.c.b"]
    assert Analyst(library).quantify("top").failure == exactly(0.02 + 0.98 * 0.08**2)


@pytest.mark.parametrize(
    ("group", "cause"),
    [
        (ccf_group("gamma", [0.1]), 'needs the attribute "model"'),
        (ccf_group("MGL", [0.1, 0.2], levels=[2, 4]), "must count up from 2, but are 2 and 4"),
        (ccf_group("MGL", [0.1, 0.2], levels=[2, 2]), "two factors of level 2"),
        (ccf_group("MGL", [0.1] * 4), "has 4 factors, but with 4 members it takes 3 at most"),
        (ccf_group("MGL", [1.5]), "1.5 is not a probability"),
        (ccf_group("MGL", [0.1], 2), "2 is not a probability"),
        (ccf_group("alpha-factor", [0, 0]), "only alpha factors of 0"),
        (ccf_group("phi-factor", [0.5, 0.1]), "add up to 0.6"),
        (ccf_group("MGL", [0.1]).replace("distribution", "law"), "needs <members>, <distribution>"),
        (ccf_group("MGL", [0.1]) + tag('define-basic-event name="a"', 0.1), 'duplicate basic event "a"'),
    ],
    ids=range(10),
)
def test_a_bad_open_psa_group_is_refused_with_its_line(tmp_path, group, cause):
    problem = only_problem(tmp_path, tree(group), "tree.xml")
    assert problem.startswith("tree.xml:3: ")
    assert cause in problem


def test_the_parts_are_named_for_what_they_are():
    group = {"imu": {"members": list("abc"), "alpha": [0.9, 0.08, 0.02]}}
    model = model_from_mapping(simple(dict.fromkeys("abc", RATE), "a", common_causes=group))
    assert model.members["b"].own == "b.alone"
    assert model.members["b"].shared == ("imu.common(a, b)", "imu.common(b, c)", "imu.common")


def test_long_names_and_names_of_modes_never_clash_with_the_parts():
    names = ["x" * 199 + end for end in "abc"]
    parts = dict.fromkeys(names, RATE) | {"g": {"modes": {"common": RATE}}}
    data = simple(parts, " and ".join(names), common_causes={"g": {"members": names, "mgl": [0.1, 0.1]}})
    components = model_from_mapping(data).components
    assert len(components) == 8
    assert "g.common" not in components


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (pair(other={"rate": "0.02/h"}), '"a" and "b" differ in their law'),
        (pair(other=RATE | {"stress": {"fly": 2}, "error_factor": 3}), "differ in stress and error_factor"),
        (pair(other={"modes": {"jam": RATE}}), '"b", which has modes'),
        (pair(members=["a", "bb"], beta=0.1), '"bb", which is not defined. Did you mean "b"?'),
        (pair(members=["a", "a"], beta=0.1), 'the member "a" twice'),
        (pair(members=["a"], beta=0.1), "at least two members"),
        (pair(beta=0.1, mgl=[0.1]), "exactly one of beta, mgl or alpha"),
        (pair(beta=None), "the value is missing"),
        (pair(mgl=[0.1, 0.2]), "with 2 members it takes 1 at most"),
        (pair(alpha=[0.05]), "add up to 0.05, not 1"),
        (pair({"weibull": {"shape": 0.001, "scale": "1 h"}}), "too small to compute with"),
        (
            pair()
            | {"common_causes": {n: {"members": ["a", "b" if n == "g" else "c"], "beta": 0.1} for n in "gh"}}
            | {"components": dict.fromkeys("abc", RATE)},
            'is already in "g"',
        ),
        (
            simple(
                dict.fromkeys("abcdefghijk", RATE),
                "a",
                common_causes={"g": {"members": list("abcdefghijk"), "mgl": [0.1] * 10}},
            ),
            "the limit of 1,024",
        ),
    ],
    ids=range(13),
)
def test_a_group_that_does_not_fit_is_refused_by_name(data, cause):
    problem = refusal(data)
    assert 'common cause "' in problem
    assert cause in problem


def test_a_rate_and_an_mtbf_that_say_the_same_are_alike():
    assert risk_of(pair(other={"mtbf": "100 h", "age": "7 h"})).failure == exactly(risk_of(pair()).failure)
