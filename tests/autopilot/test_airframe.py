from itertools import combinations

import numpy
import pytest
from scipy.optimize import linprog

from phasewise.errors import InputError
from phasewise_daemon.autopilot.airframe import FrameKind, airframe_from_parameters, read_airframe
from phasewise_daemon.autopilot.airframe.geometry import ARDUPILOT_FRAMES, PX4_FRAMES, rotors
from phasewise_daemon.autopilot.airframe.losses import fatal_losses
from phasewise_daemon.autopilot.sources.dialect import mavlink2
from tests.autopilot.onboard_logs import SHARED, BinFile, as_tlog, copter_bin, copter_ulog

FRAMES = {f"{name} {each}": frame for name, types in ARDUPILOT_FRAMES.values() for each, frame in types.values()}
FRAMES |= {f"PX4 {name}": frame for name, frame in PX4_FRAMES.values()}


def of(**parameters):
    return airframe_from_parameters(parameters)


def from_file(tmp_path, text, encoding="utf-8"):
    (tmp_path / "a.param").write_text(text, encoding)
    return read_airframe(tmp_path / "a.param")


def px4_rotors(*places):
    names = ("PX", "PY", "KM", "AX", "AZ", "TILT")
    values = {
        f"CA_ROTOR{index}_{name}": value
        for index, row in enumerate(places)
        for name, value in zip(names, row, strict=False)
    }
    return {"CA_ROTOR_COUNT": len(places), **values}


PX4_QUAD = [(0.2, 0.2, 0.05), (-0.2, -0.2, 0.05), (0.2, -0.2, -0.05), (-0.2, 0.2, -0.05)]


@pytest.mark.parametrize("name", FRAMES)
def test_every_standard_frame_is_balanced(name):
    motors = rotors(FRAMES[name])
    assert sum(motor.right for motor in motors) == pytest.approx(0, abs=1e-4)
    assert sum(motor.spin for motor in motors) == 0
    if "tail" not in name and "wide" not in name:
        assert sum(motor.forward for motor in motors) == pytest.approx(0, abs=0.03)


@pytest.mark.parametrize(
    ("frame_class", "count", "spare"),
    [(7, 3, 0), (1, 4, 0), (2, 6, 1), (5, 6, 1), (3, 8, 2), (4, 8, 1), (14, 10, 2), (12, 12, 2)],
)
def test_a_multirotor_has_its_frames_motors_and_spares(frame_class, count, spare):
    airframe = of(FRAME_CLASS=frame_class, FRAME_TYPE=1, MOT_THST_HOVER=0.3)
    assert (airframe.kind, len(airframe.motors), airframe.spare_motors) == (FrameKind.MULTIROTOR, count, spare)


def test_motors_are_numbered_as_ardupilot_numbers_them():
    def corners(**parameters):
        return [(numpy.sign(m.forward), numpy.sign(m.right), m.spin) for m in of(FRAME_CLASS=1, **parameters).motors]

    assert corners(FRAME_TYPE=1) == [(1, 1, 1), (-1, -1, 1), (1, -1, -1), (-1, 1, -1)]
    assert corners(FRAME_TYPE=12) == [(-1, 1, -1), (1, 1, 1), (-1, -1, 1), (1, -1, -1)]
    assert [(motor.number, motor.channel) for motor in of(FRAME_CLASS=7).motors] == [(1, 1), (2, 2), (4, 4)]


def test_a_spare_motor_takes_a_thrust_margin():
    # A hexacopter trims with the opposite motor stopped too: four motors carry it, and a tenth more.
    assert of(FRAME_CLASS=2, MOT_THST_HOVER=0.59).spare_motors == 1
    assert of(FRAME_CLASS=2, MOT_THST_HOVER=0.63).spare_motors == 0
    # One motor of a Y6 carries what its pair did.
    assert of(FRAME_CLASS=5, MOT_THST_HOVER=0.44).spare_motors == 1
    assert of(FRAME_CLASS=5, MOT_THST_HOVER=0.47).spare_motors == 0


def test_a_coaxial_octa_cannot_lose_both_motors_of_an_arm():
    pairs = {loss for loss in of(FRAME_CLASS=4, MOT_THST_HOVER=0.3).fatal_losses if len(loss) == 2}
    assert pairs == set(map(frozenset, [(1, 6), (2, 5), (3, 8), (4, 7)]))


@pytest.mark.parametrize(("name", "hover"), [("octa X", 0.39), ("octa H", 0.3), ("coaxial octa-quad X", 0.5)])
def test_fatal_losses_agree_with_a_linear_program(name, hover):
    motors = rotors(FRAMES[name])
    weight = hover * len(motors)

    def hovers(lost):
        effects = numpy.array([(1, m.forward, m.right, m.spin) for m in motors if m.number not in lost]).T
        free, yaw = numpy.zeros(effects.shape[1]), [effects[3], -effects[3]]
        if linprog(free, yaw, [0.1 * hover] * 2, effects[:3], [1.1 * weight, 0, 0], (0, 1)).status:
            return False
        shifts = 0.05 * numpy.exp(1j * numpy.radians(range(0, 360, 30)))
        demands = ([weight, weight * shift.real, weight * shift.imag] for shift in shifts)
        return not any(linprog(free, A_eq=effects[:3], b_eq=each, bounds=(0, 1)).status for each in demands)

    fatal = fatal_losses(motors, hover)
    for lost in (*combinations(range(1, 9), 1), *combinations(range(1, 6), 2)):
        assert hovers(lost) != any(loss <= set(lost) for loss in fatal), lost


@pytest.mark.parametrize(
    ("parameters", "kind", "motors"),
    [
        ({"TECS_CLMB_MAX": 5}, FrameKind.AEROPLANE, ["push 3"]),
        (
            {"Q_ENABLE": 0, "SERVO3_FUNCTION": 70, "SERVO7_FUNCTION": 73, "SERVO8_FUNCTION": 74},
            FrameKind.AEROPLANE,
            ["push 7", "push 8"],
        ),
        ({"Q_ENABLE": 1}, FrameKind.LIFT_VTOL, ["lift 5", "lift 6", "lift 7", "lift 8", "push 3"]),
        ({"Q_ENABLE": 1, "Q_FRAME_CLASS": 7, "Q_TILT_MASK": 3}, FrameKind.TILT_VTOL, ["both 5", "both 6", "lift 8"]),
        (
            {"Q_ENABLE": 1, "Q_FRAME_CLASS": 10, "SERVO1_FUNCTION": 73, "SERVO2_FUNCTION": 74},
            FrameKind.TAILSITTER,
            ["both 1", "both 2"],
        ),
        (
            {"Q_ENABLE": 1, "Q_TAILSIT_ENABLE": 1, "Q_TAILSIT_MOTMX": 5},
            FrameKind.TAILSITTER,
            ["both 5", "lift 6", "both 7", "lift 8"],
        ),
        (
            {"FRAME_CLASS": 1, "SERVO9_FUNCTION": 33, "SERVO2_FUNCTION": 7},
            FrameKind.MULTIROTOR,
            ["lift 9", "lift None", "lift 3", "lift 4"],
        ),
        ({"SYS_AUTOSTART": 2100}, FrameKind.AEROPLANE, ["push None"]),
        ({"SYS_AUTOSTART": 14001}, FrameKind.MULTIROTOR, ["lift 1", "lift 2", "lift 3"]),
        (
            {"CA_AIRFRAME": 2, "PWM_AUX_FUNC1": 105, **px4_rotors(*PX4_QUAD, (0, 0, 0, 1, 0))},
            FrameKind.LIFT_VTOL,
            ["lift 1", "lift 2", "lift 3", "lift 4", "push 9"],
        ),
        (
            {"CA_AIRFRAME": 3, **px4_rotors(*PX4_QUAD), "CA_ROTOR0_TILT": 1, "CA_ROTOR2_TILT": 2},
            FrameKind.TILT_VTOL,
            ["both 1", "lift 2", "both 3", "lift 4"],
        ),
        ({"CA_AIRFRAME": 4, **px4_rotors((0, 0.3), (0, -0.3))}, FrameKind.TAILSITTER, ["both 1", "both 2"]),
    ],
)
def test_each_kind_has_its_motors_on_their_outputs(parameters, kind, motors):
    airframe = of(**parameters)
    roles = {(True, False): "lift", (False, True): "push", (True, True): "both"}
    assert airframe.kind is kind
    assert [f"{roles[motor.lifts, motor.pushes]} {motor.channel}" for motor in airframe.motors] == motors


def test_plane_3_7_numbered_its_frame_classes_from_0():
    assert of(Q_ENABLE=1, Q_FRAME_CLASS=3, RC5_FUNCTION=33).frame == "coaxial octa-quad X"
    assert of(Q_ENABLE=1, Q_FRAME_CLASS=3, SERVO1_FUNCTION=4).frame == "octa X"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (
            {
                "FRAME_CLASS": 1,
                "WPNAV_SPEED": 750,
                "LAND_SPEED": 40,
                "RTL_ALT": 3000,
                "GPS_TYPE2": 1,
                "ANGLE_MAX": 2500,
            },
            {"FRAME_CLASS": 1, "WP_SPD": 7.5, "LAND_SPD_MS": 0.4, "RTL_ALT_M": 30, "GPS2_TYPE": 1, "ATC_ANGLE_MAX": 25},
        ),
        (
            {"Q_ENABLE": 1, "TRIM_ARSPD_CM": 2100, "ARSPD_FBW_MIN": 15, "ALT_HOLD_RTL": 3000, "Q_WP_SPEED": 750},
            {"Q_ENABLE": 1, "AIRSPEED_CRUISE": 21, "AIRSPEED_MIN": 15, "RTL_ALTITUDE": 30, "Q_WP_SPD": 7.5},
        ),
    ],
)
def test_old_and_new_names_give_the_same_airframe(old, new):
    assert of(**old) == of(**new)
    assert (of(**new).speeds.hover, of(**new).speeds.return_height) == (7.5, 30)


def test_only_sensors_that_are_fitted_and_used_count():
    imus = {"INS_ACC_ID": 1, "INS_ACC2_ID": 2, "INS_ACC3_ID": 3, "INS_USE3": 0}
    compasses = {"COMPASS_PRIO1_ID": 5, "COMPASS_PRIO2_ID": 6, "COMPASS_PRIO3_ID": 0, "COMPASS_USE2": 0}
    pitots = {"ARSPD_TYPE": 1, "ARSPD_USE": 1, "ARSPD2_TYPE": 1, "ARSPD2_USE": 0}
    plane = of(Q_ENABLE=0, GPS2_TYPE=9, CHUTE_ENABLED=1, **imus, **compasses, **pitots)
    assert (plane.gps, plane.imus, plane.compasses, plane.pitots, plane.parachute) == (2, 2, 1, 1, True)
    indoors = of(SYS_AUTOSTART=4001, EKF2_GPS_CTRL=0, SYS_HAS_MAG=0, CAL_ACC0_ID=1, CAL_ACC1_ID=2, CAL_ACC1_PRIO=0)
    assert (indoors.gps, indoors.imus, indoors.compasses, indoors.parachute) == (0, 1, 0, False)


def test_batteries_have_their_levels_and_roles():
    levels = {
        "BATT_CAPACITY": 8000,
        "BATT_LOW_MAH": 2000,
        "BATT_FS_LOW_ACT": 2,
        "BATT_CRT_VOLT": 19.8,
        "BATT_FS_CRT_ACT": 1,
    }
    others = {"BATT2_MONITOR": 4, "BATT2_CAPACITY": 8000, "BATT3_MONITOR": 3, "BATT4_MONITOR": 0}
    first, *_ = packs = of(FRAME_CLASS=1, BATT_MONITOR=4, MOT_BAT_VOLT_MAX=25.2, **levels, **others).batteries
    assert [(pack.role, pack.measures_current) for pack in packs] == [
        ("flight", True),
        ("flight", True),
        ("other", False),
    ]
    assert (first.cells, first.low_charge, first.low_action) == (6, 0.25, "return")
    assert (first.critical_voltage, first.critical_action) == (19.8, "land")
    split = of(Q_ENABLE=1, BATT_MONITOR=4, BATT2_MONITOR=4, Q_M_BAT_IDX=1)
    assert [pack.role for pack in split.batteries] == ["forward", "lift"]
    summed = of(FRAME_CLASS=1, BATT_MONITOR=10, BATT2_MONITOR=4, BATT3_MONITOR=4)
    assert [pack.role for pack in summed.batteries] == ["sum", "flight", "flight"]


def test_a_partial_file_takes_the_defaults_and_says_so():
    airframe = of(FRAME_CLASS=2, WPNAV_SPEED_UP=0)
    assert (airframe.speeds.hover, airframe.speeds.hover_climb, airframe.gps, airframe.batteries) == (10, 2.5, 1, ())
    assumed = " ".join(airframe.assumed)
    assert "defaults: a hover at 0.35 of full thrust, 10 m/s on rotors" in assumed
    assert "WPNAV_SPEED_UP is 0" in assumed


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"FRAME_CLASS": 1, "CRUISE_SPEED": 2}, "a rover or boat"),
        ({"FRAME_CONFIG": 1, "ATC_RAT_RLL_P": 0.1}, "a submarine"),
        ({"FRAME_CLASS": 6}, r"a helicopter \(FRAME_CLASS 6\)"),
        ({"FRAME_CLASS": 15}, "a frame that a script defines"),
        ({"FRAME_CLASS": 99}, "a frame that is not known"),
        ({"FRAME_CLASS": 2, "FRAME_TYPE": 4}, r"a type of hexa that is not known \(FRAME_TYPE 4\)"),
        ({"FRAME_CLASS": 0}, "no frame has been chosen"),
        ({"CA_AIRFRAME": 5}, "a rover"),
        ({"MAV_TYPE": 12}, "a submarine"),
        ({"SYS_AUTOSTART": 50000}, "a rover"),
        ({"CA_AIRFRAME": 0, **px4_rotors((0, 1), (0, -1))}, "CA_ROTOR_COUNT is 2"),
        ({"MPC_XY_CRUISE": 5}, "do not say what the frame is"),
        ({"SERIAL1_BAUD": 57}, "do not say what the vehicle is"),
    ],
)
def test_other_vehicles_are_refused(parameters, cause):
    with pytest.raises(InputError, match=cause):
        of(**parameters)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("#NOTE: mine\r\nFRAME_CLASS,2\r\nWP_SPD,7.5 # fast\r\n", "utf-8-sig"),
        ("# Настройки\nFRAME_CLASS,2\nWP_SPD,7.500\n", "cp1251"),
        ("FRAME_CLASS      2.000000\nWP_SPD           7.500000\n", "utf-16"),
        ("frame_class=0x2 @READONLY\nWP_SPD 3\nWP_SPD\t7.5", "utf-8"),
        ('Name;Value\n"FRAME_CLASS";"2"\nWP_SPD;7,5;\n;;\n', "cp1252"),
        ("# Onboard parameters\n1\t1\tFRAME_CLASS\t2\t2\n1\t1\tWP_SPD\t7.5\t9\n1\t154\tWP_SPD\t1\t9\n", "utf-8"),
    ],
)
def test_every_ground_stations_file_is_read(tmp_path, text, encoding):
    airframe = from_file(tmp_path, text, encoding)
    assert (airframe.frame, airframe.speeds.hover) == ("hexa X", 7.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("FRAME_CLASS,1\nWP_SPD,fast\n", 'a.param:2: WP_SPD is "fast", which is not a number'),
        ("FRAME_CLASS,1\nWP_SPD\n", 'a.param:2: "WP_SPD" is not a parameter and its value'),
        ("1 1 FRAME_CLASS 1 2\n2 1 FRAME_CLASS 2 2\n", "a.param:2: a second vehicle"),
        ('RTL_ALT,"3,500"\n', "a.param:1: .* may be thousands or decimals"),
        ("WP_SPD;7,5\nRTL_ALT;3.500\n", "a.param:2: .* may be thousands or decimals"),
        ("# nothing\n", "holds no parameters"),
    ],
)
def test_a_bad_parameter_file_is_refused_at_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        from_file(tmp_path, text)


def test_onboard_logs_give_their_airframe(tmp_path):
    ardupilot = read_airframe(copter_bin(40).save(tmp_path / "a.bin"))
    px4 = read_airframe(copter_ulog(40).save(tmp_path / "a.ulg"))
    assert (ardupilot.autopilot, ardupilot.frame, ardupilot.batteries[0].capacity) == ("ardupilot", "quad X", 10_000)
    assert (px4.autopilot, px4.frame, px4.hover_thrust) == ("px4", "quad", 0.4)
    with pytest.raises(InputError, match=r"r\.bin: this is a rover"):
        read_airframe(BinFile("ArduRover V4.5.7 (0)").save(tmp_path / "r.bin"))


@pytest.mark.parametrize("second_fix", [1, 3])
def test_a_log_without_parameters_goes_by_what_it_shows(tmp_path, second_fix):
    log = BinFile().add(0, "MSG", Message="Frame: OCTAQUAD/H").add(0, "EV", Id=28)
    for t in (step / 5 for step in range(50)):
        log.add(t, "GPS", Status=3).add(t, "GPS", I=1, Status=second_fix).add(t, "POS", RelHomeAlt=20)
        log.add(t, "CTUN", ThO=0.45).add(t, "XKF4").add(t, "XKF1", VN=7)
        log.add(t, "BAT", Volt=24, Curr=30, H=1).add(t, "BAT", Inst=1, Volt=8, Curr=0.5, H=1)
    airframe = read_airframe(as_tlog(log.save(tmp_path / "a.bin"), tmp_path / "a.tlog"))
    assert (airframe.frame, airframe.hover_thrust, airframe.speeds.hover) == ("coaxial octa-quad H", 0.45, 7)
    assert (airframe.gps, [pack.flies for pack in airframe.batteries]) == (2 if second_fix == 3 else 1, [True, False])
    assert "holds no parameters" in airframe.assumed[0]


def test_a_heartbeat_alone_gives_an_airframe():
    airframe = airframe_from_parameters({}, mavlink2.MAVLink_heartbeat_message(14, 12, 0, 0, 3, 3))
    assert (airframe.autopilot, airframe.frame) == ("px4", "octa X")


@pytest.mark.skipif(not (SHARED / "flightdata").is_dir(), reason="needs the real files")
@pytest.mark.parametrize(
    ("name", "frame", "motors", "gps", "packs"),
    [
        ("quiver_quad.param", "quad X", 4, 1, 1),
        ("quiver_healthy.bin", "quad X", 4, 1, 1),
        ("cuav_porter_quadplane.parm", "coaxial octa-quad X", 9, 1, 2),
        ("cuav_flight.tlog", "coaxial octa-quad X", 9, 2, 3),
        ("hexsoon_td860_hexa.param", "hexa X", 6, 1, 1),
        ("qgc_px4_mocklink.params", "hexa X", 6, 1, 1),
        ("px4_quad_no_gps.ulg", "quad", 4, 0, 1),
        ("copter_mission.tlog", "quad X", 4, 1, 1),
    ],
)
def test_real_files_give_their_aircraft(name, frame, motors, gps, packs):
    airframe = read_airframe(SHARED / "flightdata" / name)
    assert (airframe.frame, len(airframe.motors), airframe.gps, len(airframe.batteries)) == (frame, motors, gps, packs)
