"""The daemon as a process: starting up, signals, reloading, and ending."""

import asyncio
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path

import structlog

import phasewise
from phasewise.inputs.notes import showing_notes
from phasewise_daemon import Advisor, Policy
from phasewise_daemon.journal.folder import JournalFolder
from phasewise_daemon.journal.packets import Packets
from phasewise_daemon.journal.recorder import Recorder
from phasewise_daemon.journal.recovery import Recovered
from phasewise_daemon.live import systemd
from phasewise_daemon.live.clock import Timekeeper
from phasewise_daemon.live.daemon import Daemon
from phasewise_daemon.live.logs import logging_to_stderr
from phasewise_daemon.live.memory import freeze_heap
from phasewise_daemon.live.reload import Reloader
from phasewise_daemon.live.rival import CannotServeError
from phasewise_daemon.live.settings import Settings
from phasewise_daemon.mqtt.topics import Topics

log = structlog.get_logger()

# A worker that runs Python keeps the event loop waiting this long each time. The default is 5 ms.
_SWITCH_INTERVAL = 1e-4
_LONG_DOWNTIME = 60.0
_MODEL_FILES = (".yaml", ".yml", ".json", ".toml", ".xml")


def serve(model: Path, read_settings: Callable[[], Settings], hung_up: Callable[[], bool]) -> None:
    """Runs until SIGTERM or SIGINT. Raises InputError. `hung_up` says whether a SIGHUP came during start-up."""
    settings = read_settings()
    access = settings.access()
    status = 0
    with ExitStack() as stack:
        stack.enter_context(logging_to_stderr(settings.log_level, settings.log_format))
        stack.enter_context(showing_notes(lambda note: log.warning("note on a file", note=note)))
        if model.suffix.lower() in _MODEL_FILES:
            log.info("compiling the model with the quick search; a library from `phasewise compile` is best")
        freeze_heap()
        live = settings.clock == "live"
        library = phasewise.load(model)
        new_advisor = partial(
            Advisor,
            library,
            settings.policy.over(Policy.of(library.model)),
            live=live,
            journal=settings.state is not None,
            node_limit=settings.node_limit,
        )
        recorder, packets = None, Packets()
        notices: list[str] = []
        if settings.state is None:
            found = Recovered(new_advisor())
        else:
            folder = JournalFolder(settings.state / settings.vehicle)
            recorder = stack.enter_context(closing(Recorder(folder, settings.journal_size, packets)))
            found, notices = recorder.resume(new_advisor)
        if found.advisor.in_flight and found.downtime > _LONG_DOWNTIME:
            notices.append(
                f"The flight is resumed after {found.downtime:.0f} s without the daemon. If it is over, end it."
            )

        async def run() -> None:
            clock = Timekeeper(found.advisor, live=live, behind=found.downtime)
            daemon = Daemon(
                found.advisor,
                clock,
                access,
                Topics(settings.vehicle),
                recorder,
                packets,
                has_past=found.file is not None,
            )
            for notice in notices:
                daemon.notice(notice)
            await _supervise(daemon, Reloader(daemon, model, settings, read_settings), hung_up)

        log.info("started", model=str(model), vehicle=settings.vehicle, clock=settings.clock)
        freeze_heap()
        sys.setswitchinterval(_SWITCH_INTERVAL)
        # Not asyncio.run, which at the end waits for the thread that connects.
        with closing(asyncio.new_event_loop()) as loop:
            try:
                loop.run_until_complete(run())
            except CannotServeError as error:
                log.error("the daemon refuses to go on", cause=str(error))
                status = 2
                if recorder is not None:
                    recorder.withdraw()
            for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
                loop.remove_signal_handler(number)
                signal.signal(number, signal.SIG_IGN)
        log.info("stopped")
    _leave_hung_threads(status)
    if status:
        sys.exit(status)


def _leave_hung_threads(status: int) -> None:
    """Python would wait for a name lookup or a connection attempt that hangs. All else is closed by now."""
    for thread in threading.enumerate():
        if not thread.daemon and thread is not threading.current_thread():
            thread.join(0.2)
            if thread.is_alive():
                os._exit(status)


async def _supervise(daemon: Daemon, reloader: Reloader, hung_up: Callable[[], bool]) -> None:
    loop = asyncio.get_running_loop()
    running = asyncio.create_task(daemon.run())
    watchdog = asyncio.create_task(systemd.feed_watchdog())

    def stop() -> None:
        if not running.cancelling():
            systemd.notify("STOPPING=1")
            running.cancel()

    loop.set_exception_handler(lambda _, fault: log.error(fault["message"], exc_info=fault.get("exception")))
    loop.add_signal_handler(signal.SIGTERM, stop)
    loop.add_signal_handler(signal.SIGINT, stop)
    loop.add_signal_handler(signal.SIGHUP, reloader.request)
    if hung_up():
        reloader.request()
    # Ready without the broker: one that starts late must not make systemd give the daemon up.
    systemd.notify("READY=1")
    try:
        with suppress(asyncio.CancelledError):
            await running
    finally:
        watchdog.cancel()
        await asyncio.wait([watchdog])
