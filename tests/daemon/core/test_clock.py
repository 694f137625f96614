from contextlib import suppress

import pytest

from phasewise.errors import InputError
from phasewise_daemon import Silence
from tests.daemon.core.stories import Story, advice, candidate, cruising, failed, legs, names

EPOCH = 1_800_000_000


def send_all(story, messages, pause=0):
    for t, name, state in messages:
        story.advisor.advance(pause)
        with suppress(InputError):
            story.send(f"in/component/{name}", t, state=state)
    return story.advisor.decide()


def oks(times, name="engine"):
    return [(t, name, "ok") for t in times]


@pytest.mark.parametrize("origin", [-5000, EPOCH])
def test_the_clock_may_have_any_origin(origin):
    decision = cruising(origin).clock(origin + 200)
    assert (decision["t"], decision["candidates"]) == (origin + 200, cruising().clock(200)["candidates"])


@pytest.mark.parametrize(("live", "first", "left"), [(False, EPOCH, 60), (False, 20, 40), (True, 20, 60)])
def test_a_first_time_of_another_origin_does_not_age_a_flight_begun_without_one(live, first, left):
    story = Story(live=live)
    story.phase(None, "hover")
    decision = story.clock(first)
    assert (decision["t"], legs(decision, "survey")[0]) == (first, ("hover", left))


def test_a_refused_first_message_does_not_set_the_origin():
    story = Story()
    with pytest.raises(InputError):
        story.phase(EPOCH, "hover", following="nothing")
    assert story.phase(5, "hover")["t"] == 5


def test_a_live_clock_runs_on_between_messages():
    story = cruising(live=True)
    decision = story.wait(40)
    assert (decision["t"], decision["heard"], legs(decision, "survey")[0]) == (100, 60, ("cruise", 560))


def test_a_time_more_than_a_day_ahead_is_refused_in_flight_but_not_on_the_ground():
    story = cruising()
    before = advice(story.clock(100))
    with pytest.raises(InputError, match="more than a day ahead"):
        story.ok(100 + 86_401, "rotor")
    assert advice(story.advisor.decide()) == before
    story.phase(200, None)
    assert story.clock(10 * 86_400)["t"] == 10 * 86_400


def test_one_sender_with_a_wrong_clock_does_not_move_the_flight():
    messages = [each for t in range(100, 200) for each in ((t, "engine", "ok"), (EPOCH + t, "rotor", "ok"))]
    decision = send_all(cruising(), messages)
    assert (decision["t"], decision["warnings"]) == (199, [])


@pytest.mark.parametrize(
    ("start", "new", "live", "count"),
    [
        pytest.param(0, EPOCH, False, 3, id="first GPS fix"),
        pytest.param(EPOCH, 12, False, 3, id="reboot from GPS time"),
        pytest.param(5000, 12, False, 5, id="reboot to before the first message"),
        pytest.param(0, 12.5, True, 4, id="reboot into the time flown, live"),
        pytest.param(0, 280.5, True, 4, id="20 s back, live"),
        pytest.param(0, 12.5, False, 32, id="reboot into the time flown"),
    ],
)
def test_a_clock_that_steps_and_stays_keeps_the_history_and_loses_no_failure(start, new, live, count):
    stepped, steady = cruising(start, live=live), cruising(start, live=live)
    for story, resumed in (stepped, new), (steady, start + 300.001 + live):
        story.failed(start + 100, "camera")
        story.fog(start + 100, 0.25, valid_for=400)
        story.ok(start + 300, "engine")
        story.ok(start + 300, "servo")
        send_all(story, [(resumed, "servo", "failed"), *oks(resumed + i for i in range(1, count))], pause=live)
    got, expected = stepped.advisor.decide(), steady.advisor.decide()
    assert got["t"] == pytest.approx(new + count - 1, abs=0.01)
    assert failed(got) == ["servo", "camera"]
    assert [each["task"] for each in got["flown"]] == ["hover", "cruise"]
    for key in "failure", "degraded":
        numbers = [each[key] for each in expected["candidates"]]
        assert [each[key] for each in got["candidates"]] == pytest.approx(numbers, rel=1e-6)
    assert [each.split(" by ")[0] for each in got["warnings"]] == [
        f"The clock stepped {'forward' if new == EPOCH else 'back'}"
    ]


def test_a_phase_change_during_the_step_is_not_lost():
    story = cruising()
    with pytest.raises(InputError):
        story.phase(EPOCH, "glide", following="glide_in")
    assert legs(send_all(story, oks([EPOCH + 1, EPOCH + 10])), "glide_in") == [("glide", pytest.approx(190))]


def test_a_report_from_before_a_step_back_does_not_look_new():
    story = cruising(5000)
    story.ok(5290, "rotor")
    story.ok(5300, "engine")
    send_all(story, oks(range(10, 16)))
    before = advice(story.failed(16, "rotor"))
    for t, retained in (5290, False), (5295, False), (5100, True):
        assert advice(story.ok(t, "rotor", retained=retained)) == before


@pytest.mark.parametrize("live", [False, True])
def test_a_whole_flight_sent_again_changes_nothing(live):
    story = cruising(live=live)
    messages = oks((100 + i / 4 for i in range(1500)), "rotor")
    for t, name, state in messages:
        story.advisor.take(f"in/component/{name}", {"t": t, "state": state})
    before = advice(story.failed(600, "rotor"))
    for t, name, state in messages:
        assert not story.advisor.take(f"in/component/{name}", {"t": t, "state": state})
    assert advice(story.advisor.decide()) == before


def test_a_backlog_of_old_oks_does_not_clear_a_failure():
    story = cruising(live=True)
    story.failed(500, "rotor")
    assert failed(send_all(story, oks(range(100, 300), "rotor"), pause=0.001)) == ["rotor"]


def test_a_slow_sender_is_heard_without_moving_the_clock():
    story = cruising(live=True)
    story.clock(400)
    decision = send_all(story, [*oks(range(100, 150)), (150, "rotor", "failed")], pause=1)
    assert (decision["t"], failed(decision), decision["warnings"]) == (451, ["rotor"], [])


def test_a_wild_time_on_the_ground_does_not_age_the_next_flight():
    story = Story()
    story.ok(10, "rotor")
    story.clock(EPOCH)
    story.phase(20, "hover")
    assert legs(story.clock(30), "survey")[0] == ("hover", pytest.approx(50))


def test_a_retained_phase_from_another_day_does_not_become_part_of_this_flight():
    story = Story()
    story.phase(1000, "cruise", retained=True)
    story.fog(1000, 0.5, retained=True)
    with pytest.raises(InputError):
        story.phase(EPOCH, "hover")
    decision = send_all(story, oks([EPOCH + 1, EPOCH + 2]))
    assert (decision["flown"], names(decision)) == ([{"task": "hover", "start": EPOCH}], ["survey"])


def test_retained_messages_without_a_time_never_look_new():
    story = Story(live=True)
    assert names(story.plan(None, candidate("hop", ("hover", 60)), retained=True)) == ["hop"]
    assert failed(story.failed(None, "rotor", retained=True)) == ["rotor"]
    story.wait(5)
    assert failed(story.ok(None, "rotor", retained=True)) == ["rotor"]
    story.ok(None, "rotor")
    story.wait(5)
    assert failed(story.failed(None, "rotor", retained=True)) == []
    for send in (story.ok, "engine"), (story.phase, "cruise"), (story.fog, 0.0):
        with pytest.raises(InputError, match="could be of any age"):
            send[0](None, send[1], retained=True)


def test_a_clock_that_steps_forward_and_later_reboots_is_followed_both_times():
    story = cruising()
    story.ok(300, "engine")
    send_all(story, oks(range(EPOCH, EPOCH + 100)))
    decision = send_all(story, [(5.5, "rotor", "failed"), *oks([6.5, 7.5])])
    assert (decision["t"], failed(decision)) == (7.5, ["rotor"])
    assert legs(decision, "survey")[0] == ("cruise", pytest.approx(600 - 240 - 99 - 2, abs=0.01))


def test_a_retained_report_does_not_look_new_when_the_rebooted_clock_passes_its_time():
    story = cruising(5000, silence={"rotor": Silence(warn_after=4000)})
    story.ok(5100, "rotor")
    story.ok(5300, "engine")
    send_all(story, oks(range(10, 16)))
    before = story.clock(5200)
    assert "rotor has fallen silent" in before["warnings"][0]
    assert advice(story.ok(5100, "rotor", retained=True)) == advice(before)


def test_a_plan_retained_from_an_earlier_boot_does_not_age_the_flight():
    story = Story(live=True)
    story.plan(5000, candidate("hop", ("hover", 60)), retained=True)
    assert legs(story.phase(10, "hover"), "hop") == [("hover", pytest.approx(60))]


def test_a_take_off_just_after_a_reboot_is_moved_onto_the_new_clock():
    story = Story(live=True)
    story.ok(5000, "engine")
    story.phase(10, "hover")
    decision = send_all(story, oks([11, 12, 13]), pause=1)
    assert (decision["flown"], legs(decision, "survey")[0]) == (
        [{"task": "hover", "start": 10}],
        ("hover", pytest.approx(57)),
    )


def test_a_late_phase_of_a_flight_that_ended_days_ago_starts_no_flight():
    story = cruising()
    story.phase(700, None)
    before = advice(story.clock(3 * 86_400))
    assert advice(story.phase(650, "hover")) == before


def test_repeats_from_a_slow_sender_do_not_move_the_clock():
    story = cruising(live=True)
    story.clock(400)
    decision = send_all(story, oks(t - back for t in range(100, 140) for back in (0, 1)), pause=0.5)
    assert (decision["t"], decision["warnings"]) == (440, [])


def test_weather_retained_from_a_flight_that_was_never_heard_is_dropped():
    story = Story()
    story.plan(0, candidate("glide", ("glide", 0)))
    story.phase(700, None, retained=True)
    assert story.fog(600, 0.5, retained=True)["candidates"][0]["failure"] == 0


@pytest.mark.parametrize("live", [False, True])
def test_a_backlog_of_old_oks_never_erases_a_failure(live):
    story = cruising(1000, live=live)
    story.failed(1300, "engine")
    decision = send_all(story, oks(range(900, 1000)), pause=1 if live else 0)
    assert failed(decision) == ["engine"]
    assert decision["t"] >= 1300


def test_after_a_step_back_a_failure_stands_for_a_minute_and_then_an_ok_clears_it():
    story = cruising(1000)
    story.failed(1300, "engine")
    send_all(story, oks([1300], "rotor"))
    both = [message for t in range(1, 59) for message in ((t, "rotor", "ok"), (t, "engine", "ok"))]
    decision = send_all(story, both)
    assert (decision["t"], failed(decision)) == (58, ["engine"])
    assert failed(send_all(story, oks([62]))) == []


@pytest.mark.parametrize("live", [False, True])
def test_a_clock_in_whole_seconds_that_starts_again_is_not_taken_for_repeats(live):
    story = cruising(live=live)
    send_all(story, [(t, name, "ok") for t in range(100, 300) for name in ("rotor", "engine")], pause=0.5 * live)
    again = [message for t in range(101, 141) for message in ((t, "rotor", "ok"), (t, "engine", "failed"))]
    decision = send_all(story, again, pause=0.5 * live)
    assert (failed(decision), decision["t"]) == (["engine"], pytest.approx(140, abs=1))


def test_a_retained_failure_without_a_time_is_taken_once():
    advisor = cruising().advisor
    advisor.take("in/component/engine", {"t": 100, "state": "ok"})
    assert advisor.take("in/component/engine", {"state": "failed"}, retained=True)
    advisor.take("in/component/engine", {"t": 110, "state": "ok"})
    assert not advisor.take("in/component/engine", {"state": "failed"}, retained=True)
    assert failed(advisor.decide()) == []
