"""Judges one expectation against the decisions that follow its step. Times are passed in."""

from phasewise_sim.advice import ReceivedDecision
from phasewise_sim.scenario.results import ExpectationVerdict
from phasewise_sim.scenario.schema import Expectation


class ExpectationCheck:
    """The check of one expectation. `verdict` is None until the matter is settled.

    Only decisions that answer the step's last message, dated `stamp` and sent at the real time `sent`, count.
    """

    def __init__(self, title: str, expected: Expectation, stamp: float, sent: float, slack: float) -> None:
        self.verdict: ExpectationVerdict | None = None
        self.deadline = sent + expected.within * slack
        self.hold_until: float | None = None  # set, in flight time, once the expectation is met
        self._title, self._expected, self._stamp, self._sent = title, expected, stamp, sent
        self._seconds: float | None = None
        self._objection = "no decision came"

    def see(self, advice: ReceivedDecision, arrived: float, t: float) -> None:
        if self.verdict or not advice.answers(self._stamp):
            return
        objection = ", ".join(self._expected.objections(advice))
        if self.hold_until is not None:
            if objection and advice.complete:
                self.close(f"it did not last: {objection}")
            elif advice.complete and advice.answers(self.hold_until):
                self.close()
        elif objection:
            self._objection = objection
        # That something is not advised proves nothing while it has no numbers yet.
        elif advice.complete or not self._expected.not_recommended:
            self._seconds = arrived - self._sent
            if arrived > self.deadline:
                self.close(f"it took {1000 * self._seconds:.1f} ms")
            elif self._expected.hold:
                self.hold_until = t + self._expected.hold
            else:
                self.close()

    def give_up(self) -> None:
        """Ends the check when no more decisions are coming. What was met has then held for as long as it could."""
        self.close(None if self.hold_until is not None else self._objection)

    def close(self, failure: str | None = None) -> None:
        self.verdict = self.verdict or ExpectationVerdict(self._title, failure, self._seconds)
