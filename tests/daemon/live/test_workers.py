import asyncio
import threading

from phasewise_daemon.live.workers import Job, Workers
from tests.brokers import DEADLINE


def test_long_jobs_hold_up_neither_a_needed_one_nor_an_idle_one():
    async def story():
        release, finished = threading.Event(), asyncio.Queue()

        def job(name):
            return Job(name, release.wait if "long" in name else str, lambda: finished.put_nowait(name))

        workers = Workers()
        workers.when_idle([job("long idle")])
        workers.need([job("long 1"), job("long 2"), job("short")])
        workers.when_idle([job("short idle")])
        assert {await finished.get(), await finished.get()} == {"short", "short idle"}
        assert workers.awaited == 2
        release.set()
        assert {await finished.get() for _ in range(3)} == {"long 1", "long 2", "long idle"}

    asyncio.run(asyncio.wait_for(story(), DEADLINE))


def test_jobs_that_failed_or_were_just_done_idly_are_not_run_over_and_over():
    async def story():
        runs, idle_done = [], asyncio.Event()
        failing = Job("failing", lambda: runs.append("failing") or 1 / 0)
        idle = Job("idle", lambda: runs.append("idle"), idle_done.set)
        workers = Workers()
        workers.need([failing])
        while workers.awaited:
            await asyncio.sleep(0.001)
        workers.when_idle([idle])
        await idle_done.wait()

        idle_done.clear()
        workers.need([failing])
        workers.when_idle([idle, Job("last", str, idle_done.set)])
        await idle_done.wait()
        assert runs == ["failing", "idle"]

    asyncio.run(asyncio.wait_for(story(), DEADLINE))
