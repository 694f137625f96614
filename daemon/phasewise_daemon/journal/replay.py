"""The decisions that a LOG or a journal leads to."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from phasewise import Library
from phasewise.errors import InputError
from phasewise_daemon.core.advisor import Advisor
from phasewise_daemon.core.decision import Decision
from phasewise_daemon.core.messages import PROBE
from phasewise_daemon.core.policy import Policy
from phasewise_daemon.core.salvage import failure_in_line
from phasewise_daemon.journal import snapshot
from phasewise_daemon.log_file import BadLineError, read_log


class LogReplay:
    """Drives an `advisor` through a file, under `policy` or, in a journal, the recorded one as `overridden`.

    `report` gets each problem that leaves a line out.
    """

    def __init__(
        self, library: Library, policy: Policy, overridden: Callable[[Policy], Policy], report: Callable[[str], None]
    ) -> None:
        self.advisor = Advisor(library, policy)
        self._library, self._overridden, self._report = library, overridden, report
        self._models = {library.fingerprint}

    def decisions(self, log: Path) -> Iterator[Decision]:
        """One for each valid message. Raises InputError if there is none, or a snapshot cannot be used."""
        used = refused = 0
        for number, line in read_log(log):
            if isinstance(line, dict) and snapshot.is_snapshot(line):
                self._restore(line, f"{log}:{number}", is_first=not used)
                used += 1
            elif isinstance(line, BadLineError) or line.get("topic") != PROBE:
                try:
                    decision = self._replayed(line, number)
                except InputError as error:
                    refused += 1
                    for problem in error.problems:
                        self._report(f"{log}:{number}: {problem}")
                else:
                    used += 1
                    yield {"line": number, **decision}
        if refused and not used:
            raise InputError(f"{log}: no line holds a valid message.")
        if not used:
            self._report(f"{log}: the log is empty.")

    def _restore(self, line: dict[str, Any], place: str, *, is_first: bool) -> None:
        try:
            recorded = snapshot.policy_in(line)
            if (policy := self._overridden(recorded)) != self.advisor.policy:
                self.advisor = Advisor(self._library, policy)
            as_recorded = policy == recorded and line.get("model") == self._library.fingerprint
            self.advisor.restore(line, any_model=True, keep_choice=not is_first and not as_recorded)
        except InputError as error:
            raise InputError(*(f"{place}: {problem}" for problem in error.problems)) from None
        if (model := str(line.get("model"))) not in self._models:
            self._models.add(model)
            self._report(f"{place}: the journal was written under another model, so its decisions may differ.")

    def _replayed(self, line: dict[str, Any] | BadLineError, number: int) -> Decision:
        """Raises InputError. A failure on a line that holds no message for the advisor to judge is named here."""
        try:
            if isinstance(line, BadLineError):
                raise line
            return self.advisor.replay(line)
        except InputError as error:
            is_judged = (
                isinstance(line, dict) and isinstance(line.get("payload"), dict) and "topic" in line and "t" not in line
            )
            if not is_judged and (name := failure_in_line(line.text if isinstance(line, BadLineError) else str(line))):
                self.advisor.caveats.note_unheard(name, f"line {number}: {' '.join(error.problems)}", known=False)
            raise
