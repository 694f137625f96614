"""What the advice may be missing: failure reports that were not taken as they came, and reports that may be lost.

Each caveat is a warning in every decision until its cause is gone. They are part of the stored state.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from phasewise.inputs.wording import listed
from phasewise.report.text import printable

_MOST_UNKNOWN = 64


@dataclass(slots=True)
class Gap:
    """Reports may have been lost. The `awaited` components were working before that, and have not reported since."""

    cause: str
    awaited: list[str]


@dataclass(slots=True)
class Caveats:
    # By name: what was wrong with a failure report that was taken all the same, and why one could not be taken.
    mended: dict[str, str] = field(default_factory=dict)
    unheard: dict[str, str] = field(default_factory=dict)
    more_unheard: bool = False
    # What was left out when the flight was carried over to another model.
    misfits: list[str] = field(default_factory=list)
    gap: Gap | None = None

    def note_unheard(self, name: str, cause: str, *, known: bool) -> None:
        """Notes a failure report that was not taken. Only so many names that the model lacks are kept."""
        if known or name in self.unheard or len(self.unheard) < _MOST_UNKNOWN:
            self.unheard[name] = cause
        else:
            self.more_unheard = True

    def note_misfit(self, problem: str) -> None:
        if problem not in self.misfits and len(self.misfits) < _MOST_UNKNOWN:
            self.misfits.append(problem)

    def note_gap(self, cause: str, working: Iterable[str]) -> None:
        self.gap = Gap(cause, sorted(working))

    def note_report(self, name: str, remark: str | None) -> None:
        """Notes a new report that was taken. `remark` says what was wrong with it."""
        self.unheard.pop(name, None)
        if remark is None:
            self.mended.pop(name, None)
        else:
            self.mended[name] = remark

    def note_answer(self, name: str) -> bool:
        """Notes that a sender has said how a component stands now. True if that narrows or closes the gap."""
        if (gap := self.gap) is None or (gap.awaited and name not in gap.awaited):
            return False
        gap.awaited = [each for each in gap.awaited if each != name]
        if not gap.awaited:
            self.gap = None
        return True

    def end_flight(self) -> None:
        self.mended, self.unheard, self.more_unheard, self.misfits, self.gap = {}, {}, False, [], None

    def warnings(self) -> list[str]:
        return [printable(warning) for warning in self._warnings()]

    def _warnings(self) -> Iterator[str]:
        for name, cause in self.unheard.items():
            yield f"{name} was reported failed, but the risks do not count that report: {cause}"
        if self.more_unheard:
            yield "More names that the model lacks were reported failed. They are in the daemon's log."
        if gap := self.gap:
            waiting = f"Not heard since: {listed(gap.awaited)}." if gap.awaited else "No component has reported since."
            yield f"{gap.cause}, so reports may be missing. {waiting}"
        for problem in self.misfits:
            yield f"The model has changed, and this is left out: {problem}"
        for name, remark in self.mended.items():
            yield f"{name} counts as failed, though its report has faults: {remark}."
