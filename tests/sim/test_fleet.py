import json

import pytest

from phasewise_sim.station.fleet import Fleet, LogPlayback
from phasewise_sim.station.traces import RiskHistory, StationTrack
from tests.sim.decisions import PLANNED, decision, option


class Station:
    def __init__(self, playback=None):
        self.fleet = Fleet(playback)
        self.fleet.trouble = None

    def hear(self, topic, payload, now=0.0, retained=False):
        self.fleet.take(f"phasewise/uav/{topic}", json.dumps(payload).encode(), retained=retained, now=now)
        return self

    def shown(self, now=0.0):
        return self.fleet.view("uav", now)["vehicle"]

    def decide(self, *decisions):
        for each in decisions:
            self.hear("out/decision", each)
        return self

    def headline(self):
        return tuple(self.shown()["headline"].values())

    def events(self):
        return [(event["time"], event["text"]) for event in self.shown()["events"]]


ROTOR = [{"name": "rotor3", "evidence": "no thrust for 4 s"}]
FLYING_RUNWAY = [option("runway", 5e-4, "route"), option("parachute", 0.02)]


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
    history = RiskHistory()
    for second in range(50_000):
        history.add(second, {"survey": 0.5 if second == 1234 else 1e-4})
    assert 100 < len(history.points) <= 400
    assert max(risks["survey"] for _, risks in history.points) == 0.5
    assert history.points[-1][0] > 49_000


def test_a_long_flight_s_track_stays_small_and_keeps_its_ends_and_a_brief_danger():
    track = StationTrack()
    for second in range(36_000):
        track.add((0, second * 2e-4), over_limit=second == 1234)
    assert 250 < len(track.points) <= 1000
    assert (track.points[0][0][1], track.points[-1][0][1]) == pytest.approx((0, 7.2), abs=0.02)
    assert [place[1] for place, over in track.points if over] == pytest.approx([0.2468], abs=0.02)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, ("good", "Continue", "survey", None)),
        ({"failed": ROTOR}, ("caution", "Continue, with a fault", "survey", None)),
        (PLANNED, ("caution", "Continue, then divert", "survey", "runway")),
        (PLANNED | {"recommended": "runway"}, ("caution", "Divert now", "runway", None)),
        ({"plan": {"route": "survey", "failure": 2e-4}}, ("good", "Continue", "survey", None)),
        ({"task": None}, ("good", "Fly", "survey", None)),
        ({"task": None, "heard": None}, ("caution", "Nothing heard from the vehicle yet", "Stand by", None)),
        ({"task": None, "status": "over_limit"}, ("bad", "Every route is over the limit", "Stay on the ground", None)),
        (
            {"status": "over_limit", "candidates": [option("survey", 1.0, "route")]},
            ("bad", "No option is expected to succeed", "survey", None),
        ),
        (
            {"task": None, "candidates": [option("survey", 1e-4, "route", degraded=0.99)]},
            ("bad", "The flight would not do its job", "Stay on the ground", None),
        ),
        (
            {"task": None, "candidates": [option("survey", 1e-4, "route", degraded=0.99, objectives={"met": 0.9})]},
            ("good", "Fly", "survey", None),
        ),
        (PLANNED | {"task": None}, ("caution", "Fly, then divert", "survey", "runway")),
        ({"status": "off_plan", "recommended": None}, ("bad", "Off plan", None, None)),
    ],
)
def test_the_banner_says_what_to_do(changes, expected):
    assert Station().decide(decision(**changes)).headline() == expected


def test_a_followed_diversion_is_known_from_earlier_decisions_from_the_daemon_or_from_the_map():
    diverting = ("notice", "Diverting", "runway", None)
    followed = decision("runway", t=110, candidates=FLYING_RUNWAY)
    assert Station().decide(decision(), followed).headline() == diverting
    marked = decision("runway", candidates=[option("runway", 5e-4, "route", diverting=True)])
    assert Station().decide(marked).headline() == diverting
    assert Station().hear("map/plan", {"landings": [{"candidate": "runway"}]}).decide(followed).headline() == diverting
    assert Station().decide(followed).headline()[1] == "Continue"


def test_the_events_tell_a_flight_s_story_once_and_only_new_advice_sounds():
    station = Station().decide(
        decision("typical", t=0, task=None, flown=[]),
        decision(t=1, task="takeoff", flown=[{"task": "takeoff", "start": 0}]),
        decision(t=60),
        decision(t=70, warnings=["gnss1 has been silent for 5 s."]),
        decision(t=71, warnings=["gnss1 has been silent for 6 s.", "gnss2 has been silent for 5 s."]),
        decision(None, t=80, status="over_limit", failed=ROTOR, candidates=[option("runway", None)]),
        decision("runway", t=81, failed=ROTOR),
        decision("runway", t=90, failed=ROTOR, candidates=FLYING_RUNWAY),
        decision("runway", t=95, candidates=FLYING_RUNWAY),
        decision(t=200, task=None, flown=[]),
    )
    assert station.events() == [
        (None, "First heard on the ground"),
        (1, "The flight began: takeoff"),
        (60, "Phase: cruise"),
        (70, "Warning: gnss1 has been silent for 5 s."),
        (71, "Warning: gnss2 has been silent for 5 s."),
        (80, "rotor3 failed (no thrust for 4 s)"),
        (81, "Advice: Fly runway."),
        (90, "The vehicle is diverting: runway"),
        (95, "rotor3 works again"),
        (200, "The flight ended"),
    ]
    assert station.shown()["alerts"] == 1


def test_a_new_plan_sounds_though_the_route_stays_recommended():
    assert Station().decide(decision(), decision(**PLANNED), decision(t=101, **PLANNED)).shown()["alerts"] == 1


def test_stale_spells_modes_and_refusals_are_events():
    station = Station().decide(decision())
    for now in (0, 4, 5):
        station.fleet.tick(now)
    station.hear("out/decision", decision(t=106), now=6).fleet.tick(6)
    for mode in ("AUTO", "AUTO", "RTL"):
        station.hear("map/position", {"mode": mode}).hear("out/error", {"topic": "in/phase", "cause": "no such task"})
    assert [text for _, text in station.events()[2:]] == [
        "The advice went stale. No decision for 4 s.",
        "The advice is live again",
        "Warning: The daemon refused in/phase: no such task",
        "Mode: RTL",
    ]


def test_a_failure_outlasts_hundreds_of_routine_events():
    laps = (decision(t=101 + lap, task=("survey", "cruise")[lap % 2], failed=ROTOR) for lap in range(500))
    events = Station().decide(decision(failed=ROTOR), *laps).events()
    assert len(events) == 200
    assert events[0] == (100, "rotor3 failed (no thrust for 4 s)")


@pytest.mark.parametrize("bad", [{"at": None}, {"at": [91, 0]}, {"at": [1]}, {"format": 2, "at": [1, 2]}, "text"])
def test_without_a_usable_position_the_vehicle_is_where_it_was_last_seen(bad):
    station = Station().decide(decision()).hear("map/position", {"at": [47, 8]})
    assert station.shown()["position"]["current"]
    assert not station.shown(6)["position"]["current"]
    shown = station.hear("map/position", bad).shown()
    assert (shown["position"]["at"], shown["position"]["current"], len(shown["track"])) == ((47, 8), False, 1)


def test_a_stored_position_is_not_current_and_draws_no_track():
    shown = Station().decide(decision()).hear("map/position", {"at": [47, 8]}, retained=True).shown()
    assert (shown["position"]["current"], shown["track"]) == (False, [])


def test_a_log_that_has_ended_raises_no_alarm():
    station = Station(playback := LogPlayback("flight.tlog", 10)).decide(decision())
    assert station.shown(9)["stale"]
    playback.ended = True
    assert station.shown(9)["stale"] is None
