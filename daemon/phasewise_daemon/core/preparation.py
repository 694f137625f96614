"""The joins that the next failure or phase change may need, so that they can be made while the daemon is idle."""

from collections.abc import Callable, Sequence
from itertools import islice

from phasewise.decision.advice import joins_lacking
from phasewise.decision.options import Alternatives, OpenCandidate
from phasewise.evidence.situation import Situation
from phasewise.mission.assessor import Assessor
from phasewise.mission.flight_join import JoinJob
from phasewise_daemon.core.flight import Flight

# The work is prospects times candidates, and the caller decides nothing meanwhile.
_PROSPECTS_JOINED = 16
_PROSPECTS_SEARCHED = 2  # the present, and the planned phase change
_LATER_JOINED = 24


def joins_ahead(
    assessor: Assessor,
    situation: Situation,
    flight: Flight,
    alternatives_of: Callable[[Sequence[OpenCandidate]], Alternatives],
) -> tuple[JoinJob, ...]:
    """The jobs that have not been run, the likeliest to be needed first."""
    if job := assessor.lacking(situation):
        return (job,)
    jobs: dict[JoinJob, None] = {}
    prospects = (flight.flown, flight.open), *islice(flight.prospects(situation.now), _PROSPECTS_JOINED)
    for number, (flown, candidates) in enumerate(prospects):
        alternatives = alternatives_of(candidates)
        # A second on, since a phase is seldom asked about at the very moment at which it begins.
        for belief in assessor.likely_beliefs(Situation(situation.now + 1, flown, situation.reports)):
            later = _LATER_JOINED if number < _PROSPECTS_SEARCHED else 0
            jobs |= dict.fromkeys(joins_lacking(assessor, belief, alternatives, later))
    return tuple(jobs)
