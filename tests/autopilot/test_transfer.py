from itertools import count

import pytest

from phasewise_daemon.autopilot.sources.frames import SENDABLE, Encoder
from tests.autopilot.autopilot import READS_AND_TEXTS, Autopilot, Story, old_autopilot, v2
from tests.plan.plans import LAND, TAKEOFF, WAYPOINT, go

STATION = 255, 190


def hop(north):
    return go(TAKEOFF, height=30), go(WAYPOINT, north, 0, 30), go(LAND)


def hovers(story):
    return story.legs("continue")[1][1]


def test_nothing_but_reading_and_texts_can_be_sent():
    assert SENDABLE == READS_AND_TEXTS
    for message in (
        v2.MAVLink_command_long_message(7, 1, 20, 0, *[0] * 7),
        v2.MAVLink_set_mode_message(7, 1, 6),
        v2.MAVLink_mission_count_message(7, 1, 0),
        v2.MAVLink_mission_clear_all_message(7, 1),
        v2.MAVLink_heartbeat_message(6, 8, 0, 0, 0, 3),
    ):
        with pytest.raises(ValueError, match="must not send"):
            Encoder(191).encode(message, 7, version_1=False)


def test_the_mission_is_read_over_a_link_that_loses_a_third_of_the_answers():
    story, numbers = Story(Autopilot(mission=hop(1000), rally=(5,))), count()
    story.loses = lambda _: next(numbers) % 3 == 0
    assert hovers(story.fly(12)) == 400
    assert story.logged("read the") == ["read the mission: 3 items", "read the rally points: 1"]


def test_a_vehicle_on_mavlink_1_is_spoken_to_in_mavlink_1():
    story = Story(old_autopilot(mission=hop(1000))).fly(3)
    assert hovers(story) == 400
    assert {message.get_msgbuf()[0] for message in story.autopilot.received} == {0xFE}


def test_a_changed_mission_is_noticed():
    story = Story(Autopilot(mission=hop(1000))).fly(3)
    assert hovers(story.fly(62, mission=hop(500))) == 200
    story.autopilot.mission = hop(250)
    story.send(story.autopilot.mav.mission_ack_encode(*STATION, 0))
    assert hovers(story.fly(5)) == 100


def test_half_a_mission_is_never_taken_and_a_silent_vehicle_is_not_pestered():
    story, numbers = Story(Autopilot(mission=hop(1000))), count()
    story.loses = lambda _: next(numbers) > 2
    assert hovers(story.fly(60)) == 180
    assert len(story.logged("cannot read the vehicle's mission")) == 1
    assert len(story.autopilot.received) < 40


def test_a_ground_stations_download_and_upload_are_overheard():
    story = Story(Autopilot(mission=hop(1000)), speaks=False).fly(1)
    autopilot, station = story.autopilot, v2.MAVLink(None, *STATION)
    story.send(autopilot.mav.mission_count_encode(*STATION, 4), *(autopilot.item(n, STATION) for n in (0, 2, 1, 3)))
    assert hovers(story) == 400
    for result, expected in ((1, 400), (0, 200)):
        autopilot.mission = hop(500)
        upload = [station.mission_count_encode(7, 1, 4), *(autopilot.item(n, (7, 1)) for n in range(4))]
        story.deliver([message.pack(station) for message in upload])
        story.send(autopilot.mav.mission_ack_encode(*STATION, result))
        assert hovers(story) == expected


def test_the_bridge_keeps_quiet_while_a_ground_station_transfers():
    story = Story(Autopilot(mission=hop(1000))).fly(55)
    story.autopilot.received.clear()
    story.fly(20, extra=[story.autopilot.mav.mission_request_int_encode(*STATION, 1)])
    assert story.autopilot.received == []
