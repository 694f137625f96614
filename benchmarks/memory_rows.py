"""The daemon's start and its resident memory, over a million messages through mosquitto."""

import asyncio
import json
import shutil
from pathlib import Path
from statistics import median

from benchmarks.bench_link import INPUTS, bench
from benchmarks.measuring import Row, compiled, shown
from tests.brokers import MOSQUITTO

BATCH, BATCHES = 10_000, 100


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


async def measure():
    library, starts = compiled("uav_large"), []
    for _ in range(4):
        async with bench(library) as driver:
            starts.append(driver.start_up)
    async with bench(library) as driver:
        starts.append(driver.start_up)
        await driver.tell("phase", task="takeoff")
        resident = []
        for component in list(library.model.components)[:BATCHES]:
            await send_batch(driver, component)
            resident.append(megabytes(driver.daemon, "VmRSS"))
        peak = megabytes(driver.daemon, "VmHWM")
    early, late, start = resident[9], resident[-1], median(starts)
    return [
        Row("First ranked decision, from a compiled library", shown(start), "", "", "at most 1 s", start <= 1),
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
