"""`out/explanation`: when one is due, and how its worker keeps out of the way of decisions.

The worker runs Python, so it holds the GIL. It therefore works in steps of one assessment, starts none while the loop
is taking in messages or deciding, and rests between steps.
"""

import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from pydantic_core import to_json

from phasewise_daemon import Advisor
from phasewise_daemon.core.explanation import Basis, explanation_of
from phasewise_daemon.live.workers import Job

if TYPE_CHECKING:
    from phasewise.importance.explanation import Explainer

_REFRESH = 5.0  # The least time between two explanations, while only time and routine reports move the numbers.
_REFRESH_COST = 0.05  # The most of one processor that those may take.
_REST = 1.0  # After each step, as a multiple of the processor time that it took.
_LONGEST_REST = 0.005


class _Outdated(Exception):
    """Ends the work on a decision that no longer describes the vehicle."""


@dataclass(eq=False)
class _Work:
    basis: Basis
    outdated: bool = False
    payload: bytes | None = None
    cost: float = 0.0
    step_began: float = 0.0


class Explanations:
    """`look_again` asks for `jobs` to be called within so many seconds."""

    def __init__(self, send: Callable[[str, bytes, bool], object], look_again: Callable[[float], None]) -> None:
        self._send = send
        self._look_again = look_again
        self._loop_at_work = threading.RLock()
        self._explainer: tuple[Advisor, Explainer] | None = None
        self._circumstances: object = None
        self._work: _Work | None = None
        self._running = threading.Lock()
        self._explained: tuple[float, int] | None = None
        self._refresh_at = 0.0

    def held(self) -> AbstractContextManager[object]:
        """A context for the loop's own work, during which no step of an explanation begins."""
        return self._loop_at_work

    def forget(self) -> None:
        """The next decision is explained afresh, as the broker may have lost the last explanation."""
        self._circumstances = None

    def jobs(self, advisor: Advisor) -> list[Job]:
        """The work that is due on the advisor's last decision."""
        basis = self._keep_up(advisor)
        if basis is None or self._explainer is None:
            return []
        if self._work is None and (basis.t, basis.seq) != self._explained:
            if (wait := self._refresh_at - time.monotonic()) > 0:
                self._look_again(wait)
            else:
                self._work = _Work(basis)
        if (work := self._work) is None:
            return []
        return [Job(work, partial(self._explain, work, self._explainer[1]), partial(self._publish, work, advisor))]

    def _keep_up(self, advisor: Advisor) -> Basis | None:
        """Drops the work in hand if more has changed than time and routine reports."""
        circumstances = advisor, advisor.circumstances()
        if circumstances != self._circumstances:
            self._circumstances, self._explained, self._refresh_at = circumstances, None, 0.0
            if self._work is not None:
                self._work.outdated, self._work = True, None
        if self._explainer is None or self._explainer[0] is not advisor:
            self._explainer = advisor, advisor.explainer()
        return advisor.basis

    def _explain(self, work: _Work, explainer: "Explainer") -> None:
        # Outdated work may still be in a join, and an explainer serves one thread at a time.
        with self._running, suppress(_Outdated):
            work.step_began = began = time.thread_time()
            work.payload = to_json(explanation_of(work.basis, explainer, partial(self._pause, work)))
            work.cost = time.thread_time() - began

    def _pause(self, work: _Work) -> None:
        time.sleep(min(_REST * (time.thread_time() - work.step_began), _LONGEST_REST))
        with self._loop_at_work:
            pass
        if work.outdated:
            raise _Outdated
        work.step_began = time.thread_time()

    def _publish(self, work: _Work, advisor: Advisor) -> None:
        if not work.outdated:
            self._keep_up(advisor)
        if work is self._work and work.payload is not None:
            self._send("out/explanation", work.payload, True)
            self._work, self._explained = None, (work.basis.t, work.basis.seq)
            self._refresh_at = time.monotonic() + max(_REFRESH, work.cost / _REFRESH_COST)
        self._look_again(0)
