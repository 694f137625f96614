"""Shares a campaign's flights out, over this machine's cores or a Dask cluster.

A worker is sent the compiled library itself, so that it needs no shared folder and does not compile again.
"""

import importlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import closing

from phasewise import Library
from phasewise.cli import needs_extra
from phasewise.diagram.store import decode, encode
from phasewise.errors import InputError
from phasewise.report.text import printable
from phasewise_sim.campaign.runner import CampaignRunner, FlightResult
from phasewise_sim.campaign.settings import CampaignSetup

_BATCH = 50
_CONNECT_TIMEOUT = 10.0

_Batch = tuple[int, list[FlightResult]]  # with the number of its first flight
_worker = threading.local()  # an advisor serves one thread, and Dask's workers have several


def fly_campaign(
    library: Library,
    setup: CampaignSetup,
    flights: int,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Callable[[int], None] = lambda _flights: None,
) -> list[FlightResult]:
    """Returns the results in the order of the flights' numbers, however they were shared out."""
    runner = CampaignRunner(library, setup)  # refuses a bad model here, not in a worker
    batches = [range(first, min(first + _BATCH, flights)) for first in range(0, flights, _BATCH)]
    if scheduler is not None:
        flown = _on_cluster(scheduler, encode(library), setup, batches)
    elif (workers := min(workers, len(batches))) > 1:
        flown = _on_cores(workers, encode(library), setup, batches)
    else:
        flown = ((batch.start, [runner.fly(number) for number in batch]) for batch in batches)
    done = {}
    with closing(flown):
        for first, results in flown:
            done[first] = results
            progress(len(results))
    return [record for first in sorted(done) for record in done[first]]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _prepare(library: bytes, setup: CampaignSetup) -> None:
    if getattr(_worker, "prepared_for", None) != (library, setup):
        _worker.runner = CampaignRunner(decode(library, "the library sent to a worker"), setup)
        _worker.prepared_for = library, setup


def _fly(batch: range) -> _Batch:
    return batch.start, [_worker.runner.fly(number) for number in batch]


def _on_cores(
    workers: int, library: bytes, setup: CampaignSetup, batches: Sequence[range]
) -> Generator[_Batch, None, None]:
    # Not forked: the progress bar has a thread.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_process, (library, setup))
    try:
        # Workers inherit this, so that Ctrl-C is the parent's alone even while they are still starting.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            futures = [pool.submit(_fly, batch) for batch in batches]
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        yield from (future.result() for future in as_completed(futures))
    finally:
        pool.shutdown(cancel_futures=True)


def _start_process(library: bytes, setup: CampaignSetup) -> None:
    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    _prepare(library, setup)


def _on_cluster(
    scheduler: str, library: bytes, setup: CampaignSetup, batches: Sequence[range]
) -> Generator[_Batch, None, None]:
    with needs_extra("dask"):
        distributed = importlib.import_module("distributed")  # it has no types, and is optional

    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f'--scheduler: cannot connect to Dask at "{scheduler}": {error}') from None
    with client:
        if not client.nthreads():
            print(f"Waiting for workers to join {printable(scheduler)}.", file=sys.stderr)
        # A task, not scattered data, so that the cluster can make it again when a worker is lost.
        shared = client.submit(bytes, library)
        futures = [client.submit(_prepare_and_fly, shared, setup, batch, pure=False) for batch in batches]
        for future in distributed.as_completed(futures, loop=client.loop):
            yield future.result()


def _prepare_and_fly(library: bytes, setup: CampaignSetup, batch: range) -> _Batch:
    _prepare(library, setup)
    return _fly(batch)
