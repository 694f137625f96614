from xml.etree import ElementTree

import pytest

from phasewise_sim.scenario.results import ExpectationVerdict, ScenarioResult, junit, percentiles


def test_percentiles_are_by_nearest_rank():
    latencies = [number / 1000 for number in range(200, 0, -1)]
    assert percentiles(latencies) == pytest.approx({"p50": 100, "p90": 180, "p99": 198, "max": 200})
    assert percentiles([0.002]) == {"p50": 2, "p90": 2, "p99": 2, "max": 2}
    assert percentiles([]) == {}


def test_junit_counts_each_kind_and_keeps_odd_names_as_text():
    odd = ScenarioResult(
        '<a href="x">\x1b\uffff',
        [ExpectationVerdict("one", None, 0.25), ExpectationVerdict("two", "a & b")],
        latencies=[0.004],
    )
    root = ElementTree.fromstring(junit([odd, ScenarioResult("broken", errors=["the daemon went offline"])]))
    assert [root.get(count) for count in ("tests", "failures", "errors")] == ["4", "1", "1"]
    assert root[0].get("name") == '<a href="x">\\x1b\\uffff'
    assert root.find(".//testcase[@name='two']/failure").get("message") == "a & b"
    assert root.find(".//testcase[@name='one']").get("time") == "0.250000"
    assert root.find(".//property[@name='latency_p99_ms']").get("value") == "4.000"
