"""A real daemon, a bare aiomqtt echo and a driver, each a process of its own, on one mosquitto at QoS 1."""

import asyncio
import compileall
import json
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, asynccontextmanager
from pathlib import Path

import aiomqtt

ROOT = Path(__file__).parents[1]
DECISIONS = "phasewise/uav/out/decision"
INPUTS = "phasewise/uav/in/"


def client(port):
    return aiomqtt.Client("127.0.0.1", port, socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)])


async def echo(port):
    async with client(port) as link:
        await link.subscribe("echo/in", 1)
        await link.publish("echo/out", "{}", 1)
        async for message in link.messages:
            await link.publish("echo/out", message.payload, 1)


class Driver:
    def __init__(self, link, broker):
        self.link, self.broker = link, broker
        self.daemon = self.start_up = None
        self._origin = time.perf_counter()

    @property
    def now(self):
        return time.perf_counter() - self._origin

    def skip(self, seconds):
        self._origin -= seconds

    async def next_on(self, topic):
        """The payload, and when it came."""
        async with asyncio.timeout(60):
            async for message in self.link.messages:
                if message.topic.value == topic:
                    arrived = time.perf_counter()
                    return json.loads(message.payload), arrived

    async def ranked(self, t=None):
        """The first decision that has heard of `t`, and has numbers for every candidate."""
        while True:
            decision, arrived = await self.next_on(DECISIONS)
            if not decision["pending"] and (t is None or (decision["heard"] or -1) >= t - 1e-7):
                return decision, arrived

    async def echo(self):
        payload, start = json.dumps({"t": self.now, "state": "ok"}), time.perf_counter()
        await self.link.publish("echo/in", payload, 1)
        return (await self.next_on("echo/out"))[1] - start

    async def tell(self, topic, **fields):
        """Seconds from sending a message to the decision that reflects it, and that decision."""
        t = self.now
        payload, start = json.dumps({"t": t, **fields}), time.perf_counter()
        await self.link.publish(INPUTS + topic, payload, 1)
        decision, arrived = await self.ranked(t)
        return arrived - start, decision


@asynccontextmanager
async def bench(library, *flags):
    """The daemon runs as it is deployed: from a compiled library, on the live clock, with its journal on."""
    import phasewise
    from tests.brokers import Mosquitto

    # As pip does when it installs. In a checkout, PYTHONDONTWRITEBYTECODE would have each start compile the sources.
    for folder in ("library", "daemon"):
        compileall.compile_dir(ROOT / folder, quiet=1)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = stack.enter_context(Mosquitto(folder))
        phasewise.save(library, folder / "uav.pwl")

        def start(*command):
            process = stack.enter_context(subprocess.Popen([*map(str, command)], cwd=ROOT))
            stack.callback(process.terminate)
            return process

        async with client(broker.port) as link:
            await link.subscribe([("echo/out", 1), (DECISIONS, 1)])
            driver = Driver(link, broker)
            start(sys.executable, "-m", __name__, broker.port)
            await driver.next_on("echo/out")
            began = time.perf_counter()
            driver.daemon = start(
                Path(sys.executable).parent / "phasewised", "run", folder / "uav.pwl",
                "--broker", broker.url, "--vehicle", "uav", "--state", folder / "state", "--log-level", "warning",
                *flags,
            )  # fmt: skip
            driver.start_up = (await driver.ranked())[1] - began
            yield driver


if __name__ == "__main__":
    asyncio.run(echo(int(sys.argv[1])))
