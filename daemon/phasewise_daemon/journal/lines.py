"""What a journal must hold for a replay to give the very same decisions.

That is each message with the live clock's reading, and each decision that moves the recommendation on: the settle
timer depends on when decisions were made, and on which candidates were pending then.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from phasewise.errors import InputError
from phasewise_daemon.core.choice import Choice
from phasewise_daemon.core.messages import Parsed, quoted
from phasewise_daemon.core.salvage import UnheardFailureError
from phasewise_daemon.journal import snapshot

Line = dict[str, Any]


@dataclass(frozen=True, slots=True)
class Decided:
    """Enough of a decision to recover from it without the engine, and to work it out again."""

    seq: int
    choice: Choice
    pending: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Entry:
    """A LOG line that holds a message. `undecided` marks one that the daemon took in without deciding yet.

    `mended`, `unheard` (a name and a cause) and `gap` bring back the caveats that the message alone would not.
    """

    topic: str
    payload: dict[str, Any]
    clock: float | None
    retained: bool
    refused: bool
    undecided: bool
    decided: Decided | None
    mended: str | None
    unheard: tuple[str, str] | None
    gap: str | None


def entry_in(line: Mapping[str, Any]) -> Entry:
    topic, payload, clock, decided = line.get("topic"), line.get("payload"), line.get("clock"), line.get("decided")
    if not isinstance(topic, str) or not isinstance(payload, dict):
        raise InputError('a line needs a "topic" and a "payload" object, as in {"topic": "in/clock", "payload": {}}.')
    if "t" in line and "t" not in payload:
        raise InputError('"t" stands beside "payload", but belongs inside it.')
    if clock is not None and not (isinstance(clock, int | float) and abs(clock) < 1e15):
        raise InputError(f'"clock" is {quoted(clock)}, but should be a number of seconds.')
    return Entry(
        topic,
        payload,
        clock,
        retained=line.get("retained") is True,
        refused=line.get("refused") is True,
        undecided=decided is False,
        decided=snapshot.parse(Decided, decided, "decided") if decided else None,
        mended=snapshot.parse(str, line["mended"], "mended") if "mended" in line else None,
        unheard=snapshot.parse(tuple[str, str], line["unheard"], "unheard") if "unheard" in line else None,
        gap=snapshot.parse(str, line["gap"], "gap") if "gap" in line else None,
    )


class LineRecorder:
    """Gathers the journal's lines until they are drained."""

    def __init__(self, *, live: bool) -> None:
        self._live = live
        self._lines: list[Line] = []
        self._has_news = False
        # Now, just after the last line's message, while a decision can still be written into that line.
        self._open_at: float | None = None
        self._skipped: tuple[Decided, float] | None = None

    def message(self, parsed: Parsed, before: float, after: float | None, retained: bool) -> None:
        """`before` and `after` are now on either side of it. One that is refused has no `after`."""
        line = self._append(parsed.topic, parsed.fields, before)
        if parsed.remark is not None:
            line["mended"] = parsed.remark
        if retained:
            line["retained"] = True
        if after is None:
            # It is kept because it may be evidence that the clock has stepped.
            line["refused"] = True
        self._has_news, self._open_at, self._skipped = True, after, None

    def unheard(self, error: UnheardFailureError, now: float) -> None:
        """A failure report that was refused. Its payload may be anything, so only the name and the cause are kept."""
        self._append(f"in/component/{error.name}", {}, now).update(refused=True, unheard=[error.name, error.cause])
        self._has_news, self._open_at, self._skipped = True, None, None

    def gap(self, cause: str, now: float) -> None:
        self._append("in/clock", {}, now)["gap"] = cause
        self._has_news, self._open_at, self._skipped = True, now, None

    def decision(self, decided: Decided, now: float, *, moved: bool) -> None:
        if moved or self._has_news:
            self._write(decided, now)
        else:
            self._skipped = decided, now

    def drain(self, *, always: bool) -> list[Line]:
        if always and self._skipped:
            self._write(*self._skipped)
        lines, self._lines, self._open_at = self._lines, [], None
        return lines

    def _write(self, decided: Decided, now: float) -> None:
        line = self._lines[-1] if self._open_at == now else self._append("in/clock", {}, now)
        line["decided"] = snapshot.dump(decided)
        self._has_news, self._open_at, self._skipped = False, None, None

    def _append(self, topic: str, fields: dict[str, Any], now: float) -> Line:
        line: Line = {"topic": topic, "payload": fields, "decided": False}
        if self._live:
            line["clock"] = now
        self._lines.append(line)
        return line
