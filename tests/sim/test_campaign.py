import json
import math
import subprocess
from collections import Counter
from dataclasses import astuple, replace

import pytest

from phasewise import load
from phasewise_sim.campaign.flight import Setup
from phasewise_sim.campaign.runner import fly_campaign
from phasewise_sim.campaign.summary import average, paired_proportion, proportion, summarise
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
SETUP = Setup("patrol", "return_home", seed=1, wear=1.0, weather_spread=0.0, max_risk=0.999)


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


def test_the_same_seed_gives_the_same_result_on_all_cores_and_another_seed_does_not(twin):
    library, setup = load(twin), replace(SETUP, weather_spread=1.0, max_risk=0.25)
    alone = fly_campaign(library, setup, 110)
    assert fly_campaign(library, setup, 110, workers=2) == alone
    assert fly_campaign(library, replace(setup, seed=2), 110) != alone


def test_a_dask_cluster_gives_the_same_result(twin):
    distributed = pytest.importorskip("distributed")
    setup = replace(SETUP, weather_spread=1.0, max_risk=0.25)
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
    done = campaign("--flights=4", "--plot", tmp_path / "plot.svg")
    assert (done.returncode, done.stderr) == (0, "")
    assert all(words in done.stdout for words in ("follow the advice", "always continue", "go home on any", "Observed"))
    assert "Calibration" in (tmp_path / "plot.svg").read_text()


def test_json_records_how_it_was_made(twin):
    result = json.loads(campaign(twin, "--flights=10", "--seed=5", "--hidden=l*", "--json").stdout)
    assert (result["format"], result["flights"], result["setup"]["seed"], result["setup"]["hidden"]) == (
        1,
        10,
        5,
        ["left"],
    )


@pytest.mark.parametrize(
    ("flag", "message"),
    [("--home=retrun_home", 'Did you mean "return_home"?'), ("--wear=nan", "--wear"), ("--plot=x.doc", "must end in")],
)
def test_a_bad_flag_is_named_before_anything_flies(twin, flag, message):
    done = campaign(twin, flag)
    assert (done.returncode, message in done.stderr) == (2, True)


def test_intervals_have_their_textbook_values():
    # The roots p of (observed - p)^2 = 1.96^2 p (1 - p) / n.
    assert astuple(proportion(81, 263))[1:] == pytest.approx((0.2553, 0.3662), abs=5e-5)
    assert astuple(proportion(0, 20)) == pytest.approx((0, 0, 0.1611), abs=5e-5)
    assert astuple(average([1, 3, 1, 3])) == pytest.approx((2, 2 - 1.95996 / 3**0.5, 2 + 1.95996 / 3**0.5), abs=1e-4)
    reach = 1.95996 * math.sqrt(0.02 / 100)
    assert astuple(paired_proportion([(True, True)] * 98)) == pytest.approx((0, -reach, reach), abs=1e-6)
