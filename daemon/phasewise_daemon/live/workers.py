"""Slow work, off the event loop: what a decision is waiting for, and what can be done ahead while idle.

Jobs run one at a time, which is quickest when they are short. One that runs long stops counting, and the next starts
beside it, so a huge join holds up the others for a moment only.
"""

import asyncio
import contextlib
import queue
import threading
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass

import structlog

log = structlog.get_logger()

_LONG = 0.01
_MAX_RUNNING = 8  # Each may hold a diagram at the node limit.
_MAX_IDLE_RUNNING = 2
_REST = 10.0  # Before a job that failed, or an idle one whose result was not kept, is run again.


@dataclass(frozen=True, slots=True)
class Job:
    """`work` runs on a thread, and then `done` on the event loop. Jobs with equal keys are the same job."""

    key: Hashable
    work: Callable[[], object]
    done: Callable[[], None] = lambda: None


class Workers:
    """Each call to `need` or `when_idle` replaces the jobs of that kind that have not started."""

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._needed: dict[Hashable, Job] = {}
        self._idle: dict[Hashable, Job] = {}
        self._running: dict[Hashable, float] = {}
        self._failed: dict[Hashable, float] = {}
        self._done_idle: dict[Hashable, float] = {}
        self._threads = 0
        self._handed_over: queue.SimpleQueue[Job] = queue.SimpleQueue()
        self._timer: asyncio.TimerHandle | None = None

    @property
    def awaited(self) -> int:
        """How many needed jobs have not finished."""
        return len(self._needed)

    def need(self, jobs: Iterable[Job]) -> None:
        self._failed = self._still_resting(self._failed)
        self._needed = {job.key: job for job in jobs if job.key not in self._failed}
        self._dispatch()

    def when_idle(self, jobs: Iterable[Job]) -> None:
        self._done_idle = self._still_resting(self._done_idle)
        self._idle = {job.key: job for job in jobs if job.key not in self._done_idle}
        self._dispatch()

    def _still_resting(self, since: dict[Hashable, float]) -> dict[Hashable, float]:
        return {key: time for key, time in since.items() if self._loop.time() - time < _REST}

    def _dispatch(self) -> None:
        job = self._first_waiting(self._needed)
        # An idle job never stands in the way of a needed one.
        rivals = [start for key, start in self._running.items() if job is None or key in self._needed]
        if job is None and len(self._running.keys() - self._needed.keys()) < _MAX_IDLE_RUNNING:
            job = self._first_waiting(self._idle)
        if job is None or len(self._running) >= _MAX_RUNNING:
            return
        if not rivals or self._loop.time() - max(rivals) >= _LONG:
            self._start(job)
        if self._timer is None:
            self._timer = self._loop.call_later(_LONG, self._look_again)

    def _first_waiting(self, jobs: dict[Hashable, Job]) -> Job | None:
        return next((job for key, job in jobs.items() if key not in self._running), None)

    def _look_again(self) -> None:
        self._timer = None
        self._dispatch()

    def _start(self, job: Job) -> None:
        if self._threads == len(self._running):
            try:
                # A daemon thread, unlike an executor's, lets the process end in the middle of a long job.
                threading.Thread(target=self._serve, name="worker", daemon=True).start()
            except RuntimeError:
                return  # The system has no thread to spare, so the job waits for one of ours.
            self._threads += 1
        self._running[job.key] = self._loop.time()
        self._handed_over.put(job)

    def _serve(self) -> None:
        while True:
            self._perform(self._handed_over.get())

    def _perform(self, job: Job) -> None:
        failure = None
        try:
            job.work()
        except Exception as error:
            failure = error
        with contextlib.suppress(RuntimeError):  # The loop is closed if the program ended meanwhile.
            self._loop.call_soon_threadsafe(self._finish, job, failure)

    def _finish(self, job: Job, failure: Exception | None) -> None:
        del self._running[job.key]
        if self._idle.pop(job.key, None) is not None:
            self._done_idle[job.key] = self._loop.time()
        job = self._needed.pop(job.key, job)
        self._dispatch()
        if failure is None:
            job.done()
        else:
            self._failed[job.key] = self._loop.time()
            log.error("background work failed; it will be tried again", exc_info=failure)
