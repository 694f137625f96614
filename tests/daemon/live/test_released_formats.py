"""A journal as a released daemon wrote it. The sample is never written again: later code must go on reading it."""

import json
from math import exp

import pytest

from phasewise import load
from phasewise_daemon import Advisor
from phasewise_daemon.journal.recovery import recover
from tests.daemon.live.harness import failed, option
from tests.reference import DATA, run

MODEL, JOURNAL = DATA / "journals" / "tiltrotor.yaml", DATA / "journals" / "tiltrotor.format1.jsonl"


def recovered():
    return recover([JOURNAL], lambda: Advisor(load(MODEL), journal=True)).advisor.decide()


def replayed():
    return json.loads(run("phasewised", "replay", MODEL, JOURNAL).stdout.splitlines()[-1])


@pytest.mark.parametrize("read", [recovered, replayed])
def test_a_journal_of_format_1_still_gives_the_whole_flight(read):
    decision = read()
    assert (decision["t"], decision["task"], failed(decision)) == (60, "cruise", ["camera"])
    # The wing from its `ok` at 60 s to 240 s; the rotor, at twice its rate, from 20 s to 300 s; and the gust forecast.
    success = exp(-(6e-4 * 180 + 2 * 6e-3 * 280) / 3600) * (1 - 1e-4)
    assert option(decision, "home")["failure"] == pytest.approx(1 - success, rel=1e-9)
