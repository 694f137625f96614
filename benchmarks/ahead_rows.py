"""Looking ahead: its latency in echoes, the daemon's memory with it, and how its cost grows."""

import asyncio
from pathlib import Path
from statistics import median

from benchmarks.bench_link import bench
from benchmarks.latency_rows import IDLE, candidates_of, fly, steady
from benchmarks.measuring import Row, compiled, side_by_side, slower
from phasewise_daemon import Advisor, Policy
from tests.brokers import MOSQUITTO

CANDIDATES = candidates_of("ahead/finish_then_runway.jsonl")
ROUTE = CANDIDATES[0]["phases"]
FLAGS = "--look-ahead", "--loss-cost", 1000, "--max-risk", 2e-3


async def in_flight(name, rotor, at_most):
    """The rotor fails in the cruise out, which is when most later diversions are worth a look."""
    library = compiled(name)
    async with bench(library, *FLAGS) as driver:
        await driver.tell("candidates", candidates=CANDIDATES)
        events = await fly(driver, ROUTE[:3])
        events += await fly(driver, [ROUTE[3] | {"duration": 60}])
        await asyncio.sleep(IDLE)
        events.append((await driver.tell(f"component/{rotor}", state="failed"))[0])
        sound = [each for each in library.model.components if each != rotor]
        echoes, decisions, decision = await steady(driver, sound, 1000)
        assert (decision["plan"]["after"], decision["plan"]["divert_to"]) == (1, "runway")
        events += await fly(driver, ROUTE[4:])
        status = Path(f"/proc/{driver.daemon.pid}/status").read_text().splitlines()
    peak, echo = next(int(line.split()[1]) * 1024 / 1e6 for line in status if line.startswith("VmHWM")), median(echoes)
    return [
        slower(f"Looking ahead, {name}: report to decision", median(decisions), "echo", echo, at_most),
        slower(f"Looking ahead, {name}: slowest failure or phase change", max(events), "echo", echo, 20),
        Row(f"Looking ahead, {name}: peak memory", f"{peak:.0f} MB", "", "", "at most 100 MB", peak <= 100),
    ]


def with_rotor_out(legs, copies):
    """An advisor in the cruise out, with the survey and the cruise home each cut into `legs`, and more diversions."""
    survey, home = ({"task": phase["task"], "duration": phase["duration"] / legs} for phase in ROUTE[4:6])
    phases = [ROUTE[3], *[survey] * (legs - 1), survey | {"value": 7}, *[home] * legs, *ROUTE[6:]]
    diversions = [
        each
        | {
            "name": f"{each['name']}{copy}",
            "phases": [leg | {"duration": leg["duration"] + 20 * copy} for leg in each["phases"]],
        }
        for each in CANDIDATES[1:]
        for copy in range(copies)
    ]
    advisor = Advisor(compiled("uav_small"), Policy(2e-3, loss_cost=1000, look_ahead=True))
    advisor.take("in/phase", {"t": 0, "task": "cruise"})
    advisor.take("in/candidates", {"t": 1, "candidates": [CANDIDATES[0] | {"phases": phases}, *diversions]})
    advisor.take("in/component/rotor3", {"t": 2, "state": "failed"})
    assert advisor.decide()["plan"]["after"] == legs
    return advisor


def rows():
    small, long, wide, both = side_by_side(
        [with_rotor_out(*size).decide for size in ((1, 1), (10, 1), (1, 4), (10, 4))], 100
    )
    peer = "6 phases, 4 diversions:"
    yield slower("Looking ahead: a decision with 24 phases", long, peer, small, 4)
    yield slower("Looking ahead: a decision with 16 diversions", wide, peer, small, 4)
    yield slower("Looking ahead: a decision with both", both, peer, small, 16)
    if not MOSQUITTO:
        yield Row("Looking ahead: mosquitto is not installed")
        return
    yield from asyncio.run(in_flight("uav_small", "rotor3", 2))
    yield from asyncio.run(in_flight("uav_large", "rotor3_p1", 3))
