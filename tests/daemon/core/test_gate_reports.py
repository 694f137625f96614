"""A report on a gate, from the message to the decision, the explanation and the snapshot."""

import json

import pytest

from phasewise_daemon import Advisor
from tests.daemon.core.stories import advice, library_of, option
from tests.reference import run

# The bus feeds both receivers, so losing the first makes the second suspect.
MODEL = {
    "format": 1,
    "name": "twin",
    "components": {"bus": {"probability": 0.01}, "gnss1": {"probability": 0.03}, "gnss2": {"probability": 0.02}},
    "factors": {"jamming": {"probability": 0}},
    "gates": {"fix1": "bus or gnss1", "fix2": "bus or gnss2", "link": "gnss2 or jamming"},
    "tasks": {"cruise": {"fails": "fix2"}, "land": {"fails": "fix1 and link"}},
    "missions": {"trip": {"phases": [{"task": "cruise", "duration": "60 s"}]}},
}
BUS = 0.01 / (1 - 0.99 * 0.97)


def report(name, state, t=0):
    return {"topic": f"in/component/{name}", "payload": {"t": t, "state": state}}


def test_a_failed_gate_raises_the_risk_of_what_shares_its_causes(tmp_path):
    (tmp_path / "model.json").write_text(json.dumps(MODEL))
    log = json.dumps(report("fix1", "failed"))
    decision = json.loads(run("phasewised", "replay", tmp_path / "model.json", "-", "--explain", input=log).stdout)
    assert option(decision, "trip")["failure"] == pytest.approx(1 - (1 - BUS) * 0.98, rel=1e-9)
    assert decision["warnings"] == []
    [hidden] = decision["explanation"]["hidden_causes"]
    causes = {cause["name"]: cause["probability"] for cause in hidden["causes"]}
    assert (hidden["gate"], causes) == ("fix1", pytest.approx({"gnss1": 3 * BUS, "bus": BUS}))


@pytest.mark.parametrize(
    ("reports", "warning"),
    [
        ([("link", "failed")], "link may have failed by an external factor"),
        ([("bus", "failed"), ("fix1", "ok")], "What is reported of fix1 contradicts"),
        ([("bus", "ok"), ("gnss1", "ok"), ("fix1", "failed")], "fix1 is reported failed, though"),
    ],
)
def test_a_doubtful_report_warns_and_a_snapshot_keeps_it(reports, warning):
    library = library_of(MODEL)
    advisor, restored = Advisor(library), Advisor(library)
    decision = [advisor.replay(report(*each)) for each in reports][-1]
    assert any(each.startswith(warning) for each in decision["warnings"])
    restored.restore(json.loads(json.dumps(advisor.snapshot())))
    assert advice(restored.decide()) == advice(decision)
