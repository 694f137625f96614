"""Open-PSA files as other tools save them: with event trees, substitutions, alignments, includes and deviates."""

import math
import random
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

from phasewise.analyst import Analyst
from phasewise.diagram.compiler import compile_model
from phasewise.errors import InputError
from phasewise.formats.document import from_document, to_document
from phasewise.formats.open_psa.unavailability import periodically_tested
from tests.model.writing import basic, event, gate, mef, only_problem, parameter, read, read_with_notes, tag, written

A, B, C, D = map(event, "abcd")
EVENTS = basic("a", 0.1) + basic("b", 0.2) + basic("c", 0.3) + basic("d", 0.4)
TIME = "<system-mission-time/>"
TRUE, FALSE = '<constant value="true"/>', '<constant value="false"/>'
EVENT_TREE = '<define-event-tree name="leak"><initial-state><sequence name="s"/></initial-state></define-event-tree>'
needs_scram = pytest.mark.skipif(shutil.which("scram") is None, reason="SCRAM is not installed")


def beside(text, more):
    return text.replace("</opsa-mef>", f"{more}</opsa-mef>")


def analysed(folder, text, **options):
    """Each mission's failure, from a model that has been stored and read back; and the notes."""
    model, notes = read_with_notes(folder, text, "m.xml", **options)
    analyst = Analyst(compile_model(from_document(to_document(model))))
    return {name: analyst.quantify(name).failure for name in model.missions}, notes


def by_scram(folder, text):
    command = ["scram", "--bdd", "--probability", "true", "--ccf", "true", written(folder, text, "scram.xml")]
    results = ElementTree.fromstring(subprocess.check_output(command)).iter("sum-of-products")
    return {
        each.get("name") + (f"@{each.get('alignment')}.{each.get('phase')}" if each.get("phase") else ""): float(
            each.get("probability")
        )
        for each in results
    }


def substitution(hypothesis, target, source=""):
    parts = tag("hypothesis", hypothesis), source and tag("source", source), tag("target", target)
    return tag('define-substitution name="s"', *parts).replace("<event ", "<basic-event ")


def alignment(**phases):
    return tag(
        'define-alignment name="year"',
        *(tag(f'define-phase name="{name}" time-fraction="{share}"', sets) for name, (share, sets) in phases.items()),
    )


def test_event_trees_are_left_out_by_name_with_the_events_that_only_they_use(tmp_path):
    text = beside(mef(gate("top", A), EVENTS + basic("x", '<test-initiating-event name="i"/>')), EVENT_TREE)
    assert analysed(tmp_path, text) == (
        {"top": pytest.approx(0.1)},
        [
            'm.xml: left out, with no effect on a top gate: the event tree "leak".',
            'm.xml: left out, with no value and under no top gate: the basic event "x".',
        ],
    )


def test_a_file_with_only_an_event_tree_is_refused_with_the_reason(tmp_path):
    assert 'leaves out the event tree "leak"' in only_problem(tmp_path, beside(mef(""), EVENT_TREE), "m.xml")


def test_xftas_dialect_and_padded_attributes_are_read(tmp_path):
    text = f"""<?xml version="1.0"?><!DOCTYPE open-psa><open-psa xmlns:t="urn:tool">
        <define-gate name=" top " role=" public "><and t:shape="inhibit">
          <event name=" A.out " type=" basic-event "/><true/><not><house-event name="off"/></not></and></define-gate>
        <define-house-event name="off"><false/></define-house-event>
        {basic("A.out", tag("exponential", '<parameter name=" p " unit=" fit "/>', "<mission-time/>"))}
        {parameter("p", '<float value=" 1e4 "/>', " fit ")}</open-psa>"""
    assert analysed(tmp_path, text) == ({"top": pytest.approx(1 - math.exp(-0.0876), rel=1e-12)}, [])


@pytest.mark.parametrize(
    ("hypothesis", "target", "failure"),
    [(tag("and", A, B), FALSE, 0.1 * 0.8 + 0.9 * 0.2), (A, C, 0.1 * 0.3 + 0.9 * 0.2)],
)
def test_delete_terms_and_recovery_rules_are_applied(tmp_path, hypothesis, target, failure):
    text = beside(mef(gate("top", tag("or", A, B)), EVENTS), substitution(hypothesis, target))
    risks, (note,) = analysed(tmp_path, text)
    assert risks == {"top": pytest.approx(failure, rel=1e-12)}
    assert 'the substitution "s"' in note


def test_an_exchange_of_events_is_refused_only_where_it_meets_a_cut_set(tmp_path):
    tree = mef(gate("top", tag("or", A, B)), EVENTS)
    risks, (note,) = analysed(tmp_path, beside(tree, substitution(tag("and", A, C), D, source=A)))
    assert risks == {"top": pytest.approx(0.28)}
    assert note.startswith("m.xml: left out")
    problem = only_problem(tmp_path, beside(tree, substitution(tag("or", A, C), D, source=A)), "m.xml")
    assert problem.startswith('m.xml:5: substitution "s": it rewrites the cut sets of "top"')


PLANT = mef(
    gate("cooling", tag("and", A, event("spare")))
    + gate("spare", tag("or", B, event("serviced")))
    + gate("wear", event("worn"))
    + gate("fixed", C),
    EVENTS + '<define-house-event name="serviced"/>' + basic("worn", tag("exponential", 1e-4, TIME)),
)
SERVICE = alignment(run=(0.75, ""), service=(0.25, tag('set-house-event name="serviced"', TRUE)))


def test_each_phase_of_an_alignment_is_a_mission_where_it_changes_the_number(tmp_path):
    risks, (note,) = analysed(tmp_path, beside(PLANT, SERVICE))
    assert risks == pytest.approx(
        {
            "cooling@year.run": 0.02,
            "cooling@year.service": 0.1,
            "wear@year.run": 1 - math.exp(-0.876 * 0.75),
            "wear@year.service": 1 - math.exp(-0.876 * 0.25),
            "fixed": 0.3,
        }
    )
    assert '"cooling@year.run"' in note
    assert analysed(tmp_path, beside(PLANT, SERVICE), top_gates=["fixed"]) == (
        {"fixed": pytest.approx(0.3)},
        ['m.xml: left out, with no effect on a top gate: the alignment "year".'],
    )


@pytest.mark.parametrize(
    ("phases", "cause"),
    [
        ({"run": (0.5, "")}, "add up to 0.5"),
        ({"run": (2, ""), "rest": (-1, "")}, "time fraction 2"),
        ({"run": (1, tag('set-house-event name="a"', TRUE))}, "which is a basic event"),
    ],
)
def test_an_impossible_alignment_is_refused(tmp_path, phases, cause):
    assert cause in only_problem(tmp_path, beside(PLANT, alignment(**phases)), "m.xml")


def test_an_inner_gate_can_be_the_top_and_then_needs_only_its_own_values(tmp_path):
    inner = f'<define-gate name="inner" role="private">{tag("and", A, B)}</define-gate>'
    text = mef(gate("top", tag("or", event("inner"), event("x"))) + inner, EVENTS + basic("x", ""))
    for name in ("inner", "ft.inner"):
        assert analysed(tmp_path, text, top_gates=[name])[0] == {"ft.inner": pytest.approx(0.02)}
    for name, cause in {"ft.iner": 'Did you mean "ft.inner"', "a": "is a basic event"}.items():
        with pytest.raises(InputError, match=cause):
            read(tmp_path, text, "m.xml", top_gates=[name])


XINCLUDE = '<include xmlns="http://www.w3.org/2001/XInclude" href="{}" xpointer="xpointer(/opsa-mef/{})"/>'


@pytest.mark.parametrize(
    "include", ['<include file="data\\my rates.xml"/>', XINCLUDE.format("data/my%20rates.xml", "*")]
)
def test_an_included_file_is_read_once_and_its_faults_have_its_name(tmp_path, include):
    (tmp_path / "data").mkdir()
    text = beside(mef(gate("top", A)), include * 2)
    written(tmp_path, beside(mef("", EVENTS), '<include file="../m.xml"/>'), "data/my rates.xml")
    assert analysed(tmp_path, text) == ({"top": pytest.approx(0.1)}, [])
    written(tmp_path, mef("", basic("a", 2)), "data/my rates.xml")
    assert only_problem(tmp_path, text, "m.xml").startswith("data/my rates.xml:5: ")


@pytest.mark.parametrize(
    ("include", "cause"),
    [
        ('<include file="lost.xml"/>', 'no file "lost.xml"'),
        ('<include file="."/>', 'no file "."'),
        (XINCLUDE.format("m.xml", "model-data"), "only a whole file"),
    ],
)
def test_what_cannot_be_included_is_refused(tmp_path, include, cause):
    assert cause in only_problem(tmp_path, beside(mef(gate("top", A), EVENTS), include), "m.xml")


def test_a_histogram_is_weighted_as_in_scram_and_a_note_gives_the_other_reading(tmp_path):
    histogram = tag("histogram", 0, tag("bin", 0.1, 0.3), tag("bin", 0.3, 0.1))
    risks, notes = analysed(tmp_path, mef(gate("top", A), basic("a", histogram)))
    assert risks == {"top": pytest.approx(0.75 * 0.05 + 0.25 * 0.2)}
    assert "the mean would be 0.166667" in notes[0]


def test_an_event_that_a_vote_counts_twice_gets_a_note(tmp_path):
    assert analysed(tmp_path, mef(gate("top", tag('atleast min="2"', A, A, B)), EVENTS)) == (
        {"top": pytest.approx(0.1)},
        ['m.xml: gate "top": "a" counts twice in <atleast>.'],
    )


def test_lognormal_deviates_give_error_factors_and_a_shared_parameter_one_draw(tmp_path):
    rate = '<parameter name="rate"/>'
    data = (
        parameter("rate", tag("lognormal-deviate", 1e-6, 3, 0.95))
        + basic("a", tag("exponential", rate, TIME))
        + basic("b", tag("sub", 1, tag("exp", tag("neg", tag("mul", rate, 24)))))
        + basic("c", tag("lognormal-deviate", 1e-3, math.exp(2.3263478740408408), 0.99))
        + basic("d", tag("add", rate, 0.1))
    )
    model, notes = read_with_notes(tmp_path, mef(gate("top", tag("or", A, B, C, D)), data), "m.xml")
    a, b, c = model.uncertain
    assert [each.error_factor for each in (a, b, c)] == pytest.approx([3, 3, math.exp(1.6448536269514722)])
    assert a.draw == b.draw != c.draw
    assert notes == ['m.xml: a random deviate gives no error factor, and stands for its mean, in the basic event "d".']


def test_the_interval_of_a_lognormal_probability_spans_its_error_factor(tmp_path):
    model = read(tmp_path, mef(gate("top", A), basic("a", tag("lognormal-deviate", 1e-3, 10, 0.95))), "m.xml")
    (spread,) = Analyst(compile_model(model)).uncertainty(["top"], samples=4000)
    median = 1e-3 * math.exp(-((math.log(10) / 1.645) ** 2) / 2)
    found = spread.failure
    assert (found.low, found.median, found.high) == pytest.approx((median / 10, median, median * 10), rel=0.02)


def test_a_rarely_failing_tested_component_keeps_its_digits():
    # It failed in the 120 h since the last test, or before that and the repair has not ended.
    in_repair = 720e-15 * math.exp(-0.05 * 120) / (1 - math.exp(-0.05 * 720))
    assert periodically_tested(1e-15, 0.05, 720, 0, 8760) == pytest.approx(120e-15 + in_repair, rel=1e-10, abs=0)
    assert periodically_tested(1e-15, 720, 0, 8760) == pytest.approx(120e-15, rel=1e-12, abs=0)
    assert periodically_tested(1e-3, 1e9, 1e-6, 0, 8760.0000005) == pytest.approx(5e-10, rel=1e-4, abs=0)


@needs_scram
def test_periodic_tests_and_histograms_agree_with_scram(tmp_path):
    pick = random.Random(1).choice

    def expression(count):
        rate, repair, period = pick([1e-5, 1e-3, 0.02]), pick([0, 1e-4, 0.02, 3]), pick([24, 500, 730, 2000])
        schedule = [period, pick([0, 10, 8755, 9000])]
        test = [pick([0, 0.01]), pick([2, 12]), pick([0, 1]), pick([0.9, 1]), pick([0, 0.05])]
        if count == 2:
            return tag("histogram", rate, *(tag("bin", bound, pick([1, 2, 7])) for bound in (0.1, 0.15, 0.4)))
        arguments = {4: [rate, *schedule], 5: [rate, repair, *schedule], 11: [rate, 3e-3, repair, *schedule, *test]}
        return tag("periodic-test", *arguments[count], TIME)

    counts = [2] * 5 + [4] * 30 + [5] * 60 + [11] * 120
    gates = "".join(gate(f"g{n}", event(f"e{n}")) for n in range(len(counts)))
    text = mef(gates, "".join(basic(f"e{n}", expression(count)) for n, count in enumerate(counts)))
    components = read_with_notes(tmp_path, text, "m.xml")[0].components
    ours = {f"g{name[1:]}": component.modes[0].probability for name, component in components.items()}
    assert ours == pytest.approx(by_scram(tmp_path, text), rel=1e-5)


@needs_scram
def test_substitutions_alignments_and_common_causes_together_agree_with_scram(tmp_path):
    members = '<members><basic-event name="p"/><basic-event name="q"/></members>'
    law = tag("distribution", tag("exponential", 1e-4, TIME))
    group = tag('define-CCF-group name="pumps" model="beta-factor"', members, law, tag('factor level="2"', 0.1))
    text = PLANT.replace(gate("fixed", C), gate("pumping", tag("and", event("p"), event("q"))))
    text = beside(text, SERVICE + group + substitution(tag("and", A, B), D))
    assert analysed(tmp_path, text)[0] == pytest.approx(by_scram(tmp_path, text), rel=1e-5)
