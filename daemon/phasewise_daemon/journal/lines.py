"""What a journal must hold for a replay to give the very same decisions.

That is each message with the live clock's reading, and each decision that moves the recommendation on: the settle
timer depends on when decisions were made, and on which candidates were pending then.
"""

from collections.abc import Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from typing import Any

from phasewise.errors import InputError
from phasewise_daemon.core.choice import Choice
from phasewise_daemon.core.decision import Decision
from phasewise_daemon.core.messages import Payload, quoted
from phasewise_daemon.core.salvage import UnheardFailureError
from phasewise_daemon.core.state import Record, State
from phasewise_daemon.journal import snapshot

Line = dict[str, Any]


@dataclass(frozen=True, slots=True)
class Decided:
    """Enough of a decision to recover from it without the engine, and to work it out again."""

    seq: int
    choice: Choice
    pending: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class JournalEntry:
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

    def enter(self, state: State) -> None:
        """Takes the message into `state`, as it was taken when the line was written. Raises InputError."""
        if self.unheard:
            state.note_unheard(*self.unheard)
            raise UnheardFailureError(self.topic, *self.unheard)
        if self.gap:
            state.note_gap(self.gap)
        parsed = state.parse(self.topic, self.payload)
        parsed.remark = parsed.remark or self.mended
        if self.clock is not None:
            state.clock.now = max(state.clock.now, self.clock)
        state.take(parsed, retained=self.retained, live=self.clock is not None)

    def recover(self, state: State) -> None:
        """Takes the message, and the choice as it was recorded. Raises InputError unless it was refused then too."""
        with suppress(InputError) if self.refused else nullcontext():
            self.enter(state)
        if self.decided:
            state.record.seq, state.record.choice = self.decided.seq, self.decided.choice


def entry_in(line: Mapping[str, Any]) -> JournalEntry:
    topic, payload, clock, decided = line.get("topic"), line.get("payload"), line.get("clock"), line.get("decided")
    if not isinstance(topic, str) or not isinstance(payload, dict):
        raise InputError('a line needs a "topic" and a "payload" object, as in {"topic": "in/clock", "payload": {}}.')
    if "t" in line and "t" not in payload:
        raise InputError('"t" stands beside "payload", but belongs inside it.')
    if clock is not None and not (isinstance(clock, int | float) and abs(clock) < 1e15):
        raise InputError(f'"clock" is {quoted(clock)}, but should be a number of seconds.')
    return JournalEntry(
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

    def take(self, state: State, topic: str, payload: Payload, *, retained: bool) -> bool:
        """Takes a message into `state`, as `Advisor.take` does, and notes what it takes to do so again."""
        try:
            parsed = state.parse(topic, payload)
        except UnheardFailureError as error:
            # Its payload may be anything, so only the name and the cause are kept.
            line = self._append(f"in/component/{error.name}", {}, state.clock.now)
            line.update(refused=True, unheard=[error.name, error.cause])
            self._has_news, self._open_at, self._skipped = True, None, None
            raise
        line = self._append(parsed.topic, parsed.fields, state.clock.now)
        self._has_news, self._open_at, self._skipped = True, None, None
        if parsed.remark is not None:
            line["mended"] = parsed.remark
        if retained:
            line["retained"] = True
        try:
            changed = state.take(parsed, retained=retained, live=self._live)
        except Exception:
            line["refused"] = True  # It is kept because it may be evidence that the clock has stepped.
            raise
        self._open_at = state.clock.now
        return changed

    def gap(self, cause: str, now: float) -> None:
        self._append("in/clock", {}, now)["gap"] = cause
        self._has_news, self._open_at, self._skipped = True, now, None

    def decision(self, decision: Decision, record: Record, *, moved: bool) -> None:
        """Notes the decision that led to `record`. `moved` says whether it changed the choice."""
        pending = (
            tuple(each["name"] for each in decision["candidates"] if "pending" in each) if decision["pending"] else ()
        )
        decided, now = Decided(record.seq, record.choice, pending), record.clock.now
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
