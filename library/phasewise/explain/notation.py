"""Conditions in the papers' notation and in words.

Andrews writes a failure of A in phases 2 to 3 as A with those subscripts, and its absence with a bar. In plain text
those are `A[2-3]` and `~A[2-3]`. Terms side by side all hold, and `+` is "or".
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from phasewise.explain.conditions import Condition, Product, Subject


@dataclass(frozen=True, slots=True)
class Term:
    """A failure, or a factor, in the phases `first` to `last`. Phase 0 is the time before the start."""

    subject: Subject
    mode: str | None
    negated: bool
    first: int
    last: int

    @property
    def name(self) -> str:
        name = self.subject.name if len(self.subject.members) > 1 else _quoted(self.subject.name)
        return name if self.mode is None else f"{name}.{_quoted(self.mode)}"

    @property
    def phases(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last}"


def _quoted(name: str) -> str:
    return name if re.fullmatch(r"[\w.-]+", name) else f'"{name}"'


def terms(condition: Condition) -> list[Term]:
    """Either the ways to fail, of which one occurs, or negated terms, which all hold."""
    subject, negated = condition.subject, not condition.is_failure
    if subject.phase is not None:
        return [Term(subject, None, negated, subject.phase, subject.phase)]
    cells = subject.possible & (~condition.cells if negated else condition.cells)
    times = range(subject.stride - 1)
    anyhow = subject.failed_by(0)
    lanes: list[tuple[str | None, int]] = [(None, anyhow)]
    if any(cells & anyhow << time not in (0, subject.possible & anyhow << time) for time in times):
        lanes = []
    found = []
    for mode, lane in lanes or [(name, 1 << number * subject.stride) for number, name in enumerate(subject.modes)]:
        possible = [(time, bool(cells & lane << time)) for time in times if subject.possible & lane << time]
        for included, group in groupby(possible, key=lambda pair: pair[1]):
            if included:
                run = [time for time, _ in group]
                found.append(Term(subject, mode, negated, run[0], run[-1]))
    return found


def notation(product: Product, *, timed: bool = True) -> str:
    parts = []
    for condition in product:
        texts = [f"{'~' * term.negated}{term.name}{f'[{term.phases}]' * timed}" for term in terms(condition)]
        parts.append(f"({' + '.join(texts)})" if condition.is_failure and len(texts) > 1 else " ".join(texts))
    return " ".join(parts) or "1"


def words(product: Product, *, timed: bool = True) -> str:
    """What fails, and then what must not."""
    failing = _listed([" or ".join(_clause(t, timed) for t in terms(c)) for c in product if c.is_failure])
    sound = _listed([_clause(t, timed) for c in product if not c.is_failure for t in terms(c)])
    return f"{failing}, while {sound}" if failing and sound else failing or sound or "always"


def _listed(clauses: Sequence[str]) -> str:
    return " and ".join([", ".join(clauses[:-1]), clauses[-1]]) if len(clauses) > 1 else "".join(clauses)


def _clause(term: Term, timed: bool) -> str:
    subject = term.subject
    if subject.phase is not None:
        return f"factor {subject.name} {'is absent' if term.negated else 'occurs'}{f' in phase {term.first}' * timed}"
    how = "" if term.mode is None else f" ({term.mode})"
    if not timed:
        return f"{subject.name} {('has not failed' if how else 'works') if term.negated else 'has failed'}{how}"
    if term.last == 0:
        return f"{subject.name} {'is not' if term.negated else 'is'} failed{how} from the start"
    if term.negated and not how and not (term.first and subject.possible & subject.failed_by(term.first - 1)):
        return f"{subject.name} works through phase {term.last}"
    if term.first == 0:
        when = f"by the end of phase {term.last}"
    else:
        when = f"in phase {term.last}" if term.first == term.last else f"in phases {term.first} to {term.last}"
    return f"{subject.name} {'does not fail' if term.negated else 'fails'}{how} {when}"
