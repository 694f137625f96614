"""The reserve, and a stored state under another model, in this process."""

import json

import pytest

from phasewise.errors import InputError
from phasewise_daemon import Advisor
from phasewise_daemon.journal.recovery import recover
from phasewise_daemon.journal.reserve import Reserve
from phasewise_daemon.log_file import encode_line
from tests.daemon.core.stories import MODEL, candidate, cruising, library_of, names


def test_a_torn_write_to_the_reserve_leaves_the_one_before_and_a_released_reserve_holds_nothing(tmp_path):
    reserve = Reserve(tmp_path, 16_384)
    reserve.release()
    for content in (b"first", b"second", b"third"):
        reserve.write(content)
    assert Reserve(tmp_path, 16_384).read() == b"third"
    with (tmp_path / "reserve-in-use").open("r+b") as file:
        file.seek(18)
        file.write(b"torn")
    assert Reserve(tmp_path, 16_384).read() == b"second"
    reserve.release()
    assert (reserve.in_use, reserve.read(), (tmp_path / "reserve").read_bytes()) == (False, None, bytes(16_384))


@pytest.fixture
def flown():
    story = cruising()
    story.plan(70, candidate("onward", ("cruise", 100)), candidate("back", ("hover", 50), open_in=["cruise"]))
    story.fog(80, 0.1)
    story.failed(90, "servo", mode="float")
    story.failed(90, "camera")
    story.ok(90, "chute")
    return story.advisor


def renamed(*words):
    text = json.dumps(MODEL)
    for word in words:
        text = text.replace(word, f"new_{word}")
    return library_of(json.loads(text))


def test_all_that_another_model_lacks_is_named_and_the_rest_of_the_flight_goes_on(flown, tmp_path):
    (journal := tmp_path / "journal.jsonl").write_bytes(encode_line(flown.snapshot()))
    library = renamed("hover", "fog", "float", "camera", "chute")
    advisor = recover([journal], lambda: Advisor(library)).advisor
    decision = advisor.decide()
    assert (decision["flown"], names(decision)) == ([{"task": "cruise", "start": 0}], ["onward"])
    assert decision["failed"] == [{"name": "servo", "mode": None, "silent": False}]
    expected = ["camera was reported failed", 'task "hover"', '"back"', "on chute", 'forecast of "fog"', 'mode "float"']
    for warning, words in zip(decision["warnings"], expected, strict=True):
        assert words in warning
    advisor.take("in/phase", {"t": 100, "task": None})
    assert advisor.decide()["warnings"] == []


def test_a_reload_names_a_failed_component_that_is_gone_and_refuses_a_flight_that_does_not_fit(flown):
    assert flown.reloaded(renamed("camera")).decide()["warnings"][0].startswith("camera was reported failed")
    with pytest.raises(InputError, match='has flown the task "hover"'):
        flown.reloaded(renamed("hover"))
