"""SIGHUP: reads the model and the policy again, off the event loop, and changes over only if all is well."""

from collections.abc import Callable
from pathlib import Path

import structlog

import phasewise
from phasewise.errors import InputError
from phasewise_daemon import Policy
from phasewise_daemon.live.daemon import Daemon
from phasewise_daemon.live.settings import Settings
from phasewise_daemon.live.workers import Job, Workers

log = structlog.get_logger()


class Reloader:
    """Carries out each `request` for a reload, one at a time."""

    def __init__(self, daemon: Daemon, model: Path, settings: Settings, read_settings: Callable[[], Settings]) -> None:
        self._daemon = daemon
        self._model = model
        self._settings = settings
        self._read_settings = read_settings
        self._workers = Workers()
        self._asked_again = False
        self._read: tuple[phasewise.Library, Settings] | Exception | None = None

    def request(self) -> None:
        if self._workers.awaited:
            # The files may have changed since the reload that is under way read them.
            self._asked_again = True
        else:
            log.info("reloading", model=str(self._model))
            self._workers.need([Job("reload", self._read_files, self._change_over)])

    def _read_files(self) -> None:
        try:
            self._read = phasewise.load(self._model), self._read_settings()
        except Exception as error:
            self._read = error

    def _change_over(self) -> None:
        read, self._read = self._read, None
        if self._asked_again:
            self._asked_again = False
            self.request()
        elif isinstance(read, Exception):
            self._refuse(read)
        elif read is not None:
            self._apply(*read)

    def _apply(self, library: phasewise.Library, settings: Settings) -> None:
        try:
            advisor = self._daemon.advisor.reloaded(library, settings.policy.over(Policy.of(library.model)))
        except InputError as error:
            self._refuse(error)
            return
        self._daemon.replace_advisor(advisor)
        self._daemon.reporter.counters["reloads"] += 1
        log.info("reloaded", model=str(self._model), fingerprint=library.fingerprint)
        if unchanged := self._settings.needing_restart(settings):
            log.warning("these settings change only with a restart", settings=", ".join(unchanged))

    def _refuse(self, error: Exception) -> None:
        cause = " ".join(error.problems) if isinstance(error, InputError) else repr(error)
        log.error("reload refused; the old model stays", cause=cause)
        self._daemon.reporter.error(None, f"reload refused: {cause}")
        self._daemon.notice("A reload was refused, so the old model and policy still apply.")
