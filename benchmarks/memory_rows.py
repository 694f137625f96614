"""The daemon's start and its resident memory, over a million messages through mosquitto."""

import asyncio
import json
import shutil
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

from benchmarks.bench_link import INPUTS, bench
from benchmarks.measuring import Row, compiled, shown, slower
from tests.brokers import MOSQUITTO

BATCH, BATCHES = 10_000, 100
STARTS, IDLE = 7, 1.5
IMPORTS = "import aiomqtt, numpy, pydantic, structlog"
# `import pydantic` alone leaves most of pydantic for its first use.
USABLE_IMPORTS = f"{IMPORTS}; pydantic.BaseModel"


def megabytes(process, field):
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith(field))


async def send_batch(driver, component):
    first = driver.now
    lines = "".join(json.dumps({"t": first + number / 1000, "state": "ok"}) + "\n" for number in range(BATCH))
    sender = await asyncio.create_subprocess_exec(
        "mosquitto_pub", "-h", "127.0.0.1", "-p", str(driver.broker.port), "-q", "1", "-l",
        "-t", f"{INPUTS}component/{component}", stdin=asyncio.subprocess.PIPE,
    )  # fmt: skip
    await asyncio.gather(sender.communicate(lines.encode()), driver.ranked(first + (BATCH - 1) / 1000))
    driver.skip(BATCH / 1000)


def imported(statement):
    """Seconds from starting Python until it has run `statement`, and its resident memory then."""
    command = [sys.executable, "-c", f"{statement}; print(flush=True); input()"]
    began = time.perf_counter()
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        found = time.perf_counter() - began, megabytes(process, "VmRSS")
        process.communicate(b"\n")
    return found


async def started(library):
    """Seconds to the first decision and to the answer to a message, and the memory at that answer and in flight."""
    async with bench(library) as driver:
        answered = driver.start_up + (await driver.tell("clock"))[0]
        at_start = megabytes(driver.daemon, "VmRSS")
        await driver.tell("phase", task="takeoff")
        await asyncio.sleep(IDLE)
        return driver.start_up, answered, at_start, megabytes(driver.daemon, "VmRSS")


def larger(measure, ours, peer):
    ratio, beside = ours / peer, f"importing its four dependencies {peer:.1f} MB"
    return Row(measure, f"{ours:.1f} MB", beside, f"{ratio:.2f} x", "at most 1.25 x", ratio <= 1.25)


async def start_rows(library):
    rounds = [(*await started(library), *imported(IMPORTS), imported(USABLE_IMPORTS)[0]) for _ in range(STARTS)]
    first, answered, at_start, in_flight, peer, peer_memory, usable = map(median, zip(*rounds, strict=True))
    return [
        slower("First ranked decision, from a compiled library", first, "importing its four dependencies", peer, 1.25),
        Row(
            "First answer to a message",
            shown(answered),
            f"those imports, with pydantic's BaseModel {shown(usable)}",
            f"{answered / usable:.2f} x",
        ),
        larger("Resident memory at that answer", at_start, peer_memory),
        larger("Resident memory in flight, with the explanation and the joins ahead", in_flight, peer_memory),
    ]


async def measure():
    library = compiled("uav_large")
    start = await start_rows(library)
    async with bench(library) as driver:
        await driver.tell("phase", task="takeoff")
        resident = []
        for component in list(library.model.components)[:BATCHES]:
            await send_batch(driver, component)
            resident.append(megabytes(driver.daemon, "VmRSS"))
        peak = megabytes(driver.daemon, "VmHWM")
    early, late = resident[9], resident[-1]
    return [
        *start,
        Row("Peak resident memory", f"{peak:.0f} MB", "", "", "at most 120 MB", peak <= 120),
        Row(
            "Resident after a million messages",
            f"{late:.1f} MB",
            f"after 100,000: {early:.1f} MB",
            f"{late / early:.3f} x",
            "flat: at most 1.03 x",
            late <= 1.03 * early,
        ),
    ]


def rows():
    if not (MOSQUITTO and shutil.which("mosquitto_pub") and Path("/proc/self/status").exists()):
        return [Row("Memory: needs Linux, mosquitto and mosquitto_pub")]
    return asyncio.run(measure())
