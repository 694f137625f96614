"""The motor monitor, against outputs that are worked out from the balance of forces."""

import math

import numpy as np
import pytest

from tests.autopilot.autopilot import SENSORS, Autopilot, Story

PROPULSION = 1 << 30
FRAMES = {
    "hexa": [(60 * n + 30, (-1) ** n) for n in range(6)],
    "octa": [(45 * n + 22.5, (-1) ** n) for n in range(8)],
    "coaxial octa": [(90 * n + 45, spin) for n in range(4) for spin in (1, -1)],
    "deca": [(36 * n, (-1) ** n) for n in range(10)],
    "coaxial dodeca": [(60 * n + 30, spin) for n in range(6) for spin in (1, -1)],
}


def outputs(mav, frame, *, dead=None, left=0.0, pitch=0.0, yaw=0.0):
    """What a mixer settles on, so that the motors that work carry the weight and any outside moment."""
    mixer = np.array([[1, math.cos(math.radians(angle)), math.sin(math.radians(angle)), spin] for angle, spin in frame])
    works = np.diag([left if number == dead else 1.0 for number in range(1, len(frame) + 1)])
    weight = 0.4 * len(frame)
    thrusts = mixer @ np.linalg.solve(mixer.T @ works @ mixer, [weight, pitch * weight, 0, yaw * weight])
    # Propellers with a thrust of 0.3 x + 0.7 x^2, which is not quite the curve that the monitor assumes.
    pulses = [round(1150 + 800 * (math.sqrt(0.09 + 2.8 * max(each, 0)) - 0.3) / 1.4) for each in thrusts]
    return mav.servo_output_raw_encode(0, 0, *pulses, *[0] * (16 - len(pulses)))


def hovering(tmp_path, frame):
    motors = [
        f"{{number: {n}, name: m{n}, output: {n}, esc: {n}, spin: {spin}, "
        f"forward: {math.cos(math.radians(angle)):.4f}, right: {math.sin(math.radians(angle)):.4f}}}"
        for n, (angle, spin) in enumerate(frame, 1)
    ]
    text = f"format: 1\nmonitors: {{motors: {{lift: lift, supply: [bus], each: [{', '.join(motors)}]}}}}"
    (tmp_path / "map.yaml").write_text(text)
    story = Story(settings=tmp_path / "map.yaml").fly(1)
    return story.fly(3, armed=True, height=30, extra=[outputs(story.autopilot.mav, frame)])


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
@pytest.mark.parametrize("dead", [1, 4])
def test_a_dead_motor_is_named_on_any_frame_that_flies_on(tmp_path, frame, dead):
    story = hovering(tmp_path, frame)
    story.fly(4.5, extra=[outputs(story.autopilot.mav, frame, dead=dead, pitch=0.01)])
    assert story.failed == {f"m{dead}"}
    assert "us above the others for 3 s" in story.on(f"component/m{dead}")[-1]["evidence"]
    assert [state for _, state in story.states("bus")] == ["ok", "unknown"]


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_wind_twisted_arms_and_a_turn_are_no_dead_motor(tmp_path, frame):
    story = hovering(tmp_path, frame)
    mav = story.autopilot.mav
    for seconds, pitch, yaw in [(6, 0.25, 0), (6, 0, 0.3), (30, 0, 0.1), (8, 0.15, 0.1)]:
        story.fly(seconds, extra=[outputs(mav, frame, pitch=pitch, yaw=yaw)])
    assert story.failed == set()
    assert story.states("m1")[-1][1] == "ok"


@pytest.mark.parametrize("name", ["hexa", "octa"])
def test_a_motor_that_loses_half_of_its_thrust_in_flight_is_named_after_a_while(tmp_path, name):
    story = hovering(tmp_path, FRAMES[name]).fly(20)
    assert story.fly(7, extra=[outputs(story.autopilot.mav, FRAMES[name], dead=2, left=0.5)]).failed == set()
    assert story.fly(3).failed == {"m2"}


def test_a_motor_that_runs_again_recovers_and_a_new_flight_starts_afresh(tmp_path):
    frame = FRAMES["octa"]
    story = hovering(tmp_path, frame)
    sound, faulty = ([outputs(story.autopilot.mav, frame, dead=dead)] for dead in (None, 2))
    assert story.fly(5, extra=faulty).fly(17, extra=sound).states("m2")[-1][1] == "ok"
    assert story.fly(5, extra=faulty).fly(40, armed=False, height=0, extra=[]).states("m2")[-1][1] == "failed"
    assert story.fly(1, armed=True).states("m2")[-1][1] != "failed"


def test_a_speed_controller_shows_a_stopped_motor_but_not_by_falling_silent(tmp_path):
    story = hovering(tmp_path, FRAMES["hexa"])
    mav, balanced = story.autopilot.mav, story.autopilot.extra
    for count in range(1, 12):
        counts = [count, min(count, 3), count, count]
        speeds = [5000, 5000 * (count <= 3), 5000 * (count <= 6), 5100]
        story.fly(0.5, extra=[*balanced, mav.esc_telemetry_1_to_4_encode(*[[0] * 4] * 4, speeds, counts)])
    assert story.failed == {"m3"}


def test_sinking_with_every_motor_at_its_limit_is_too_little_lift(tmp_path):
    story = hovering(tmp_path, FRAMES["hexa"])
    full = story.autopilot.mav.servo_output_raw_encode(0, 0, *[1950] * 6, 0, 0)
    assert story.fly(5, climb=2, extra=[full]).failed == set()
    assert story.fly(6, climb=-3).failed == {"lift"}


def test_the_propulsion_bit_and_the_autopilots_text_name_one_motor():
    bits = dict.fromkeys(("present", "enabled", "healthy"), SENSORS | PROPULSION)
    story = Story(Autopilot(**bits)).fly(1).fly(3, armed=True, height=30)
    story.fly(0.5, healthy=SENSORS).say("Potential Thrust Loss (3)").fly(20)
    assert story.failed == {"rotor3_out"}
    assert story.states("rotor3_out")[-1][1] == "failed"
    assert (pytest.approx(24.5 + 15, abs=0.5), "ok") in story.fly(20, healthy=SENSORS | PROPULSION).states("rotor3_out")


def test_the_propulsion_bit_alone_says_that_the_motor_is_not_known():
    bits = dict.fromkeys(("present", "enabled", "healthy"), SENSORS | PROPULSION)
    story = Story(Autopilot(**bits)).fly(1).fly(3, armed=True, height=30).fly(3, healthy=SENSORS)
    assert "which motor is not known" in story.on("component/rotor1_out")[-1]["evidence"]
