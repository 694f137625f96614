"""The `Belief`: all that the flown phases and the reports say about the vehicle's state now."""

from dataclasses import dataclass, replace

from phasewise.cells.builder import CellBuilder
from phasewise.cells.hazards import Stress
from phasewise.evidence.history import Claim, History, history_of
from phasewise.evidence.situation import Situation
from phasewise.model.laws import Floats


@dataclass(frozen=True, slots=True)
class Doubts:
    """The gates whose reports cannot be taken just as they stand."""

    unexplained: tuple[str, ...] = ()  # failed, though the model and the other reports give that no chance
    ignored: tuple[str, ...] = ()  # in whole or in part, since they cannot be true together with weightier reports
    weather_bound: tuple[str, ...] = ()  # failed, and a factor could be the cause, but factors count as absent


NO_DOUBTS = Doubts()


@dataclass(frozen=True, eq=False)
class Belief:
    """The distribution of the components' states now. It never changes, so any thread may quantify options given it.

    It has two parts. `hazards` hold what is known of each component by itself, for the start and each stretch flown.
    `history` holds what ties components together: the flown phases that were survived, and the reports on gates.
    """

    situation: Situation
    builder: CellBuilder  # its library has diagrams for the gates that are reported on
    hazards: Floats  # by row
    mode_hazards: Floats
    stress: Stress  # from now on
    history: History
    claims: tuple[Claim, ...]  # those that `history` is made of, the flown phases last
    phase_ends: tuple[int, ...]  # the boundary between stretches at which each flown phase ends
    left_out: tuple[int, ...] = ()  # the numbers of the flown phases that cannot have been survived
    doubts: Doubts = NO_DOUBTS

    @property
    def elapsed(self) -> float:
        """Seconds since the flight began."""
        flown = self.situation.flown
        return max(self.situation.now - flown[0].start, 0.0) if flown else 0.0

    def without_current_phase(self) -> "Belief":
        """This belief, if the phase being flown proved impossible to have survived."""
        last = len(self.phase_ends) - 1
        if last < 0 or last in self.left_out:
            return self
        return self._with(self.claims[:-1], (*self.left_out, last))

    def without_history(self) -> "Belief":
        """This belief with no credit for its history, for one so unlikely that its probability rounds to 0."""
        gates = self.builder.library.model.gates
        ignored = Doubts(ignored=tuple(sorted(filter(gates.__contains__, self.situation.reports))))
        return replace(self._with((), tuple(range(len(self.phase_ends)))), doubts=ignored)

    def _with(self, claims: tuple[Claim, ...], left_out: tuple[int, ...]) -> "Belief":
        return replace(self, history=history_of(claims, self.hazards.shape[1] - 1), claims=claims, left_out=left_out)
