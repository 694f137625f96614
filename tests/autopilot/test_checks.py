import math

import pytest

from tests.autopilot.autopilot import GPS, GYRO, PITOT, RC, SENSORS, Autopilot, Story, v2


def test_a_blip_is_no_failure_but_nothing_is_vouched_for_during_it():
    story = Story().fly(10).fly(1, healthy=SENSORS & ~PITOT).fly(10, healthy=SENSORS)
    assert story.states("pitot1_out") == [(0, "ok"), (10, "unknown"), (13, "ok")]
    assert story.logged("blip") == ["pitot1_out had a blip of 1.0 s"]


def test_a_lasting_fault_fails_the_unit_and_it_recovers():
    story = Story().fly(10).fly(10, healthy=SENSORS & ~RC).fly(5, healthy=SENSORS)
    assert story.states("link1_out") == [(0, "ok"), (10, "unknown"), (12, "failed"), (22, "ok")]
    assert story.states("gnss1_out") == [(0, "ok")]
    assert len(story.on("component/gnss1_out")) == 25


def test_a_unit_that_flaps_fails_and_stays_failed():
    story = Story().fly(2)
    for _ in range(8):
        story.fly(1, healthy=SENSORS & ~RC).fly(1, healthy=SENSORS)
    assert [state for _, state in story.states("link1_out")] == ["ok", "unknown", "failed"]


def test_a_gps_whose_bits_disappear_is_lost():
    left = SENSORS & ~GPS
    assert Story().fly(5).fly(5, present=left, enabled=left, healthy=left).states("gnss1_out")[-1] == (7, "failed")


def test_a_gyro_bit_that_has_never_been_healthy_is_a_constant_and_one_that_drops_is_a_fault():
    uncalibrated = Story(Autopilot(healthy=SENSORS & ~GYRO)).fly(1).fly(5, armed=True, height=30)
    assert (uncalibrated.failed, len(uncalibrated.logged("IMU is not watched"))) == (set(), 1)
    assert Story().fly(1).fly(5, armed=True, height=30, healthy=SENSORS & ~GYRO).failed == {"imu1_out"}


def test_a_lost_fix_fails_the_first_gps_though_the_bit_is_healthy():
    assert Story().fly(5).fly(5, fix=1).states("gnss1_out")[-1] == (7, "failed")


def test_waiting_for_the_first_fix_is_a_fault_only_once_armed():
    story = Story().fly(30, fix=1)
    assert "failed" not in dict(story.states("gnss1_out")).values()
    assert story.fly(5, armed=True).states("gnss1_out")[-1] == (32, "failed")


def test_px4s_required_but_missing_counts_only_where_the_map_says():
    left = SENSORS & ~GPS & ~PITOT
    story = Story(Autopilot(firmware=12, armed=True, present=left, healthy=left), "px4").fly(5)
    assert story.states("gnss1_out")[-1] == (2, "failed")
    assert story.states("pitot1_out") == story.states("lidar_out") == story.states("gnss2_out") == []


def test_a_second_gps_that_falls_silent_is_lost_but_not_because_the_link_was():
    story = Story()
    story.fly(5, extra=[story.autopilot.mav.gps2_raw_encode(0, 3, 0, 0, 0, 0, 0, 0, 0, 9, 0, 0)]).silence(60)
    story.fly(5)
    assert story.states("gnss2_out") == [(0, "ok"), (9.5, "unknown"), (65, "ok")]
    assert story.fly(15, extra=[]).states("gnss2_out")[-1] == (81.5, "failed")


def test_time_without_a_link_does_not_turn_a_blip_into_a_failure():
    story = Story().fly(5).fly(0.5, healthy=SENSORS & ~RC)
    story.silence(30)
    assert "failed" not in dict(story.fly(5, healthy=SENSORS).states("link1_out")).values()


def test_a_map_can_check_any_field_and_name_any_unit(tmp_path):
    (tmp_path / "map.yaml").write_text("""
format: 1
link: {component: radio}
components:
  some_gate: {fail_after: 0 s, checks: [{message: EKF_STATUS_REPORT, field: flags, bits_set: 1, bits_clear: 32768}]}
  cells_b:
    mode: hot
    checks: [{message: BATTERY_STATUS, where: {id: 1}, field: temperature, at_most: 6000, unknown: 32767}]
""")
    story = Story(settings=tmp_path / "map.yaml")
    mav = story.autopilot.mav

    def state(flags, temperature):
        batteries = [
            mav.battery_status_encode(n, 0, 0, t, [0] * 10, -1, -1, -1, -1) for n, t in enumerate((9000, temperature))
        ]
        return [mav.ekf_status_report_encode(flags, 0, 0, 0, 0, 0), *batteries]

    story.fly(5, extra=state(831, 32767)).fly(5, extra=state(831, 3000)).fly(5, extra=state(831 | 32768, 7000))
    story.silence(6)
    assert story.states("some_gate") == [(0, "ok"), (10, "failed")]
    assert story.states("cells_b") == [(5, "ok"), (10, "unknown"), (12, "failed")]
    assert story.on("component/cells_b")[-1]["mode"] == "hot"
    assert story.states("radio") == [(0, "ok"), (19.5, "failed")]


def test_ground_stations_and_other_aircraft_are_not_mistaken_for_the_vehicle():
    story = Story()
    station = v2.MAVLink(None, 255, 190)
    story.deliver([station.heartbeat_encode(6, 8, 128, 0, 4).pack(station)])
    for _ in range(10):
        story.fly(0.5).deliver(Autopilot(system=8, armed=True, healthy=0).telemetry())
    assert (story.states("link1_out"), story.tasks) == ([(0, "ok")], [None])
    assert len(story.logged("ignoring system 8")) == 1
    assert Story(system=8).fly(5).reports == []


@pytest.mark.parametrize(("speed", "rate"), [(5, 0.3), (7.5, 1.15), (30, 60)])
def test_wind_goes_through_the_maps_curve(speed, rate):
    ardupilot, px4 = Story(), Story(Autopilot(firmware=12), "px4")
    ardupilot.fly(1, extra=[ardupilot.autopilot.mav.wind_encode(-90, speed, 0)])
    px4.fly(1, extra=[px4.autopilot.mav.wind_cov_encode(0, 0.6 * speed, -0.8 * speed, *[math.nan] * 6)])
    for story in (ardupilot, px4):
        assert story.on("factor/gusts") == [{"t": 0, "rate_per_h": pytest.approx(rate), "valid_for": 3600}]


def test_no_estimate_of_the_wind_is_not_a_calm():
    story = Story()
    mav = story.autopilot.mav
    assert (
        story.fly(5, extra=[mav.wind_encode(-180, 0, 0), mav.wind_cov_encode(0, *[math.nan] * 8)]).on("factor/gusts")
        == []
    )
