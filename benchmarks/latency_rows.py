"""Report in to decision out on uav_large, in echoes through the same broker."""

import asyncio
import json
from itertools import cycle, islice
from statistics import median, quantiles

from benchmarks.bench_link import bench
from benchmarks.measuring import Row, compiled, slower
from tests.brokers import MOSQUITTO
from tests.reference import DATA

REPORTS = 2000
IDLE = 1.0  # seconds of real time in each phase; the shortest phase of a real flight lasts 30
UNITS = [
    f"{unit}{number}_out" for unit in ("gnss", "imu", "mag", "baro", "pitot", "link", "rotor") for number in (1, 2)
][:13]
FAILED_UNITS = ["heater1_out", "rotor3_out", "lidar_out"]


async def steady(driver, names, reports=REPORTS):
    """The times of echoes and of decisions, which take turns. Each report changes the numbers."""
    for name in names[:20]:
        await driver.tell(f"component/{name}", state="ok")
    await asyncio.sleep(1)
    echoes, decisions, last = [], [], None
    for name in islice(cycle(names), reports):
        echoes.append(await driver.echo())
        seconds, decision = await driver.tell(f"component/{name}", state="ok")
        numbers = [candidate["failure"] for candidate in decision["candidates"]]
        assert numbers != last
        decisions.append(seconds)
        last = numbers
    return echoes, decisions, decision


def percentiles(label, echoes, decisions, decision, at_most):
    assert len(decision["candidates"]) == 8
    ours, peer = (quantiles(times, n=100)[98] for times in (decisions, echoes))
    return [
        slower(f"{label} to decision, 8 candidates: median", median(decisions), "echo", median(echoes), at_most),
        slower(f"{label} to decision: 99th percentile", ours, "echo", peer, 5),
    ]


async def fly(driver, phases):
    times = []
    for phase in phases:
        await asyncio.sleep(IDLE)
        times.append((await driver.tell("phase", task=phase["task"]))[0])
        driver.skip(phase["duration"] - IDLE)
    return times


def candidates_of(log):
    return json.loads((DATA / log).read_text().splitlines()[0])["payload"]["candidates"]


async def measure():
    library = compiled("uav_large")
    candidates = candidates_of("flights/rotor_out.jsonl")
    route = candidates[0]["phases"]
    async with bench(library) as driver:
        await driver.tell("phase", task="takeoff")
        echoes, *rest = await steady(driver, list(library.model.components))
        found, echo = percentiles("Report", echoes, *rest, 1.5), median(echoes)
        await driver.tell("phase", task=None)
        await driver.tell("candidates", candidates=candidates)
        changes = await fly(driver, route)
        found.append(slower("Slowest phase change, a route and four diversions", max(changes), "echo", echo, 20))
        await driver.tell("phase", task=None)
        await fly(driver, route[:4])
        await driver.tell("component/pusher1_p1", state="failed")
        await asyncio.sleep(IDLE)
        seconds, decision = await driver.tell("component/pusher2_p1", state="failed")
        assert any("that the cruise needs" in warning for warning in decision["warnings"])
        found.append(slower("Both pushers out, all candidates ranked", seconds, "echo", echo, 50))
    async with bench(library) as driver:
        await driver.tell("phase", task="takeoff")
        for failed in FAILED_UNITS:
            for name in UNITS:
                await driver.tell(f"component/{name}", state="ok")
            driver.skip(10)
            await driver.tell(f"component/{failed}", state="failed")
        found += percentiles("Report on a gate", *await steady(driver, UNITS), 2.5)
    return found


def rows():
    return asyncio.run(measure()) if MOSQUITTO else [Row("Latency: mosquitto is not installed")]
