import pytest

from phasewise.errors import InputError
from phasewise_sim import examples
from phasewise_sim.live.policy import daemon_flags
from phasewise_sim.scenario.reader import find_scenario, read_scenario


def read(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "s.yaml").write_text(text, encoding)
    return read_scenario(path)


def test_a_scenario_is_read_with_its_units_from_a_windows_file(tmp_path):
    text = "name: Böe\r\nsteps:\r\n- {at: 1:30:00, fail: elevator_l.jam, expect: {within: 50 ms, recommended: runway}}"
    scenario = read(tmp_path, text, "utf-16")
    (step,) = scenario.script.steps
    assert (scenario.name, scenario.route.name, step.at, step.fail) == ("Böe", "survey", 5400, ["elevator_l.jam"])
    assert str(step.expect) == "within 50 ms, runway is recommended"


def test_the_model_is_found_beside_the_scenario(tmp_path):
    (tmp_path / "kite.yaml").write_text(
        "components: {line: {rate: 1/h}}\ntasks: {soar: {fails: line}}\n"
        "missions: {up: {phases: [{task: soar, duration: 1 min}]}}"
    )
    assert read(tmp_path, "model: kite.yaml\nsteps: [{fail: line}]").route.name == "up"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("- fail: rotor33", 'step 2: "rotor33" is not a component. Did you mean "rotor3"?'),
        ("- fail: rudder_l.jamm", 'has no mode "jamm". Did you mean "jam"?'),
        ("- fail: chute", "no monitor reports on it"),
        ("- {fail: gnss1, repair: gnss1}", "fails and is repaired at once"),
        ("- fial: rotor3", 'unknown key "fial". Did you mean "fail"?'),
        ("- at: 5", "5 min"),
        ("- at: 5 s", "before an earlier step"),
        ("- during: cruse", 'Did you mean "cruise"?'),
        ("- weather: {gust: 0.1}", '"gust" is not a factor'),
        ("- weather: {fog: 2}", "not a probability"),
        ("- divert: survey", '"survey" is not a diversion'),
        ("- expect: {not_recommended: runwy}", 'Did you mean "runway"?'),
        ("- expect: {within: 1 s}", "it needs one of recommended"),
        ("- expect:", "expect: it has no value"),
        ("  divert:", "divert: it has no value"),
        ("until:", "until: it has no value"),
        ("- diversions: {x: {phases: [{task: land, duration: 1 s}]}}", '"x" needs "from"'),
        ("- diversions: {x: {from: land, phases: [{task: lnd, duration: 1 s}]}}", 'Did you mean "land"?'),
        ("- expect: {plan: {divert_to: runwy}}", 'Did you mean "runway"?'),
        ("- expect: {plan: {after: survy}}", 'Did you mean "survey"?'),
        ("- expect: {plan: {after: -1}}", "-1"),
        ("- expect: {plan: {diverts_to: runway}}", 'Did you mean "divert_to"?'),
        ("- expect: {plan: {}}", "it needs one of route"),
        ("policy: {los_cost: 5}", 'Did you mean "loss_cost"?'),
        ("speed: 0.5", "would overtake the flight"),
        ("route: runway", "is not a route"),
        ("lands: moon", '"moon" is not an option'),
        ("model: nowhere.yaml", "nowhere.yaml"),
        ("format: 2", "should be 1"),
        ("steps: []", "steps"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, line, message):
    with pytest.raises(InputError) as error:
        read(tmp_path, f"steps:\n- at: 1 min\n{line}\n")
    assert f"{tmp_path / 's.yaml'}:3: " in str(error.value)
    assert message in str(error.value)


def test_a_scenario_s_policy_becomes_the_daemon_s_flags(tmp_path):
    scenario = read(tmp_path, "policy: {look-ahead: yes, loss_cost: 1e3, settle: 1 min, max_risk: 2e-5}")
    assert daemon_flags(scenario.policy) == ["--look-ahead", "--loss-cost=1000", "--max-risk=2e-05", "--settle=60s"]
    assert daemon_flags(read(tmp_path, "policy: {look_ahead: false}").policy) == ["--no-look-ahead"]


def test_a_plan_s_keys_may_be_null_and_after_is_an_index_or_a_task(tmp_path):
    text = "steps:\n- expect: {plan: {route: null, after: 2}}\n- expect: {plan: {after: survey}}"
    plans = [step.expect.plan.model_dump(exclude_unset=True) for step in read(tmp_path, text).script.steps]
    assert plans == [{"route": None, "after": 2}, {"after": "survey"}]


def test_a_shipped_scenario_is_found_by_name_and_a_wrong_name_lists_them():
    assert find_scenario("gps_lost") == examples.scenarios()["gps_lost"]
    with pytest.raises(InputError, match=r"The shipped scenarios are .*gps_lost"):
        find_scenario("no_such_scenario")
