import re
from pathlib import Path

import pytest

from phasewise.errors import InputError
from phasewise_daemon import Policy, Silence
from phasewise_daemon.live.settings import Settings, read_policy, read_settings
from phasewise_daemon.mqtt.access import read_password
from phasewise_daemon.mqtt.address import Address, parse_url
from phasewise_daemon.mqtt.topics import Topics
from phasewise_daemon.policy_flags import PolicyOverrides, read_flags
from tests.daemon.live.harness import ROOT


@pytest.fixture
def config(tmp_path):
    return tmp_path / "phasewised.toml"


def test_flags_win_over_the_environment_which_wins_over_the_file(config):
    config.write_text('vehicle = "file"\nclock = "telemetry"\nsettle = "1 min"\nstate = "here"\nmax_risk = 1e-5')
    environment = {"PHASEWISED_CONFIG": str(config), "PHASEWISED_VEHICLE": "env", "PHASEWISED_SETTLE": "2s"}
    policy = PolicyOverrides({"max_risk": 1e-5, "settle": 2})
    assert read_settings(None, environment, {"vehicle": "flag", "clock": None}) == Settings(
        vehicle="flag", clock="telemetry", state=config.parent / "here", policy=policy
    )


def test_each_layer_of_the_policy_replaces_only_what_it_names(config):
    config.write_text("look_ahead = false\nloss_cost = 200\ntie = 0.05")
    model = Policy(max_risk=0.01, loss_cost=100, look_ahead=True, tie=0.01)
    given = read_settings(config, {"PHASEWISED_LOSS_COST": "300", "PHASEWISED_TIE": "0,02"}, {}).policy
    assert given.over(model) == Policy(max_risk=0.01, loss_cost=300, tie=0.02)
    assert (given | read_flags(look_ahead=True, tie=0)).over(model) == Policy(0.01, loss_cost=300, look_ahead=True)


@pytest.mark.parametrize(("text", "on"), [("1", True), ("True", True), ("on", True), ("0", False), ("NO", False)])
def test_the_environment_switches_looking_ahead_either_way(text, on):
    assert read_policy(None, {"PHASEWISED_LOOK_AHEAD": text}).over(Policy(look_ahead=not on)).look_ahead is on


@pytest.mark.parametrize("line", ['look_ahead = "maybe"', "loss_cost = -1", "tie = 1", "[policy]\ntie = 0"])
def test_a_bad_policy_setting_is_refused_with_its_line(config, line):
    config.write_text(line)
    with pytest.raises(InputError, match=r"phasewised\.toml:1: "):
        read_policy(config, {})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(config, encoding):
    config.write_bytes('vehicle = "Möwe"\r\n[silence.gnss]\r\nwarn_after = "1,5 s"\r\n'.encode(encoding))
    settings = read_settings(config, {}, {})
    assert (settings.vehicle, settings.policy.over(Policy())) == ("Möwe", Policy(silence={"gnss": Silence(1.5)}))


def test_the_shipped_file_holds_with_every_example_switched_on(config):
    config.write_text(re.sub(r"(?m)^# (\w+ = |\[)", r"\1", (ROOT / "config/phasewised.toml").read_text()))
    settings = read_settings(config, {}, {})
    assert settings.policy.over(Policy()) == Policy(silence={"*": Silence(10), "gnss1": Silence(2, 10)})
    assert " ".join(Settings().needing_restart(settings)) == "state username password_file ca_file cert_file key_file"


def test_every_problem_is_told_at_once_with_its_place(config):
    config.write_text('brokr = "x"\nsettle = 5\nmax_risk = 2\n[silence.gnss]\nwarn = "1 s"\nfail_after = "0 s"\n')
    with pytest.raises(InputError) as refusal:
        read_settings(config, {"PHASEWISED_CLOCK": "wall"}, {"journal_size": "12"})
    expected = [
        ':1: brokr: is not a setting. Did you mean "broker"?',
        ':2: settle: "5" has no unit',
        ":3: max_risk: ",
        ":5: silence.gnss.warn: is not warn_after or fail_after",
        ":6: silence.gnss.fail_after: ",
        'PHASEWISED_CLOCK: "wall" is not live or telemetry',
        '--journal-size: "12" is not a size',
    ]
    for problem, words in zip(refusal.value.problems, expected, strict=True):
        assert words in problem


@pytest.mark.parametrize(
    "line", ['password = "hunter2"', 'pasword = "hunter2"', "password = hunter2", 'broker = "mqtt://me:hunter2@host"']
)
def test_a_password_in_the_wrong_place_is_refused_without_being_repeated(config, line):
    config.write_text(line)
    with pytest.raises(InputError) as refusal:
        read_settings(config, {}, {})
    assert "hunter2" not in str(refusal.value)


def test_a_password_is_in_no_repr():
    settings = read_settings(None, {"PHASEWISED_PASSWORD": "hunter2"}, {"username": "me"})
    assert settings.access().password == "hunter2"
    assert "hunter2" not in repr(settings) + repr(settings.access())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_password_file_keeps_its_spaces_and_loses_its_line_end(tmp_path, encoding):
    (file := tmp_path / "password").write_bytes(" hünter 2 \r\n".encode(encoding))
    assert read_password(file) == " hünter 2 "


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (Settings(ca_file=Path("ca.pem")), "Write mqtts://"),
        (Settings(broker=Address("host", 1, tls=True), key_file=Path("key")), "cert_file is not"),
        (Settings(password="hunter2"), "username is not"),
    ],
)
def test_security_that_would_have_no_effect_is_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        settings.access()


@pytest.mark.parametrize(
    "name", ["", "a/b", "+", "#", "a+", "..", ".", "../x", "/etc", "a\\b", "$SYS", "a b", "a\n", "a\0", "x" * 61]
)
def test_a_vehicle_name_cannot_add_levels_or_wildcards_or_leave_the_state_folder(name):
    with pytest.raises(InputError, match=r"--vehicle: (.|\n)* cannot name a vehicle"):
        read_settings(None, {}, {"vehicle": name})


def test_topics_stand_under_the_vehicle():
    assert Topics("N-12.b").full("in/phase") == "phasewise/N-12.b/in/phase"
    assert Topics("N-12.b").short("phasewise/N-12.b/in/phase") == "in/phase"


def test_urls_give_host_port_and_tls():
    assert parse_url("mqtt://hangar") == Address("hangar", 1883)
    assert parse_url("MQTTS://hangar/") == Address("hangar", 8883, tls=True)
    assert str(parse_url("mqtt://[::1]:7")) == "mqtt://[::1]:7"


@pytest.mark.parametrize(
    "url", ["", "hangar:1883", "http://hangar", "mqtt://", "mqtt://h:0", "mqtt://h:99999", "mqtt://h/x", "mqtt://a..b"]
)
def test_a_bad_url_is_refused_with_the_forms_that_work(url):
    with pytest.raises(InputError, match="mqtts://HOST"):
        parse_url(url)
