"""The daemon's log: for people on a terminal, JSON lines elsewhere, and never a reason for a decision to wait."""

import contextlib
import os
import queue
import sys
import threading
from collections.abc import Iterator

import structlog
from structlog.typing import EventDict, Processor, WrappedLogger

from phasewise.report.text import printable

_MAX_WAITING = 1000
_LAST_WORDS = 2.0


class _Writer:
    """Writes from a thread, because standard error blocks when its reader stalls. It then drops lines, and says so."""

    def __init__(self) -> None:
        self._dropped = 0
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._write, name="log", daemon=True)
        self._thread.start()

    def msg(self, line: str) -> None:
        self._lines.put(line)

    debug = info = warning = error = critical = msg

    def admit(self, _logger: WrappedLogger, _level: str, event: EventDict) -> EventDict:
        if self._lines.qsize() >= _MAX_WAITING:
            self._dropped += 1
            raise structlog.DropEvent
        if self._dropped:
            event["lines_dropped"], self._dropped = self._dropped, 0
        return event

    def close(self) -> None:
        self._lines.put(None)
        self._thread.join(_LAST_WORDS)

    def _write(self) -> None:
        while (line := self._lines.get()) is not None:
            data = f"{line}\n".encode(errors="backslashreplace")
            # Not sys.stderr: a thread that is stuck holding its lock would stop the interpreter from ending.
            with contextlib.suppress(OSError):
                while data:
                    data = data[os.write(2, data) :]


def _spell_out_controls(_logger: WrappedLogger, _level: str, event: EventDict) -> EventDict:
    return {key: printable(value) if isinstance(value, str) else value for key, value in event.items()}


@contextlib.contextmanager
def logging_to_stderr(level: str, form: str) -> Iterator[None]:
    """`form` is `json`, `text`, or `auto` for text on a terminal only."""
    terminal = sys.stderr is not None and sys.stderr.isatty()
    rendering: list[Processor]
    if form == "text" or (form == "auto" and terminal):
        console = structlog.dev.ConsoleRenderer(
            colors=terminal and not os.environ.get("NO_COLOR"),
            sort_keys=False,
            exception_formatter=structlog.dev.plain_traceback,
        )
        rendering = [structlog.processors.TimeStamper("%H:%M:%S", utc=False), _spell_out_controls, console]
    else:
        stamp = structlog.processors.TimeStamper("iso")
        rendering = [stamp, structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    writer = _Writer()
    structlog.configure(
        processors=[writer.admit, structlog.processors.add_log_level, *rendering],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: writer,
        cache_logger_on_first_use=True,
    )
    try:
        yield
    finally:
        writer.close()
