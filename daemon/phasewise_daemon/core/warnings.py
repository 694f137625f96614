"""The warnings of a decision. Each keeps its words for as long as it stands, so a display can tell a new one."""

from collections.abc import Iterator, Sequence

from phasewise.decision.advice import Advice
from phasewise.evidence.belief import Belief
from phasewise.report.text import printable
from phasewise_daemon.core.clock import MINUTE
from phasewise_daemon.core.health import Silent
from phasewise_daemon.core.state import State
from phasewise_daemon.core.wording import listed, span


def warnings_of(state: State, advice: Advice, silent: Sequence[Silent]) -> list[str]:
    of_belief = _of_belief(advice.belief) if advice.belief else ()
    return state.caveats.warnings() + [
        printable(warning) for warning in (*of_belief, *_of_state(state, silent), *_of_numbers(advice))
    ]


def _of_belief(belief: Belief) -> Iterator[str]:
    flown, doubts = belief.situation.flown, belief.doubts
    if belief.left_out:
        yield f"The aircraft has lost something that the {flown[belief.left_out[0]].task} needs."
    for name in doubts.unexplained:
        yield f"{name} is reported failed, though no part of it should have been able to fail; it counts as failed."
    if doubts.ignored:
        gates = listed(doubts.ignored)
        yield f"What is reported of {gates} contradicts other reports or the model, and does not count."
    for name in doubts.weather_bound:
        yield f"{name} may have failed by an external factor, but counts as broken until it is reported working."


def _of_state(state: State, silent: Sequence[Silent]) -> Iterator[str]:
    clock, flown = state.clock, state.flight.flown
    for each in silent:
        yield f"{each.name} has fallen silent{', and counts as failed' if each.counts_as_failed else ''}."
    for name, heard in sorted(state.health.failed.items()):
        if heard.disputed_mode:
            yield f"{name} was reported failed as {heard.report.mode}, then as {heard.disputed_mode}; the first counts."
    for name in state.weather.expired(clock.now):
        yield f"The forecast of {name} has expired; the model's value applies."
    for candidate in state.flight.open:
        if (due := candidate.due) is not None and clock.now > due:
            yield f"{candidate.mission.name} is running late: the {candidate.phases[0].task} should have ended by now."
    if (step := clock.step) and (clock.now < step.at + MINUTE or (flown and flown[0].start <= step.at)):
        way = "forward" if step.size > 0 else "back"
        yield f"The clock stepped {way} by {span(abs(step.size))}; the flight's times have moved with it."


def _of_numbers(advice: Advice) -> Iterator[str]:
    bounded = [option.candidate.mission.name for option in advice.candidates if option.risk and not option.risk.exact]
    if bounded:
        yield f"The risk of {listed(bounded)} is an upper bound: the model is too large to work it out exactly."
