import json
import math
import re
import subprocess
from collections import Counter
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pytest

from phasewise import InputError, load
from phasewise_sim.campaign.intervals import average, paired_difference, paired_ratio, proportion
from phasewise_sim.campaign.settings import CampaignSetup, Mismatch, PolicyVariant
from phasewise_sim.campaign.summary import summarise
from phasewise_sim.campaign.workers import fly_campaign
from phasewise_sim.commands.campaign import command
from tests.sim.processes import SIM

# Two engines, either of which keeps it up. A dead one makes carrying on too risky; going home takes no time at all.
TWIN = """
components:
  left: {rate: 0.5/h}
  right: {rate: 0.5/h}
  camera: {rate: 0.2/h}
factors:
  birds: {rate: 0.05/h}
tasks:
  cruise: {fails: left and right or birds, degrades: camera}
  home: {fails: false}
missions:
  patrol: {value: 10, degraded_value: 4, phases: [{task: cruise, duration: 30 min}, {task: cruise, duration: 30 min}]}
  return_home: {value: 1, from: [cruise], phases: [{task: home, duration: 0 s}]}
"""
SETUP = CampaignSetup("patrol", "return_home", seed=1, wear=1.0, weather_spread=0.0, max_risk=0.999)


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    (path := tmp_path_factory.mktemp("campaign") / "twin.yaml").write_text(TWIN)
    return path


def campaign(*arguments):
    return subprocess.run([*SIM, "campaign", *map(str, arguments)], capture_output=True, text=True, timeout=170)


def covers(estimate, expected):
    """With twice the interval's reach, so that a right simulator does not fail by luck."""
    return abs(estimate.mean - expected) <= estimate.high - estimate.low


def test_the_fixed_rules_lose_and_deliver_what_closed_forms_say(twin):
    records = fly_campaign(load(twin), SETUP, 800)
    summary = summarise("twin", SETUP, records)
    advised, carrying_on, going_home = summary.policies
    survival = (1 - (1 - math.exp(-0.5)) ** 2) * math.exp(-0.05)
    assert covers(carrying_on.lost, 1 - survival)
    at_take_off, _ = Counter(record.predicted for record in records).most_common(1)[0]
    assert at_take_off == pytest.approx(1 - survival, rel=1e-9)
    assert covers(carrying_on.value, survival * (4 + 6 * math.exp(-0.2)))
    # Faults come at 1.2 an hour and birds at 0.05, and the first of them ends the flight.
    uneventful = math.exp(-1.25)
    assert covers(going_home.lost, 0.05 / 1.25 * (1 - uneventful))
    assert covers(going_home.value, 10 * uneventful + 1.2 / 1.25 * (1 - uneventful))
    # With a limit this lax the patrol is always worth more, so the advised flights are the very same ones.
    assert (advised.losses, advised.value) == (carrying_on.losses, carrying_on.value)
    assert len(summary.calibration) >= 2
    assert all(covers(band.observed, band.predicted) for band in summary.calibration)


def test_advice_turns_back_when_an_engine_fails_but_not_for_the_camera_or_an_unseen_engine(twin, tmp_path):
    # A flight on one engine is over the limit until its last minute or so; a flight on two is always within it.
    (path := tmp_path / "sound.yaml").write_text(TWIN.replace("0.5/h", "0.02/h").replace("0.05/h", "0/h"))
    library, setup = load(path), replace(SETUP, max_risk=5e-4)
    advised, _, going_home = summarise("twin", setup, fly_campaign(library, setup, 400)).policies
    assert covers(proportion(advised.plans["return_home"], 400), 1 - math.exp(-0.04))
    assert covers(proportion(going_home.plans["return_home"], 400), 1 - math.exp(-0.24))
    blind = replace(setup, hidden=("left", "right"))
    assert summarise("twin", blind, fly_campaign(library, blind, 100)).policies[0].plans == {"patrol": 100}


def test_looking_ahead_finishes_the_job_and_then_lands_where_it_is_safe(tmp_path):
    # A lost rotor spoils only the landing on the route, and a runway needs none.
    (path := tmp_path / "lift.yaml").write_text(
        """
        components: {rotor: {rate: 0.5/h}}
        tasks: {survey: {fails: false}, cruise: {fails: false}, land: {fails: rotor}}
        missions:
          job:
            value: 10
            phases:
            - {task: survey, duration: 1 h, value: 7}
            - {task: cruise, duration: 1 s}
            - {task: land, duration: 0 s}
          runway: {value: 2, from: [survey], phases: [{task: cruise, duration: 1 s}]}
        """
    )
    setup = replace(SETUP, route="job", home="runway", variants=(PolicyVariant(100, look_ahead=True),))
    results = fly_campaign(load(path), setup, 200)
    # The plan is for the runway from the start, and is dropped if the rotor lasts. The first of a pair goes home.
    pairs = Counter((each.outcomes[2].value, each.outcomes[3].value) for each in results)
    assert set(pairs) == {(10, 10), (2, 2 + 7)}
    assert covers(proportion(pairs[10, 10], 200), math.exp(-0.5))


def home_rule(twin, flights=600, **mismatch):
    setup = replace(SETUP, mismatch=Mismatch(**mismatch))
    return summarise("twin", setup, fly_campaign(load(twin), setup, flights)).policies[2]


def test_monitors_that_miss_lag_or_cry_wolf_change_the_flights_as_closed_forms_say(tmp_path):
    # Only the camera can fail, at 1 an hour, and nothing loses the vehicle. An alarm within the hour sends it home.
    (path := tmp_path / "camera.yaml").write_text(
        TWIN.replace("0.5/h", "0/h").replace("0.05/h", "0/h").replace("0.2/h", "1/h")
    )
    for mismatch, no_alarm in (
        ({"miss": 0.5}, (1 + math.exp(-1)) / 2),
        ({"lag": 2700.0}, math.exp(-0.25)),
        ({"false_alarms": 1.0}, math.exp(-2)),
        ({"rate_bias": 0.25}, math.exp(-0.25)),
    ):
        assert covers(proportion(home_rule(path, 400, **mismatch).plans["patrol"], 400), no_alarm), mismatch


def test_a_failure_that_the_monitors_miss_still_loses_the_vehicle(twin):
    assert covers(home_rule(twin, miss=1.0).lost, 1 - (1 - (1 - math.exp(-0.5)) ** 2) * math.exp(-0.05))


def test_the_same_seed_gives_the_same_result_on_all_cores_and_another_seed_does_not(twin):
    library, setup = load(twin), replace(SETUP, weather_spread=1.0, max_risk=0.25)
    alone = fly_campaign(library, setup, 110)
    assert fly_campaign(library, setup, 110, workers=2) == alone
    assert fly_campaign(library, replace(setup, seed=2), 110) != alone


def test_a_dask_cluster_gives_the_same_result(twin):
    distributed = pytest.importorskip("distributed")
    mismatch = Mismatch(wrong_rates=True, error_factor=2, miss=0.1, lag=60, false_alarms=0.5)
    variants = (PolicyVariant(30), PolicyVariant(30, look_ahead=True))
    setup = replace(SETUP, weather_spread=1.0, max_risk=0.25, variants=variants, mismatch=mismatch)
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **loopback) as cluster:
        shared = fly_campaign(load(twin), setup, 110, scheduler=cluster.scheduler_address)
        by_flag = campaign(twin, "--flights=60", "--json", "--scheduler", cluster.scheduler_address)
    assert shared == fly_campaign(load(twin), setup, 110)
    assert json.loads(by_flag.stdout) == json.loads(campaign(twin, "--flights=60", "--json", "--workers=1").stdout)


def test_the_example_vehicle_s_campaign_gives_tables_and_a_plot(tmp_path):
    done = campaign("--flights=4", "--sweep", "--plot", tmp_path / "plot.svg")
    assert (done.returncode, done.stderr) == (0, "")
    assert all(words in done.stdout for words in ("follow the advice", "always continue", "go home on any", "Observed"))
    assert "look ahead, loss cost 1000" in done.stdout
    picture = (tmp_path / "plot.svg").read_text()
    assert all(words in picture for words in ("Calibration", "Losses against value", "a loss cost and look-ahead"))


def flown(capsys, *arguments, **flags):
    command(*arguments, flights=2, workers=1, as_json=True, **flags)
    return json.loads(capsys.readouterr().out)


def test_json_records_how_it_was_made(twin, capsys):
    result = flown(capsys, twin, seed=5, hidden=["l*"], lag="2 min", false_alarms="1/min", error_factor=3)
    setup = result["setup"]
    assert (result["format"], result["flights"], setup["seed"], setup["hidden"]) == (1, 2, 5, ["left"])
    expected = {"wrong_rates": True, "error_factor": 3, "rate_bias": 1, "miss": 0, "lag": 120, "false_alarms": 60}
    assert setup["mismatch"] == pytest.approx(expected)
    assert [each["policy"] for each in result["policies"]] == [
        "follow the advice",
        "always continue",
        "go home on any fault",
    ]


@pytest.mark.parametrize(
    ("flags", "added"),
    [
        ({}, ["look ahead, loss cost 50"]),
        ({"look_ahead": False}, ["loss cost 50"]),
        ({"loss_cost": ["1e3", "7", "7"]}, ["look ahead, loss cost 7", "look ahead, loss cost 1000"]),
        ({"loss_cost": ["0"], "sweep": True}, ["look ahead, loss cost 0"]),
    ],
)
def test_the_model_s_policy_is_flown_too_and_flags_win_over_it(tmp_path, capsys, flags, added):
    (path := tmp_path / "twin.yaml").write_text(TWIN + "policy: {max_risk: 0.1, loss_cost: 50, look_ahead: true}")
    result = flown(capsys, path, wear=2.0, **flags)
    assert [each["policy"] for each in result["policies"][3:]] == added
    assert result["setup"]["max_risk"] == 0.2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"home": "retrun_home"}, 'Did you mean "return_home"?'),
        ({"wear": math.nan}, "--wear"),
        ({"plot": Path("x.doc")}, "must end in"),
        ({"loss_cost": ["-1"]}, "--loss-cost"),
        ({"loss_cost": ["100,300"]}, "--loss-cost"),
        ({"lag": "5"}, "--lag"),
        ({"false_alarms": "2"}, "--false-alarms"),
        ({"miss": 10}, "--miss: 10 is not from 0 to 1"),
        ({"error_factor": 0.5}, "--error-factor"),
        ({"wrong_rates": True}, "has no error factors"),
    ],
)
def test_a_bad_flag_is_named_before_anything_flies(twin, flags, message):
    with pytest.raises(InputError, match=re.escape(message)):
        command(twin, **flags)


def test_intervals_have_their_textbook_values():
    # The roots p of (observed - p)^2 = 1.96^2 p (1 - p) / n.
    assert astuple(proportion(81, 263))[1:] == pytest.approx((0.2553, 0.3662), abs=5e-5)
    assert astuple(proportion(0, 20)) == pytest.approx((0, 0, 0.1611), abs=5e-5)
    assert astuple(average([1, 3, 1, 3])) == pytest.approx((2, 2 - 1.95996 / 3**0.5, 2 + 1.95996 / 3**0.5), abs=1e-4)
    reach = 1.95996 * math.sqrt(0.02 / 100)
    assert astuple(paired_difference(0, 0, 98)) == pytest.approx((0, -reach, reach), abs=1e-6)


def test_the_interval_of_a_paired_ratio_covers_the_true_ratio_19_times_in_20():
    counts = np.random.default_rng(0).poisson((10, 60, 40), (4000, 3)).tolist()
    covered = np.mean([(ratio := paired_ratio(*each)).low <= 0.5 <= ratio.high for each in counts])
    assert covered == pytest.approx(0.95, abs=0.015)
    assert paired_ratio(3, 0, 0) is None
    assert astuple(paired_ratio(0, 10, 0)) == pytest.approx((0, 0, 1.95996**2 / 10), abs=1e-5)
