import json
import subprocess
import sys

import pytest

from phasewise import load
from phasewise.errors import InputError
from phasewise_daemon import Advisor, Policy, Silence
from phasewise_daemon.commands import replay, schema
from phasewise_daemon.log_file import encode_line
from phasewise_daemon.policy_flags import with_flags
from tests.daemon.core.stories import DATA, MODEL

TAKE_OFF = '{"topic": "in/phase", "payload": {"t": 0, "task": "hover"}}'
CRUISE = '{"topic": "in/phase", "payload": {"t": 60, "task": "cruise"}}'


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "model.json"
    path.write_text(json.dumps(MODEL))
    return path


@pytest.fixture
def replayed(capsys):
    def run(model, log, **flags):
        replay.command(model, log, **flags)
        printed = capsys.readouterr()
        return [json.loads(line) for line in printed.out.splitlines()], printed.err.splitlines()

    return run


@pytest.mark.parametrize("log", sorted((DATA / "flights").glob("*.jsonl")), ids=lambda log: log.stem)
def test_the_reference_flights_give_their_decisions(log, replayed):
    case = json.loads(log.with_suffix(".expected.json").read_text())
    decisions, errors = replayed(DATA / f"models/{case['model']}.yaml", log, max_risk=case["max_risk"], settle="0s")
    assert errors == []
    for got, expected in zip(decisions, case["decisions"], strict=True):
        for option, numbers in zip(got["candidates"], expected.pop("candidates"), strict=True):
            assert option["name"] == numbers.pop("name")
            assert {key: option[key] for key in numbers} == pytest.approx(numbers, rel=1e-9, abs=0)
        assert {key: got[key] for key in expected} == expected


def test_bad_lines_are_reported_by_number_and_the_replay_goes_on(model):
    lines = [TAKE_OFF, "", "nonsense", '{"topic": "in/phase", "payload": {"task": "x"}}', "{}", CRUISE, CRUISE[:30]]
    command = [sys.executable, "-m", "phasewise_daemon", "replay", model, "-"]
    done = subprocess.run(command, input="\n".join(lines), capture_output=True, text=True, check=True)
    assert [json.loads(line)["line"] for line in done.stdout.splitlines()] == [1, 6]
    errors = done.stderr.splitlines()
    assert [error.split(": ")[0] for error in errors] == ["-:3", "-:4", "-:5", "-:7"]
    assert "cut short" in errors[-1]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_log_is_read_as_people_save_it(encoding, line_end, model, tmp_path, replayed):
    plan = '{"topic": "in/candidates", "payload": {"candidates": [{"name": "Sévérac…", "phases": [%s]}]}}'
    log = tmp_path / "log.jsonl"
    log.write_bytes(line_end.join([plan % '{"task": "hover", "duration": 9}', " ", TAKE_OFF]).encode(encoding))
    decisions, errors = replayed(model, log)
    assert ([(each["line"], each["recommended"]) for each in decisions], errors) == (
        [(1, "Sévérac…"), (3, "Sévérac…")],
        [],
    )


def test_a_file_that_is_missing_or_no_log_is_bad_input(model, tmp_path, replayed):
    with pytest.raises(InputError, match="cannot be read"):
        replayed(model, tmp_path / "missing.jsonl")
    with pytest.raises(InputError, match="no line holds a valid message"):
        replayed(model, model)


def test_a_time_outside_the_payload_is_not_taken_for_now(model, tmp_path, replayed):
    log = tmp_path / "log.jsonl"
    log.write_text(TAKE_OFF + '\n{"t": 9, "topic": "in/clock", "payload": {}}\n')
    assert replayed(model, log)[1] == [f'{log}:2: "t" stands beside "payload", but belongs inside it.']


def test_a_journal_replays_under_its_own_policy_unless_flags_say_otherwise(model, tmp_path, replayed):
    advisor = Advisor(
        load(model), Policy(settle=2, silence={"camera": Silence(fail_after=61)}), live=True, journal=True
    )
    for line in TAKE_OFF, CRUISE:
        advisor.take(**json.loads(line))
    advisor.decide()
    advisor.drain_journal()
    lines, published = [advisor.snapshot()], []
    for tick in range(4):
        advisor.advance(1)
        published.append(advisor.decide())
        lines += advisor.drain_journal(always=True) + [advisor.snapshot()] * (tick == 2)
    journal = tmp_path / "journal.jsonl"
    journal.write_bytes(b"".join(map(encode_line, lines)))
    decisions, _ = replayed(model, journal)
    assert [{key: each[key] for key in published[0]} for each in decisions] == published
    assert [each["recommended"] for each in decisions] == ["survey", "survey", "glide_in", "glide_in"]
    assert [each["recommended"] for each in replayed(model, journal, settle="1 min")[0]] == ["survey"] * 4
    model.write_text(model.read_text().replace("2e-7", "3e-7"))
    assert "another model" in replayed(model, journal)[1][0]


def test_flags_replace_only_their_own_settings():
    policy = Policy(max_risk=0.5, silence={"a": Silence(1, 2)})
    assert with_flags(policy, settle="1 min", silence_fails=["a=9s", "*=1h"]) == Policy(
        max_risk=0.5, settle=60, silence={"a": Silence(1, 9), "*": Silence(None, 3600)}
    )


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"max_risk": 2}, "from 0 to 1"),
        ({"max_risk": float("nan")}, "from 0 to 1"),
        ({"settle": "5"}, '--settle: "5" has no unit'),
        ({"silence_warns": ["5s"]}, "names no component"),
        ({"silence_fails": ["a=0s"]}, "more than 0 s"),
    ],
)
def test_a_bad_flag_is_refused(flags, cause):
    with pytest.raises(InputError, match=cause):
        with_flags(Policy(), **flags)


def test_schemas_are_printed_for_all_topics_or_one(capsys):
    schema.command()
    schemas = json.loads(capsys.readouterr().out)
    assert "from" in schemas["in/candidates"]["$defs"]["Candidate"]["properties"]
    assert {"seq", "status", "recommended", "reason", "warnings"} < set(schemas["out/decision"]["required"])
    schema.command("in/component/rotor")
    assert json.loads(capsys.readouterr().out)["properties"]["state"]["enum"] == ["ok", "failed", "unknown"]
    with pytest.raises(InputError, match="no topic"):
        schema.command("phase")


def test_zero_needs_no_unit_in_a_flag():
    assert with_flags(Policy(), settle="0").settle == 0


def test_replay_starts_from_the_models_policy_which_the_file_the_environment_and_flags_override(
    model, tmp_path, capsysbinary, monkeypatch
):
    model.write_text(json.dumps({**json.loads(model.read_text()), "policy": {"max_risk": 0.1}}))
    (log := tmp_path / "log.jsonl").write_text(TAKE_OFF)
    (config := tmp_path / "settings.toml").write_text("max_risk = 0.2")

    def limit(**flags):
        replay.command(model, log, **flags)
        return json.loads(capsysbinary.readouterr().out)["max_risk"]

    assert (limit(), limit(config=config)) == (0.1, 0.2)
    monkeypatch.setenv("PHASEWISED_MAX_RISK", "0.3")
    assert (limit(config=config), limit(config=config, max_risk=0.4)) == (0.3, 0.4)
