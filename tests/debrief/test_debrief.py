import json
import os
import pty
import re
import subprocess
import sys
from contextlib import suppress

import pytest

from phasewise.errors import InputError
from phasewise_daemon.autopilot.airframe import read_airframe
from phasewise_daemon.autopilot.generate import map_text, model_text
from phasewise_daemon.debrief.account import debrief_of
from phasewise_daemon.debrief.page import as_json, as_page
from phasewise_daemon.debrief.recording import thinned
from phasewise_daemon.debrief.words import chance, clock
from tests.autopilot.onboard_logs import SHARED, BinFile, copter_bin, copter_ulog
from tests.debrief.flights import gps_lost
from tests.reference import run


@pytest.fixture(scope="module")
def own_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    log = copter_bin(45, trouble=gps_lost).save(folder / "a.bin")
    airframe = read_airframe(log)
    (folder / "vehicle.yaml").write_text(model_text(airframe))
    (folder / "map.yaml").write_text(map_text(airframe))
    return log, folder / "vehicle.yaml", folder / "map.yaml"


def test_a_log_of_two_flights_is_told_as_a_whole_and_flight_by_flight(two_flights):
    whole, (first, second) = two_flights.summary, two_flights.flights
    assert whole[0] == "The log holds 2 flights, of 1 min 58 s in all, with GPS out and no position in flight 2."
    assert whole[1].startswith("The risk was greatest in flight 2, at 0:22, with no position: flying on could not")
    assert whole[2] == "The advice differed from what was flown in flight 2."
    # 14 s north and as long back, at 5 m/s.
    assert first.distance == pytest.approx(140, abs=6)
    assert first.summary[0].endswith("in 59 s and landed at home, with no fault.")
    assert first.summary[2] == "The advice never differed from what was flown."
    assert second.summary[2].endswith("from 0:22 it was “land here”, which the aircraft began 6 s later, in LAND.")
    assert (first.severity, second.severity, second.armed_at) == ("calm", "danger", pytest.approx(80, abs=0.3))


def test_one_flights_advice_does_not_carry_over_into_the_next(tmp_path):
    log = copter_bin(40, trouble=gps_lost).add(40, "ERR", Subsys=17, ECode=0).add(40, "MODE", Mode=3, ModeNum=3)
    for t in range(40, 70):
        log.add(t, "GPS", Status=3, U=1).add(t, "XKF4", SS=0x1A37F).add(t, "BAT", Volt=16, RemPct=98, H=1)
    _, second = debrief_of(copter_bin(40, after=log).save(tmp_path / "a.bin")).flights
    assert ([period.name for period in second.advice], second.faults) == (["continue"], [])


def test_a_fault_has_its_signal_threshold_causes_and_who_reacted_when(two_flights):
    receiver, position = two_flights.flights[1].faults
    assert (receiver.names, receiver.began, receiver.noticed) == (
        ["gps1"],
        pytest.approx(20, abs=0.5),
        pytest.approx(22, abs=0.5),
    )
    signal = receiver.plots[0]
    assert (signal.threshold, signal.bad, set(signal.traces[0].values)) == (3, "below", {3, 1})
    assert "antenna" in receiver.causes[0]
    assert position.causes[0] == "It followed “GPS out” at 0:22."
    assert (position.advised, position.autopilot_acted) == (pytest.approx(22.3, abs=0.6), pytest.approx(28, abs=0.3))
    assert position.response.endswith("changed to LAND at once. The advice came 6 s before its action.")


def test_what_came_near_a_threshold_is_listed_for_inspection(two_flights):
    variance, compass = two_flights.flights[0].inspect
    assert (variance.subject, variance.value, variance.threshold) == ("Position", 0.75, 0.8)
    assert (compass.subject, compass.t) == ("Compass", pytest.approx(30, abs=0.6))


def test_the_track_battery_and_plan_are_the_flights_own(two_flights):
    flight = two_flights.flights[0]
    assert max(point.north for point in flight.track.points) == pytest.approx(70, abs=3)
    assert [round(site.north) for site in flight.track.plans[0]] == [0, 70, 0, 0]
    charge, way_home = flight.battery.traces
    assert (charge.values[0], min(charge.values)) == (pytest.approx(100, abs=1), pytest.approx(97, abs=1))
    assert 0 < max(way_home.values) < 15
    assert [period.name for period in flight.phases] == ["takeoff", "hover", "land"]


def test_its_risks_are_those_that_the_bridge_and_the_daemon_give(own_files, tmp_path):
    log, model, map_file = own_files
    (tmp_path / "a.jsonl").write_text(run("phasewised", "mavlink", log, "--map", map_file, "--print").stdout)
    decisions = [
        json.loads(line) for line in run("phasewised", "replay", model, tmp_path / "a.jsonl").stdout.splitlines()
    ]
    [flight] = debrief_of(log).flights
    for t in (15, 26):
        theirs = [each for each in decisions if each["t"] <= t][-1]["candidates"]
        ours = {
            each.label: each.values[min(range(len(each.times)), key=lambda at: abs(each.times[at] - t))]
            for each in flight.risks
        }
        assert ours == {each["name"]: pytest.approx(each["failure"], rel=0.15) for each in theirs}


def test_a_gates_likely_causes_come_from_the_model_and_refused_reports_are_noted(own_files, tmp_path):
    log, model, map_file = own_files
    text = model.read_text().replace("  gps1: {", "  antenna: {rate: 3e-4/h}\n  receiver: {rate: 1e-4/h}\n  spare: {")
    (tmp_path / "m.yaml").write_text(
        text.replace("gates:\n", "gates:\n  gps1: antenna or receiver\n").replace("baro1", "static")
    )
    debrief = debrief_of(log, model=tmp_path / "m.yaml", map_name=str(map_file))
    assert "is antenna (75%) or receiver (25%)." in debrief.flights[0].faults[0].causes[0]
    assert (debrief.model, [note for note in debrief.notes if "in/component/baro1" in note] != []) == ("m.yaml", True)
    (tmp_path / "m.yaml").write_text(re.sub(r"\bhover\b", "loiter", model.read_text()))
    with pytest.raises(InputError, match="the map does not fit the model"):
        debrief_of(log, model=tmp_path / "m.yaml", map_name=str(map_file))


def test_rates_that_were_learned_are_no_longer_priors(own_files, tmp_path):
    log, model, map_file = own_files
    assert run("phasewised", "learn", model, log, "--map", map_file, "-o", tmp_path / "learned.yaml").returncode == 0
    rates = {each.name: each for each in debrief_of(log, model=tmp_path / "learned.yaml").rates}
    assert (rates["imu1"].prior, 15 < 3600 * rates["imu1"].hours < 45) == (False, True)
    assert (rates["airframe"].prior, rates["airframe"].monitored, rates["airframe"].law) == (
        True,
        False,
        "1 in 50,000 h",
    )


def test_the_command_needs_only_a_log_and_shows_its_progress_on_a_terminal(tmp_path):
    log = copter_ulog(40).save(tmp_path / "a.ulg")
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "phasewise_daemon", "debrief", log, "-o", tmp_path / "a.html", "--json"]
    terminal = b""
    with (tmp_path / "a.json").open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=theirs, env=os.environ | {"TERM": "xterm"})
    os.close(theirs)
    with suppress(OSError):
        while data := os.read(ours, 4096):
            terminal += data
    os.close(ours)
    facts, page = json.loads((tmp_path / "a.json").read_text()), (tmp_path / "a.html").read_text()
    assert (process.wait(), b"Replaying the log" in terminal, b"what `phasewised init` would make" in terminal) == (
        0,
        True,
        True,
    )
    assert [sentence in page for sentence in facts["summary"]] == [True] * 3
    assert "No model or map was given" in page
    assert all(rate["prior"] for rate in facts["rates"])


def test_the_page_never_replaces_the_log(own_files):
    done = run("phasewised", "debrief", own_files[0], "-o", own_files[0])
    assert (done.returncode, "this is the log itself" in done.stderr) == (2, True)


def test_a_log_without_a_flight_or_with_a_cut_one_says_so(tmp_path):
    bench = BinFile(FRAME_CLASS=1)
    for step in range(100):
        bench.add(step / 10, "BARO", Health=step < 20)
    debrief = debrief_of(bench.save(tmp_path / "bench.bin"))
    assert (debrief.flights, debrief.summary[0]) == ([], "The log holds no flight: the aircraft was never armed in it.")
    assert "Barometer" in debrief.on_the_ground[0].text in as_page(debrief)
    data = copter_bin(60).data
    (tmp_path / "cut.bin").write_bytes(data[: len(data) // 3])
    debrief = debrief_of(tmp_path / "cut.bin")
    assert "was still in the air" in debrief.summary[0]
    assert "cut short" in debrief.notes[0]


def test_thinning_keeps_a_spike_and_a_gap():
    points = [(step / 4, 99.0 if step == 777 else 1.0) for step in range(4000) if not 2000 <= step < 2400]
    trace = thinned("x", points, 200)
    assert (len(trace.times) < 220, 99 in trace.values, trace.values.count(None)) == (True, True, 1)


def test_numbers_are_worded_for_a_pilot():
    assert [clock(each) for each in (0, 59.5, 3725)] == ["0:00", "1:00", "1:02:05"]
    assert [chance(each) for each in (1.234e-5, 0.0234, 0.995, 1.0)] == ["1 in 81,000", "2.3%", "over 99%", "100%"]


@pytest.mark.skipif(not (SHARED / "flightdata").is_dir(), reason="needs the recorded and the real logs")
@pytest.mark.parametrize(
    ("name", "story"),
    [
        ("acceptance/recorded/vtol_rotor_out.tlog", "crashed at home, with motor 1 out at 0:1"),
        ("acceptance/recorded/plane_engine_out.tlog", "glided to the ground .* with no thrust at 1:0"),
        ("acceptance/recorded/vtol_gale.tlog", "still in the air .* with strong wind at 1:0"),
        ("flightdata/quiver_healthy.bin", "landed at home, with no fault"),
        ("flightdata/quiver_battery_failsafe.bin", "landed at home, with battery low at 0:56"),
        ("flightdata/px4_quad_no_gps.ulg", "landed, with no fault"),
        ("flightdata/px4_quad_low_battery.ulg", "battery low at 1:17"),
        ("flightdata/px4_quad_rollover.ulg", "with control lost at 1:08"),
    ],
)
def test_real_flights_are_told_as_they_happened(name, story):
    debrief = debrief_of(SHARED / name)
    assert re.search(story, debrief.summary[0])
    assert json.loads(as_json(debrief))["summary"] == debrief.summary
    assert len(as_page(debrief)) < 200_000
