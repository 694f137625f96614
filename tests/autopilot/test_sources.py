import math
import random
import struct
from datetime import UTC, datetime, timedelta

import pytest
from pymavlink import DFReader
from pyulog import ULog

from phasewise.errors import InputError
from phasewise_daemon.autopilot.sources import ParameterTable, log_format, open_log
from phasewise_daemon.autopilot.sources.dialect import KINDS_BY_NAME, mavlink1, mavlink2, mavutil
from phasewise_daemon.autopilot.sources.frames import Decoder, is_version_1
from tests.autopilot.onboard_logs import HOME, SHARED, BinFile, Moment, UlogFile, as_tlog, copter_bin, copter_ulog

GPS, PITOT, RC, BATTERY, PROPULSION, MOTORS = 32, 16, 1 << 16, 1 << 25, 1 << 30, 1 << 15
real_logs = pytest.mark.skipif(not (SHARED / "flightdata").is_dir(), reason="needs the real logs")


@pytest.fixture(scope="module")
def flights(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flights")
    paths = {"bin": copter_bin(50).save(folder / "a.bin"), "ulg": copter_ulog(50).save(folder / "a.ulg")}
    return paths | {"tlog": as_tlog(paths["bin"], folder / "a.tlog")}


def heard(path, kind):
    return [(t, message) for t, message in open_log(path).messages({kind}) if message]


def changes(path, kind, read):
    values = [(round(t), read(message)) for t, message in heard(path, kind)]
    return [each for index, each in enumerate(values) if not index or each[1] != values[index - 1][1]]


def at(path, kind, time):
    return min(heard(path, kind), key=lambda each: abs(each[0] - time))[1]


def bit(number):
    sets = ("present", "enabled", "health")
    return lambda status: "".join(
        str(int(bool(getattr(status, f"onboard_control_sensors_{each}") & number))) for each in sets
    )


@pytest.mark.parametrize("format", ["bin", "ulg", "tlog"])
def test_every_format_tells_the_same_flight(flights, format):
    path, truth = flights[format], Moment(15, 50)
    assert changes(path, "HEARTBEAT", lambda each: each.base_mode >> 7) == [(0, 1), (49, 0)]
    assert mavutil.mode_string_v10(at(path, "HEARTBEAT", 15)) == ("MISSION" if format == "ulg" else "AUTO")
    position, battery = at(path, "GLOBAL_POSITION_INT", 15), at(path, "BATTERY_STATUS", 15)
    assert position.lat / 1e7 == pytest.approx(truth.latitude, abs=2e-5)
    assert (position.lon, position.alt, position.relative_alt, position.vx) == (80_000_000, 420_000, 20_000, 500)
    assert (battery.current_battery, battery.battery_remaining, battery.charge_state) == (1500, 99, 1)
    assert (at(path, "VFR_HUD", 15).throttle, at(path, "VFR_HUD", 5).climb) == (40, 2)
    assert at(path, "HOME_POSITION", 0).latitude == HOME[0] * 1e7
    assert [state for _, state in changes(path, "EXTENDED_SYS_STATE", lambda each: each.landed_state)][-2:] == [2, 1]
    first = 0 if format == "ulg" else 1  # ArduPilot's item 0 is home.
    assert [item.command for _, item in heard(path, "MISSION_ITEM_INT")][first:] == [22, 16, 16, 21]
    progress = changes(path, "MISSION_CURRENT", lambda each: each.seq - first)
    assert progress[-3:] == [(10, 1), (19, 2), (28, 3)]


@pytest.mark.parametrize("format", ["bin", "ulg", "tlog"])
def test_a_log_is_known_by_its_bytes_and_shows_its_progress(flights, format, tmp_path):
    (path := tmp_path / "00000017.LOG").write_bytes(flights[format].read_bytes())
    log = open_log(path)
    progress = [log.progress for _ in log.messages()]
    assert (log.format, log.progress, progress == sorted(progress)) == (format, 1, True)
    assert len(set(progress)) > 1
    assert log.parameters.get("FRAME_CLASS", log.parameters.get("CA_ROTOR_COUNT")) == (4 if format == "ulg" else 1)
    assert not [note for note in log.notes if "damaged" in note or "cut" in note]


def test_a_bin_log_is_dated_by_its_gps(flights):
    log = open_log(flights["bin"])
    list(log.messages())
    week_2356 = datetime(1980, 1, 6, tzinfo=UTC) + timedelta(weeks=2356, seconds=-18)
    assert abs((log.started - week_2356).total_seconds()) < 0.2


@pytest.mark.parametrize("format", ["bin", "ulg", "tlog"])
def test_a_log_that_is_cut_short_is_read_up_to_the_cut(flights, format, tmp_path):
    data = flights[format].read_bytes()
    (path := tmp_path / f"cut.{format}").write_bytes(data[: len(data) // 2 + 1])
    log = open_log(path)
    assert max(t for t, _ in log.messages()) == pytest.approx(25, abs=2)
    assert any("cut short" in note for note in log.notes)


@pytest.mark.parametrize("format", ["bin", "ulg", "tlog"])
@pytest.mark.parametrize("filling", [b"\0", b"\xff", b"\xa3\x95\xfe\xfd"])
def test_what_follows_a_damaged_stretch_is_read(flights, format, filling, tmp_path):
    data = bytearray(flights[format].read_bytes())
    data[len(data) // 2 : len(data) // 2 + 2000] = (filling * 2000)[:2000]
    (path := tmp_path / f"damaged.{format}").write_bytes(data)
    log = open_log(path)
    assert max(t for t, _ in log.messages()) == pytest.approx(50, abs=0.5)
    assert any("damaged" in note for note in log.notes)


@pytest.mark.parametrize("format", ["bin", "ulg", "tlog"])
def test_flipped_bytes_neither_crash_the_reader_nor_move_its_clock(flights, format, tmp_path, capfd):
    for seed in range(6):
        rng, data = random.Random(seed), bytearray(flights[format].read_bytes())
        for _ in range(300):
            data[rng.randrange(3500, len(data))] = rng.randrange(256)
        (path := tmp_path / f"noisy.{format}").write_bytes(data)
        times = [t for t, _ in open_log(path).messages()]
        assert times == sorted(times)
        assert times[-1] == pytest.approx(50, abs=3)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.bin", b"", "is empty"),
        ("a.bin", b"firmware" * 99, "not an ArduPilot log"),
        ("a.ulg", b"ULog\x01\x12", "not a PX4 log"),
        ("a.ulg", b"ULog\x01\x12\x35\x01" + bytes(8), "holds no samples"),
        ("a.ulge", b"ULogEnc\x01", "encrypted"),
        ("a.log", b"FMT, 128, 89, FMT, BBnNZ", "Use the .bin"),
        ("a.bin", b"PK\x03\x04", "Unpack it first"),
    ],
)
def test_what_is_no_log_is_refused_with_the_cause(tmp_path, name, data, message):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        list(open_log(tmp_path / name).messages())


def test_damage_among_a_ulogs_parameters_costs_only_those(flights, tmp_path):
    data = bytearray(flights["ulg"].read_bytes())
    at = data.index(b"CA_ROTOR2_PX")
    data[at : at + 60] = bytes(60)
    (path := tmp_path / "a.ulg").write_bytes(data)
    assert len(heard(path, "ATTITUDE")) == len(heard(flights["ulg"], "ATTITUDE"))
    assert {"CA_ROTOR0_PX", "CA_ROTOR3_KM"} <= set(open_log(path).parameters)


def test_a_parameter_file_is_no_log(tmp_path):
    (tmp_path / "a.param").write_text("FRAME_CLASS,1\n")
    assert log_format(tmp_path / "a.param") is None


def test_a_copters_failures_come_out_of_its_bin_log_as_on_a_link(tmp_path):
    log = BinFile(FRAME_CLASS=2).add(0, "EV", Id=28)
    for step in range(300):
        t = step / 10
        log.add(t, "BAT", Volt=75.6, Curr=20, RemPct=80, H=1).add(t, "MOTB", FailFlags=2 + (t >= 20))
        log.add(t, "XKF4", C=0, SS=0x3FF, PI=int(t >= 15)).add(t, "XKF4", C=1, SS=0x4025, SV=0.9, PI=int(t >= 15))
        log.add(t, "XKF2", C=0, VWN=0, VWE=-6)
        if t <= 5:
            log.add(t, "GPS", Status=3 if t < 5 else 0)
        if error := {80: (5, 1), 100: (5, 0), 200: (25, 1), 250: (12, 1)}.get(step):
            log.add(t, "ERR", Subsys=error[0], ECode=error[1])
        if text := {120: "Battery 1 is critical 70.00V used 9 mAh", 201: "Potential Thrust Loss (3)"}.get(step):
            log.add(t, "MSG", Message=text)
    path = log.save(tmp_path / "a.bin")
    assert changes(path, "SYS_STATUS", bit(GPS)) == [(0, "111"), (5, "000")]
    assert changes(path, "SYS_STATUS", bit(RC)) == [(0, "111"), (8, "110"), (10, "111")]
    assert changes(path, "SYS_STATUS", bit(BATTERY)) == [(0, "111"), (12, "110")]
    assert changes(path, "SYS_STATUS", bit(PROPULSION)) == [(0, "111"), (20, "110")]
    assert changes(path, "GPS_RAW_INT", lambda each: each.fix_type) == [(0, 3), (5, 0)]
    assert changes(path, "EKF_STATUS_REPORT", lambda each: each.flags) == [(0, 0x3FF), (15, 0x8025)]
    assert changes(path, "BATTERY_STATUS", lambda each: each.charge_state) == [(0, 1), (12, 3)]
    assert at(path, "BATTERY_STATUS", 1).voltages[:3] == [65534, 10066, 65535]
    assert [state for _, state in changes(path, "HEARTBEAT", lambda each: each.system_status)] == [3, 4, 5, 4, 5, 6]
    assert (at(path, "HEARTBEAT", 1).type, at(path, "WIND", 1).direction, at(path, "WIND", 1).speed) == (13, 90, 6)
    texts = [message.text for _, message in heard(path, "STATUSTEXT")][1:]
    assert [text[:14] for text in texts] == ["Radio Failsafe", "Battery 1 is c", "Potential Thru", "Crash: Disarmi"]
    assert texts[2].endswith("(3)")


def test_a_quadplanes_bin_log_gives_its_pitot_throttle_and_rally_points(tmp_path):
    log = BinFile("ArduPlane V4.5.7 (2a3dc4b7)", mode=19, Q_ENABLE=1)
    log.add(0, "RALY", Tot=1, Seq=0, Lat=47.1, Lng=8.1, Alt=60)
    for step in range(150):
        t = step / 10
        log.add(t, "STAT", Armed=t >= 1, isFlying=t >= 2).add(t, "CTUN", ThO=55 * (t >= 5), As=21)
        log.add(t, "QTUN", ThO=0.4).add(t, "ARSP", Airspeed=23, U=t < 10, H=t < 12)
        if step == 50:
            log.add(t, "MODE", Mode=10, ModeNum=10)
    path = log.save(tmp_path / "a.bin")
    assert changes(path, "HEARTBEAT", lambda each: (each.base_mode >> 7, mavutil.mode_string_v10(each))) == [
        (0, (0, "QLOITER")),
        (1, (1, "QLOITER")),
        (5, (1, "AUTO")),
    ]
    assert changes(path, "SYS_STATUS", bit(PITOT)) == [(0, "111"), (10, "101"), (12, "100")]
    assert changes(path, "VFR_HUD", lambda each: (each.throttle, each.airspeed)) == [
        (0, (40, 23)),
        (5, (55, 23)),
        (12, (55, 21)),
    ]
    rally = at(path, "MISSION_ITEM_INT", 0)
    assert (rally.mission_type, rally.command, rally.x, rally.z) == (2, 5100, 471_000_000, 60)


def test_the_time_between_two_flights_of_one_bin_log_is_kept(tmp_path):
    log = BinFile()
    for start in (0, 300):
        log.add(start, "EV", Id=10)
        for step in range(20):
            log.add(start + step / 10, "ATT")
        log.add(start + 2, "EV", Id=11)
    armed = changes(log.save(tmp_path / "a.bin"), "HEARTBEAT", lambda each: each.base_mode >> 7)
    assert armed == [(0, 0), (0, 1), (2, 0), (300, 1), (302, 0)]


def test_a_vtols_failures_come_out_of_its_ulog_as_on_a_link(tmp_path):
    log = UlogFile(MAV_TYPE=22, CA_ROTOR_COUNT=2, PWM_AUX_FUNC3=101, PWM_AUX_MIN3=1100, PWM_MAIN_FUNC1=102)
    for step in range(150):
        t = step / 5
        log.add(t, "vehicle_status", arming_state=2, nav_state=5 if t >= 20 else 3, failsafe=int(t >= 20))
        log.add(t, "vtol_vehicle_status", vehicle_vtol_state=3 if t < 2 else 1 if t < 4 else 4)
        log.add(t, "airspeed_validated", calibrated_airspeed_m_s=19.0, selected_airspeed_index=int(t < 8))
        log.add(t, "failure_detector_status", fd_motor=int(t >= 12), motor_failure_mask=2 * (t >= 12))
        log.add(t, "actuator_motors", control=[0.5, math.nan]).add(t, "actuator_armed", manual_lockdown=int(t >= 25))
        escs = [{"esc_rpm": rpm, "failures": 0, "actuator_function": motor} for rpm, motor in ((7000, 101), (90, 102))]
        log.add(t, "esc_status", esc_count=2, esc_online_flags=1, esc=escs)
        log.add(t, "wind", windspeed_north=3.0, windspeed_east=-4.0)
        log.add(
            t, "battery_status", 1, id=2, voltage_v=22.0, current_a=-1.0, discharged_mah=-1.0, remaining=0.1, warning=2
        )
        if t < 16:
            gps = {"lat": 470_000_000, "lon": 0, "alt": 0, "vel_m_s": 0.0, "cog_rad": 0.0, "time_utc_usec": 0}
            log.add(t, "vehicle_gps_position", fix_type=3, satellites_used=9, **gps)
    path = log.say(20, "[failsafe] Failsafe activated\t", 4).say(21, "[logger] closed").save(tmp_path / "a.ulg")
    states = changes(path, "HEARTBEAT", lambda each: (mavutil.mode_string_v10(each), each.system_status))
    assert states == [(0, ("MISSION", 4)), (20, ("RTL", 5)), (25, ("RTL", 8))]
    assert changes(path, "EXTENDED_SYS_STATE", lambda each: each.vtol_state)[1:] == [(0, 3), (2, 1), (4, 4)]
    assert changes(path, "SYS_STATUS", bit(PITOT)) == [(0, "111"), (8, "110")]
    assert changes(path, "SYS_STATUS", bit(MOTORS)) == [(0, "111"), (12, "110")]
    assert changes(path, "SYS_STATUS", bit(GPS)) == [(0, "111"), (19, "110")]
    outputs, battery = at(path, "SERVO_OUTPUT_RAW", 1), at(path, "BATTERY_STATUS", 1)
    assert (outputs.servo11_raw, outputs.servo1_raw) == (1550, 1000)
    assert (at(path, "ESC_STATUS", 1).rpm, at(path, "ESC_INFO", 1).info) == ([90, 0, 7000, 0], 0b100)
    assert (battery.id, battery.current_battery, battery.battery_remaining, battery.charge_state) == (1, -1, 10, 3)
    assert (at(path, "WIND_COV", 1).wind_y, at(path, "GPS_RAW_INT", 1).lat) == (-4, 470_000_000)
    texts = [message.text for _, message in heard(path, "STATUSTEXT")]
    assert texts == ["Motor failure detected (2)", "Failsafe activated"]


def test_px4s_esc_messages_are_decoded_though_pymavlink_lacks_them():
    def frame(number, crc_extra, payload):
        body = bytes([len(payload), 0, 0, 0, 7, 1]) + number.to_bytes(3, "little") + payload
        return b"\xfd" + body + struct.pack("<H", mavlink2.x25crc(body + bytes([crc_extra])).crc)

    status = frame(291, 10, struct.pack("<Q4i4f4fB", 1, 10, 20, 30, -40, *[16] * 4, *[2] * 4, 0).rstrip(b"\0"))
    info = frame(290, 251, bytes(26) + struct.pack("<4H4h4B", 0, 8, 0, 0, *[2500] * 4, 4, 6, 1, 0b11))
    first, second = Decoder({"ESC_STATUS", "ESC_INFO"}).feed(status + info)
    assert (first.get_type(), first.get_srcSystem(), first.index, first.rpm) == ("ESC_STATUS", 7, 0, [10, 20, 30, -40])
    assert (second.index, second.count, second.info, second.failure_flags) == (4, 6, 3, [0, 8, 0, 0])


def test_parameters_are_those_at_the_last_arming_and_px4s_integers_are_its_bytes():
    table = ParameterTable()

    def hear(kind, *values, system=1):
        message = KINDS_BY_NAME[kind](*values)
        message.get_header().srcSystem, message.get_header().srcComponent = system, 1
        table.hear(message)

    def integer(name, value, **source):
        hear("PARAM_VALUE", name, struct.unpack("<f", struct.pack("<i", value))[0], 6, 2, 0, **source)

    integer(b"GPS_2_CONFIG", 202)
    hear("HEARTBEAT", 2, 12, 129, 0, 4, 3)
    integer(b"GPS_2_CONFIG", 0)
    integer(b"SYS_AUTOSTART", 6001, system=2)
    assert not table.complete
    integer(b"SYS_AUTOSTART", 4001)
    assert (table.values, table.complete) == ({"GPS_2_CONFIG": 202, "SYS_AUTOSTART": 4001}, True)


@real_logs
def test_a_real_bin_log_agrees_with_pymavlink():
    path = SHARED / "flightdata" / "quiver_battery_failsafe.bin"
    with DFReader.DFReader_binary(str(path)) as reader:
        theirs = list(iter(lambda: reader.recv_match(type=["MSG", "POS", "BAT"]), None))
    assert [each.text for _, each in heard(path, "STATUSTEXT")] == [
        each.Message for each in theirs if each.get_type() == "MSG"
    ]
    places = {(round(each.Lat * 1e7), round(each.RelHomeAlt * 1000)) for each in theirs if each.get_type() == "POS"}
    assert {(each.lat, each.relative_alt) for _, each in heard(path, "GLOBAL_POSITION_INT")} <= places
    assert changes(path, "BATTERY_STATUS", lambda each: each.charge_state) == [(0, 1), (56, 2)]


@real_logs
def test_a_real_ulog_agrees_with_pyulog():
    path = SHARED / "flightdata" / "px4_quad_rollover.ulg"
    theirs = ULog(str(path), ["vehicle_global_position"]).data_list[0].data
    ours = {each.lat for _, each in heard(path, "GLOBAL_POSITION_INT")} - {0}
    assert len(ours) > 250
    assert ours <= {round(each * 1e7) for each in theirs["lat"].tolist()}
    assert next(round(t) for t, each in heard(path, "ATTITUDE") if abs(each.roll) > math.radians(60)) == 68


@pytest.mark.parametrize("dialect", [mavlink1, mavlink2])
def test_every_kind_of_message_is_decoded_as_pymavlink_decodes_it(dialect):
    rng, decoder = random.Random(1), Decoder(KINDS_BY_NAME)
    for number, kind in dialect.mavlink_map.items():
        payload = bytes(rng.randrange(1, 100) for _ in range(kind.unpacker.size))
        if dialect is mavlink1:
            body = b"\xfe" + bytes([len(payload), 9, 7, 3, number]) + payload
        else:
            payload = payload[: rng.randrange(len(payload)) + 1]
            body = b"\xfd" + bytes([len(payload), 0, 0, 9, 7, 3]) + number.to_bytes(3, "little") + payload
        frame = body + struct.pack("<H", mavlink2.x25crc(body[1:] + bytes([kind.crc_extra])).crc)
        [ours], theirs = decoder.feed(frame), mavlink2.MAVLink(None).decode(bytearray(frame))
        assert (ours.to_dict(), ours.get_seq(), ours.get_srcSystem(), ours.get_srcComponent()) == (
            theirs.to_dict(),
            9,
            7,
            3,
        )
        assert is_version_1(ours) == (dialect is mavlink1)
