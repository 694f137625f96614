"""Where the motors of the standard frames sit, in each autopilot's numbering.

A frame is written as its motors in order, each as a bearing in degrees clockwise from the nose, or as
`forward/right`, and then `a` if it turns anticlockwise from above, `c` if clockwise, or `n` if its torque is not used.
"""

import math
from dataclasses import replace

from phasewise_daemon.autopilot.airframe.description import Motor

_SPINS = {"a": 1, "c": -1, "n": 0}


def _ring(first: float, count: int) -> str:
    """Motors numbered clockwise, turning in alternate directions."""
    return " ".join(f"{first + 360 * index / count:g}{'ac'[index % 2]}" for index in range(count))


def _coaxial_ring(first: float, arms: int) -> str:
    """Upper and lower motors in turn, numbered clockwise."""
    return " ".join(f"{first + 360 * arm / arms:g}{spin}" for arm in range(arms) for spin in ("ac", "ca")[arm % 2])


# By FRAME_CLASS, then by FRAME_TYPE. The types under None stand for any other.
ARDUPILOT_FRAMES: dict[int, tuple[str, dict[int | None, tuple[str, str]]]] = {
    1: (
        "quad",
        {
            0: ("+", "90a -90a 0c 180c"),
            1: ("X", "45a -135a -45c 135c"),
            2: ("V", "45a -135a -45c 135c"),
            3: ("H", "45c -135c -45a 135a"),
            4: ("V-tail", "60n -160c -60n 160a"),
            5: ("A-tail", "60n -160a -60n 160c"),
            6: ("+, reversed", "90c -90c 0a 180a"),
            12: ("X, in Betaflight's order", "135c 45a -135a -45c"),
            13: ("X, in DJI's order", "45a -45c -135a 135c"),
            14: ("X, numbered clockwise", _ring(45, 4)),
            16: ("+, without yaw torque", "90n -90n 0n 180n"),
            17: ("X, without yaw torque", "45n -135n -45n 135n"),
            18: ("X, in Betaflight's order, reversed", "135a 45c -135c -45a"),
            19: ("Y4", "1/1a -1/0c -1/0a 1/-1c"),
        },
    ),
    2: (
        "hexa",
        {
            0: ("+", "0c 180a -120c 60a -60a 120c"),
            1: ("X", "90c -90a -30c 150a 30a -150c"),
            3: ("H", "0/1c 0/-1a 1/-1c -1/1a 1/1a -1/-1c"),
            13: ("X, in DJI's order", "30a -30c -90a -150c 150a 90c"),
            14: ("X, numbered clockwise", _ring(30, 6)),
        },
    ),
    3: (
        "octa",
        {
            0: ("+", "0c 180c 45a 135a -45a -135a -90c 90c"),
            1: ("X", "22.5c -157.5c 67.5a 157.5a -22.5a -112.5a -67.5c 112.5c"),
            2: ("V", ".34/-.83c -.32/.67c -.32/-.67a -1/.5a 1/-1a .34/.83a 1/1c -1/-.5c"),
            3: ("H", "1/1c -1/-1c .333/1a -1/1a 1/-1a -.333/-1a .333/-1c -.333/1c"),
            13: ("X, in DJI's order", "22.5a -22.5c -67.5a -112.5c -157.5a 157.5c 112.5a 67.5c"),
            14: ("X, numbered clockwise", _ring(22.5, 8)),
            15: ("I", "-1/-.333c 1/.333c -1/-1a 1/-.333a -1/.333a 1/1a -1/1c 1/-1c"),
        },
    ),
    4: (
        "coaxial octa-quad",
        {
            0: ("+", "0a -90c 180a 90c -90a 0c 90a 180c"),
            1: ("X", "45a -45c -135a 135c -45a 45c 135a -135c"),
            2: ("V", "45a -45c -135a 135c -45a 45c 135a -135c"),
            3: ("H", "45c -45a -135c 135a -45c 45a 135c -135a"),
            12: ("X, in Betaflight's order", "135c 45a -135a -45c 135a 45c -135c -45a"),
            14: ("X, numbered clockwise", _coaxial_ring(45, 4)),
            18: ("X, in Betaflight's order, reversed", "135a 45c -135c -45a 135c 45a -135a -45c"),
            20: ("X, co-rotating", "45a -45c -135a 135c -45c 45a 135c -135a"),
            21: ("X, co-rotating, numbered clockwise", "45a 45a 135c 135c -135a -135a -45c -45c"),
        },
    ),
    5: (
        "coaxial Y6",
        {
            10: ("B", "60c 60a 180c 180a -60c -60a"),
            11: ("F", "180a 60a -60a 180c 60c -60c"),
            None: ("", "60a -60c -60a 180c 60c 180a"),
        },
    ),
    7: ("tricopter", {None: ("", "60n -60n 180n")}),
    12: ("coaxial dodeca-hexa", {0: ("+", _coaxial_ring(0, 6)), 1: ("X", _coaxial_ring(30, 6))}),
    14: ("deca", {0: ("+", _ring(0, 10)), 1: ("X", _ring(18, 10)), 14: ("X", _ring(18, 10))}),
}
TRICOPTER = 7
# The FRAME_CLASS that is likeliest for a MAV_TYPE, and for a number of motors.
CLASS_OF_TYPE = {2: 1, 13: 2, 14: 3, 15: 7, 29: 12, 35: 14}
CLASS_OF_COUNT = {3: 7, 4: 1, 6: 2, 8: 3, 10: 14, 12: 12}

# By the thousands of SYS_AUTOSTART. Since PX4 1.14, the parameters give each rotor's place themselves.
PX4_FRAMES = {
    4: ("quad X", "45a -135a -45c 135c"),
    5: ("quad +", "90a -90a 0c 180c"),
    6: ("hexa X", "90c -90a -30c 150a 30a -150c"),
    7: ("hexa +", "0c 180a -120c 60a -60a 120c"),
    8: ("octa X", "22.5c -157.5c 67.5a 157.5a -22.5a -112.5a -67.5c 112.5c"),
    9: ("octa +", "0c 180c 45a 135a -45a -135a -90c 90c"),
    10: ("wide quad", "60a -135a -60c 135c"),
    11: ("coaxial Y6", "60c 60a 180c 180a -60c -60a"),
    12: ("coaxial octa-quad X", "45a -45c -135a 135c -45a 45c 135a -135c"),
    14: ("tricopter", "60n -60n 180n"),
    24: ("coaxial dodeca-hexa X", "90c -90a -30c 150a 30a -150c 90a -90c -30a 150c 30c -150a"),
}
PX4_FRAME_OF_TYPE = {2: 4, 13: 6, 14: 8, 15: 14, 29: 24}
SIDE_BY_SIDE = "-90n 90n"


def rotors(frame: str) -> list[Motor]:
    """The lifting motors of a frame as written above, numbered from 1."""
    motors = []
    for number, word in enumerate(frame.split(), 1):
        if "/" in word:
            forward, right = map(float, word[:-1].split("/"))
        else:
            bearing = math.radians(float(word[:-1]))
            forward, right = math.cos(bearing), math.sin(bearing)
        motors.append(Motor(number, forward=forward, right=right, spin=_SPINS[word[-1]]))
    return in_arm_lengths(motors)


def in_arm_lengths(motors: list[Motor]) -> list[Motor]:
    """The same motors, with their places in units of the longest lifting arm."""
    arm = max((math.hypot(motor.forward, motor.right) for motor in motors if motor.lifts), default=0.0) or 1.0
    return [
        replace(motor, forward=round(motor.forward / arm, 6) + 0.0, right=round(motor.right / arm, 6) + 0.0)
        for motor in motors
    ]
