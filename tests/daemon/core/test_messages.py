import json
import random

import pytest

from phasewise.errors import InputError
from phasewise_daemon.core.limits import MAX_CANDIDATES, MAX_PAYLOAD_BYTES, MAX_PHASES
from tests.daemon.core.stories import candidate, cruising

HOP = candidate("hop", ("hover", 60))


def plan(*candidates):
    return json.dumps({"t": 500, "candidates": candidates})


REFUSED = [
    ("in/clock", b"", "the payload is empty"),
    ("in/clock", b'{"t": 5', "not valid JSON"),
    ("in/clock", b"\xff\xfe{}", "not UTF-8"),
    ("in/clock", b"[1]", "must be a JSON object"),
    ("in/clock", b"[" * 100_000, "nested too deeply"),
    ("in/clock", b" " * (MAX_PAYLOAD_BYTES + 1), "the limit is 1,048,576"),
    ("in/clock", '{"t": NaN}', '"t" is NaN, but should be a finite number'),
    ("in/clock", '{"t": 1e999}', "should be a finite number"),
    ("in/clock", '{"t": 1' + "0" * 400 + "}", '"t" is 1000'),
    ("in/clock", '{"t": 1' + "0" * 5000 + "}", "too many digits"),
    ("in/clock", '{"t": "500"}', '"t" is "500", but should be a valid number'),
    ("in/clock", '{"t": true}', '"t" is true'),
    ("in/clock", '{"t": 500, "t": 600}', 'the key "t" stands twice'),
    ("in/clock", '{"\\ud800": 1}', "in/clock: "),
    ("out/decision", "{}", "no such topic"),
    ("in/component/roter", '{"state": "ok"}', 'no component "roter". Did you mean "rotor"?'),
    ("in/component/\x1b[2J", "{}", r"in/component/\x1b[2J: "),
    ("in/component/rotor", '{"t": 500}', '"state" is missing'),
    ("in/component/rotor", '{"state": "OK"}', 'should be "ok", "failed" or "unknown"'),
    ("in/component/rotor", '{"state": "ok", "stres": 2}', 'Did you mean "stress"?'),
    ("in/component/rotor", '{"state": "ok", "stress": -1}', "should be at least 0"),
    ("in/component/rotor", '{"state": "unknown", "stress": 2}', 'only with the state "ok"'),
    ("in/component/servo", '{"state": "ok", "mode": "jam"}', 'only with the state "failed"'),
    ("in/factor/rain", '{"probability": 0.1}', 'no factor "rain"'),
    ("in/factor/fog", '{"probability": 1.5}', "should be at most 1"),
    ("in/factor/fog", '{"probability": 0.1, "rate_per_h": 1}', "exactly one of"),
    ("in/factor/fog", '{"valid_for": 5}', "exactly one of"),
    ("in/phase", '{"t": 500}', '"task" is missing'),
    ("in/phase", '{"task": "cruize"}', 'Did you mean "cruise"?'),
    ("in/phase", '{"task": null, "following": "survey"}', '"following" needs a task'),
    ("in/candidates", plan(HOP, HOP), 'two candidates are named "hop"'),
    ("in/candidates", plan(HOP, candidate("b")), '"candidates[1].phases" is empty'),
    ("in/candidates", plan(HOP, candidate("b", ("hover", -1))), '"candidates[1].phases[0].duration" is -1'),
    ("in/candidates", plan(HOP, candidate("b", ("swim", 1))), 'candidate "b", phase 1: the model has no task "swim"'),
    ("in/candidates", plan({**HOP, "from": ["swim"]}), '"from": the model has no task "swim"'),
    ("in/candidates", plan({**HOP, "value": -1}), "should be at least 0"),
    ("in/candidates", plan({**HOP, "name": "\ud800"}), '"candidates[0].name"'),
    ("in/candidates", plan("hop"), "should be an object"),
    ("in/candidates", plan({**HOP, "phases": [{"task": "hover", "duration": 1, "factors": {"x": 0}}]}), 'factor "x"'),
    ("in/candidates", plan(*[HOP] * (MAX_CANDIDATES + 1)), "257 items, and the limit is 256"),
    ("in/candidates", plan(candidate("b", *[("hover", 1)] * (MAX_PHASES + 1))), "257 items, and the limit is 256"),
]


@pytest.mark.parametrize(("topic", "payload", "cause"), REFUSED, ids=[cause for *_, cause in REFUSED])
def test_a_bad_message_is_refused_with_its_cause_and_changes_nothing(topic, payload, cause):
    advisor = cruising().advisor
    before = advisor.snapshot()
    with pytest.raises(InputError) as refusal:
        advisor.take(topic, payload)
    assert cause in str(refusal.value)
    assert all(problem.isprintable() and len(problem) < 300 for problem in refusal.value.problems)
    assert advisor.snapshot() == before


def test_odd_values_are_refused_or_give_probabilities():
    rng = random.Random(1)
    odd = [None, True, -1, 0, 5e-324, 1, 1e10, 1e12, 1e308, "", "hover", "ok", [], {}, [[]], {"fog": 1}]
    advisor = cruising().advisor
    taken = 0
    for t in range(61, 1500):
        phase = {"task": "glide", "duration": 5, "factors": {}}
        option = {"name": "a", "value": 1, "degraded_value": 0, "from": None, "phases": [phase]}
        topic, payload = rng.choice(
            [
                ("in/candidates", {"candidates": [option]}),
                ("in/component/servo", {"state": "ok", "stress": 1}),
                ("in/component/servo", {"state": "failed", "mode": "jam"}),
                ("in/factor/fog", {"rate_per_h": 1, "valid_for": 1}),
            ]
        )
        target = rng.choice([payload, option, phase])
        target[rng.choice(list(target))] = rng.choice(odd)
        try:
            taken += advisor.take(topic, json.dumps({"t": t, **payload}))
        except InputError:
            continue
        for each in json.loads(json.dumps(advisor.decide(), allow_nan=False))["candidates"]:
            assert each["failure"] + each["degraded"] + each["success"] == pytest.approx(1)
    assert 300 < taken < 1300
