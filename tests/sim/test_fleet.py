import json

from phasewise_sim.station.fleet import Fleet, History
from tests.sim.decisions import decision


class Station:
    def __init__(self):
        self.fleet = Fleet()
        self.fleet.trouble = None

    def hear(self, topic, payload, now=0.0, retained=False):
        self.fleet.take(f"phasewise/uav/{topic}", json.dumps(payload).encode(), retained=retained, now=now)
        return self

    def shown(self, now=0.0):
        return self.fleet.view("uav", now)["vehicle"]


def test_advice_goes_stale_when_decisions_stop_and_is_live_again_with_the_next():
    station = Station().hear("out/decision", decision())
    assert station.shown(2.9)["stale"] is None
    assert station.shown(4)["stale"] == "No decision for 4 s."
    assert station.hear("out/decision", decision(t=105), now=5).shown(5)["stale"] is None


def test_a_stored_decision_is_stale_from_the_start():
    assert "stored decision" in Station().hear("out/decision", decision(), retained=True).shown()["stale"]


def test_advice_is_stale_at_once_when_the_daemon_goes_offline_or_talks_nonsense():
    assert (
        "offline"
        in Station().hear("out/decision", decision()).hear("out/status", {"state": "offline"}).shown()["stale"]
    )
    assert "cannot be read" in Station().hear("out/decision", decision()).hear("out/decision", [1]).shown()["stale"]


def test_fresh_decisions_on_old_telemetry_are_stale_in_flight_but_not_on_the_ground():
    for task, expected in (("cruise", "The daemon has heard nothing from the vehicle for 11 s."), (None, None)):
        station = Station().hear("out/decision", decision(task=task))
        station.hear("out/decision", decision(t=111, heard=100.0, task=task), now=11)
        assert station.shown(11)["stale"] == expected


def test_component_health_follows_the_daemon_and_silence_is_not_health():
    station = Station().hear("in/component/quiet", {"state": "ok"})
    station.hear("in/component/stored", {"state": "ok"}, now=11, retained=True)
    for name, report in {"fine": {}, "hot": {"stress": 40}, "servo": {}}.items():
        station.hear(f"in/component/{name}", {"state": "ok"} | report, now=11)
    station.hear("out/decision", decision(failed=[{"name": "servo", "mode": "jam"}]), now=11)
    assert [tuple(part.values()) for part in station.shown(11)["components"]] == [
        ("quiet", "unknown", ""),
        ("fine", "ok", ""),
        ("hot", "strained", "stress 40"),
        ("servo", "failed", "jam"),
    ]


def test_an_explanation_from_before_a_failure_is_withdrawn():
    station = Station().hear("out/decision", decision()).hear("out/explanation", {"t": 100, "seq": 1})
    assert station.hear("out/decision", decision(seq=2)).shown()["explanation"]["seq"] == 1
    assert station.hear("out/decision", decision(seq=3, failed=[{"name": "rotor3"}])).shown()["explanation"] is None


def test_the_chart_outlasts_the_landing_and_starts_again_with_the_next_flight():
    station = Station().hear("out/decision", decision(t=100)).hear("out/decision", decision(t=200, task=None))
    assert [t for t, _ in station.shown()["history"]] == [100]
    assert [t for t, _ in station.hear("out/decision", decision(t=300)).shown()["history"]] == [300]


def test_the_time_of_take_off_outlasts_the_daemon_s_list_of_phases():
    late = decision(t=9000, flown=[{"task": "cruise", "start": 1000 + leg} for leg in range(50)])
    assert Station().hear("out/decision", decision()).hear("out/decision", late).shown()["took_off"] == 0
    assert Station().hear("out/decision", late).shown()["took_off"] is None


def test_a_long_flight_s_chart_stays_small_and_keeps_a_brief_peak():
    history = History()
    for second in range(50_000):
        history.add(second, {"survey": 0.5 if second == 1234 else 1e-4})
    assert 100 < len(history.points) <= 400
    assert max(risks["survey"] for _, risks in history.points) == 0.5
    assert history.points[-1][0] > 49_000
