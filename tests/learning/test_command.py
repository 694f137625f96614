import json
import shutil
from pathlib import Path

import pytest

from phasewise.errors import InputError
from phasewise.formats.reader import read_model
from tests.reference import run

pytest.importorskip("pymavlink")
from phasewise_daemon.commands import init, learn

RECORDED = Path(__file__).parents[3] / "shared" / "acceptance" / "recorded"
VEHICLE = Path(__file__).parents[2] / "config" / "vehicle.yaml"
needs_flights = pytest.mark.skipif(not RECORDED.is_dir(), reason="the recorded flights are absent")


@pytest.fixture
def aircraft(tmp_path, capsys):
    init.command(RECORDED / "vtol_rotor_out.tlog", tmp_path)
    capsys.readouterr()
    return tmp_path / "vehicle.yaml", str(tmp_path / "map.yaml")


@needs_flights
def test_a_fleets_logs_count_once_each_and_those_that_do_not_belong_are_named(aircraft, tmp_path, capsys):
    (model, vehicle_map), logs = aircraft, tmp_path / "logs"
    logs.mkdir()
    for name in ("vtol_rotor_out", "vtol_pitot_rejected", "quad_only_gps_lost"):
        shutil.copy(RECORDED / f"{name}.tlog", logs)
    (logs / "cut.tlog").write_bytes((RECORDED / "vtol_pitot_rejected.tlog").read_bytes()[:250_000])
    (logs / "notes.bin").write_text("not a log")
    done = run("phasewised", "learn", model, logs, "--map", vehicle_map, "-o", model, "--json", "--jobs", 2)
    result = json.loads(done.stdout)
    assert [Path(line.partition(":")[0]).name for line in result["left_out"]] == [
        "notes.bin",
        "quad_only_gps_lost.tlog",
        "cut.tlog",
    ]
    assert all(f"left out: {line}" in done.stderr for line in result["left_out"])
    rates = {each["parts"][0]: each for each in result["rates"]}
    assert {name: each["failures"] for name, each in rates.items() if each["failures"]} == {"motor1": 1, "pitot1": 1}
    assert (result["flights"], rates["motor1"]["parts"][-1], "airframe" in result["unseen"]) == (2, "motor4", True)
    # In so short a time, one failure multiplies a rate with an error factor of 10 by exp(sigma squared).
    assert rates["motor1"]["rate"] == pytest.approx(7.096 * rates["motor1"]["prior"], rel=0.01)
    assert read_model(model).components["motor3"].modes[0].law.rate * 3600 == pytest.approx(
        rates["motor1"]["rate"], 1e-3
    )

    text = model.read_text()
    learn.command(model, [(logs / "vtol_rotor_out.tlog").rename(logs / "renamed.tlog")], vehicle_map, model)
    printed = capsys.readouterr()
    assert "has been counted already, from vtol_rotor_out.tlog" in printed.err
    assert ("from 2 flights (0 new)" in printed.out, model.read_text()) == (True, text)


@needs_flights
def test_a_log_that_ends_before_lift_off_teaches_nothing(aircraft, tmp_path, capsys):
    (tmp_path / "bench.tlog").write_bytes((RECORDED / "vtol_rotor_out.tlog").read_bytes()[:80_000])
    with pytest.raises(InputError, match="no log has a flight"):
        learn.command(aircraft[0], [tmp_path / "bench.tlog"], aircraft[1], tmp_path / "new.yaml")
    assert "never leaves the ground" in capsys.readouterr().err
    assert not (tmp_path / "new.yaml").exists()


@pytest.mark.parametrize(
    ("output", "flags", "message"),
    [
        ("other.yaml", {}, "already there"),
        ("a.tlog", {"force": True}, "one of the logs"),
        (".", {}, "this is a folder"),
        ("new.yaml", {"blip": "5"}, "--blip: .* has no unit"),
        ("new.yaml", {"error_factor": 1}, "must be above 1"),
        ("new.yaml", {}, "no log has a flight"),
    ],
)
def test_a_bad_request_is_refused_and_overwrites_nothing(tmp_path, output, flags, message):
    for name in ("other.yaml", "a.tlog"):
        (tmp_path / name).write_text("kept")
    with pytest.raises(InputError, match=message):
        learn.command(VEHICLE, [tmp_path / "a.tlog"], "ardupilot", tmp_path / output, **flags)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["kept"] * 2
