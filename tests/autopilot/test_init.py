"""`phasewised init`, and the advice that its two files give."""

import json
import subprocess

import pytest

import phasewise
from phasewise.errors import InputError
from phasewise_daemon import Advisor
from phasewise_daemon.autopilot.bridge import Bridge
from phasewise_daemon.autopilot.map_file import read_map
from phasewise_daemon.autopilot.playback import play
from phasewise_daemon.autopilot.sources import open_log
from phasewise_daemon.commands.init import command
from tests.autopilot.autopilot import COPTER, COPTER_AUTO, PLANE, PLANE_AUTO, Autopilot, Story
from tests.autopilot.test_flight import HOP, SURVEY
from tests.daemon.live.harness import PHASEWISED, environment
from tests.plan.plans import FLIGHT_DATA

real = pytest.mark.skipif(not FLIGHT_DATA.is_dir(), reason="the real flight logs are absent")

BATTERY = {"BATT_MONITOR": 4, "BATT_CAPACITY": 10_000}
WING = {"AIRSPEED_CRUISE": 22, "AIRSPEED_MIN": 16, "TECS_CLMB_MAX": 3, **BATTERY}
COPTERS = {
    name: {"FRAME_CLASS": number, "FRAME_TYPE": 1, "MOT_THST_HOVER": 0.3, **BATTERY}
    for name, number in {"quad": 1, "hexa": 2, "octa": 3, "x8": 4, "y6": 5, "tri": 7, "dodeca": 12, "deca": 14}.items()
}
WINGS = {
    "aeroplane": {"Q_ENABLE": 0, **WING},
    "quadplane": {"Q_ENABLE": 1, "Q_FRAME_CLASS": 1, "CHUTE_ENABLED": 1, **WING},
    "tiltrotor": {"Q_ENABLE": 1, "Q_FRAME_CLASS": 7, "Q_TILT_ENABLE": 1, "Q_TILT_MASK": 3, **WING},
    "tailsitter": {"Q_ENABLE": 1, "Q_FRAME_CLASS": 10, "Q_TAILSIT_ENABLE": 1, **WING},
}


def made(tmp_path, source):
    if isinstance(source, dict):
        (tmp_path / "my.param").write_text("".join(f"{name},{value}\n" for name, value in source.items()))
        source = tmp_path / "my.param"
    command(source, tmp_path / "out")
    return phasewise.load(tmp_path / "out" / "vehicle.yaml"), tmp_path / "out" / "map.yaml"


def in_flight(tmp_path, parameters):
    library, settings = made(tmp_path, parameters)
    if "Q_ENABLE" in parameters:
        autopilot, speed = Autopilot(PLANE, mode=PLANE_AUTO, mission=SURVEY if parameters["Q_ENABLE"] else HOP), 22
    else:
        autopilot, speed = Autopilot(COPTER, mode=COPTER_AUTO, mission=HOP), 5
    story = Story(autopilot, settings, advisor=Advisor(library)).fly(1)
    return story.fly(6, armed=True, seq=2, height=60, north=500, speed=speed)


@pytest.mark.parametrize("parameters", (COPTERS | WINGS).values(), ids=COPTERS | WINGS)
def test_a_healthy_flight_is_ok_with_no_flag(tmp_path, parameters):
    story = in_flight(tmp_path, parameters)
    assert (story.decision["status"], story.autopilot.texts) == ("ok", ["Phasewise: continue"])
    assert (story.decision["warnings"], story.decision["plan"]["divert_to"]) == ([], None)
    assert ("parachute" in story.options) == ("CHUTE_ENABLED" in parameters)


def test_motors_that_tilt_forward_do_not_make_a_cruise_a_transition(tmp_path):
    story = in_flight(tmp_path, WINGS["tiltrotor"])
    motors = read_map(str(tmp_path / "out" / "map.yaml")).monitors.motors.each
    for rear, task in ((1000, "cruise"), (1500, "transition")):
        pulses = {motor.output: 1600 if motor.pushes else rear for motor in motors}
        outputs = story.autopilot.mav.servo_output_raw_encode(0, 0, *(pulses.get(n, 0) for n in range(1, 17)))
        assert story.fly(5, extra=[outputs]).tasks[-1] == task


@pytest.mark.parametrize(
    ("frame", "chute", "advice"),
    [("quad", 0, "RISK HIGH, land here"), ("quad", 1, "RISK HIGH, parachute"), ("octa", 1, "return home")],
)
def test_a_lost_motor_gets_the_advice_that_the_frame_allows(tmp_path, frame, chute, advice):
    story = in_flight(tmp_path, COPTERS[frame] | {"CHUTE_ENABLED": chute}).say("Potential Thrust Loss (3)").fly(6)
    assert story.autopilot.texts[1:] == [f"Phasewise: {advice}: motor 3 out"]


@pytest.mark.parametrize(("receivers", "advice"), [(1, "land_here"), (2, "continue")])
def test_only_a_gps_that_is_fitted_is_a_spare(tmp_path, receivers, advice):
    story = in_flight(tmp_path, COPTERS["quad"] | {"GPS1_TYPE": 1, "GPS2_TYPE": receivers - 1})
    second = [story.autopilot.mav.gps2_raw_encode(0, 3, 0, 0, 0, 0, 0, 0, 0, 9, 0, 0)] * (receivers - 1)
    assert story.fly(8, fix=1, extra=second).decision["recommended"] == advice


def test_every_rate_is_uncertain_and_says_that_it_is_invented(tmp_path):
    made(tmp_path, WINGS["quadplane"])
    rated = [line for line in (tmp_path / "out" / "vehicle.yaml").read_text().splitlines() if "{rate:" in line]
    assert len(rated) > 15
    assert all("error_factor" in line and "# invented" in line for line in rated)


def test_it_says_what_it_found_and_overwrites_nothing_unasked(tmp_path):
    (tmp_path / "my.param").write_text("FRAME_CLASS,2\n")
    (tmp_path / "map.yaml").write_text("mine")
    init = [*PHASEWISED, "init", str(tmp_path / "my.param"), "-o", str(tmp_path)]
    refused = subprocess.run(init, env=environment(), capture_output=True, text=True)
    assert (refused.returncode, "--force" in refused.stderr) == (2, True)
    assert ((tmp_path / "map.yaml").read_text(), (tmp_path / "vehicle.yaml").exists()) == ("mine", False)
    done = subprocess.run([*init, "--force"], env=environment(), capture_output=True, text=True)
    assert all(words in done.stdout for words in ("6 motors", "Assumed:", "phasewised debrief"))
    assert len(read_map(str(tmp_path / "map.yaml")).monitors.motors.each) == 6


def test_a_rover_is_refused_and_nothing_is_written(tmp_path):
    with pytest.raises(InputError, match="rover"):
        made(tmp_path, {"FRAME_CLASS": 1, "CRUISE_SPEED": 2, "CRUISE_THROTTLE": 50, "ATC_STR_RAT_P": 0.2})
    assert not (tmp_path / "out").exists()


@real
@pytest.mark.parametrize("pattern", ["*.param", "*.parm", "*.params"])
def test_each_real_parameter_file_gives_a_model_and_a_map(tmp_path, pattern):
    files = sorted(FLIGHT_DATA.glob(pattern))
    assert files
    for file in files:
        library, settings = made(tmp_path / file.stem, file)
        verdicts = Bridge(read_map(str(settings)), speaks=False).verdicts
        assert {name for verdict in verdicts for name in verdict.names} <= set(library.model.components)


@real
@pytest.mark.parametrize(
    ("log", "event", "at"),
    [
        ("quiver_healthy.bin", None, None),
        ("cuav_flight.tlog", None, None),
        ("px4_quad_no_gps.ulg", None, None),
        ("quiver_battery_failsafe.bin", "battery1_charge", 56),
        ("px4_quad_low_battery.ulg", "battery1_charge", 77),
        ("px4_quad_rollover.ulg", "control", 68),
    ],
)
def test_a_real_log_raises_no_false_alarm_and_shows_its_event(tmp_path, log, event, at):
    library, settings = made(tmp_path, FLIGHT_DATA / log)
    advisor, alarms = Advisor(library), []
    for t, output in play(open_log(FLIGHT_DATA / log), Bridge(read_map(str(settings)), speaks=False)):
        for report in output.reports:
            advisor.take(report.topic, json.dumps(report.payload()))
        decision = advisor.decide() if output.reports and advisor.in_flight else None
        if decision and (decision["failed"] or (decision["status"], decision["recommended"]) != ("ok", "continue")):
            alarms.append((t, decision["failed"][0]["name"], decision["recommended"]))
    if event is None:
        assert alarms == []
    else:
        assert alarms[0][:2] == (pytest.approx(at, abs=1), event)
        assert alarms[-1][2] != "continue"
