"""The reason and the warnings of a decision, in words for a pilot. The action comes first."""

from collections.abc import Iterator, Sequence

from phasewise.mission.assessor import Assessment
from phasewise.report.text import printable
from phasewise_daemon.core.choice import Change, Shift, failure_of
from phasewise_daemon.core.clock import MINUTE
from phasewise_daemon.core.decision import Decision, Option
from phasewise_daemon.core.health import Silent
from phasewise_daemon.core.state import State

_NAMED = 3


def reason(decision: Decision, forecasts: Sequence[str], change: Change | None) -> str:
    """One sentence. `forecasts` names the factors whose reports are in force."""
    if change is not None and change.to == decision["recommended"]:
        return printable(_after_change(decision, change) or _reason(decision, forecasts))
    return printable(_reason(decision, forecasts))


def _after_change(decision: Decision, change: Change) -> str | None:
    """The risk that was given up is as it was at the change, and the risk of the new advice as it is now."""
    options = {option["name"]: option for option in decision["candidates"]}
    shifts = {shift.name: shift for shift in change.shifts}
    limit = f"the limit of {odds(decision['max_risk'])}"
    story = change.cause or "time passed"
    if change.was is not None:
        story += _given_up(shifts[change.was], decision["max_risk"])
    if change.to is None:
        action, _, rest = _reason(decision, ()).partition(": ")
        return f"{action}: {story}, and {rest}"
    chosen, in_flight = options[change.to], decision["task"] is not None
    if chosen["failure"] is None:
        return None
    before = shifts[change.to].before
    formerly = None if before is None else _odds_in(shifts[change.to], before)
    risk = _risk(chosen) + ("" if formerly in (None, _risk(chosen)) else f" (was {formerly})")
    story += f", against {risk} for {change.to}" if change.was else f", and {change.to} has a risk of {risk}"
    action = _action(chosen, in_flight=in_flight)
    which = "no option worked out so far" if decision["pending"] else "no option"
    if not chosen["acceptable"] and not in_flight:
        return f"Stay on the ground: {story}, and {which} is within {limit}."
    if chosen["failure"] >= 1:
        return f"Prepare for the loss of the aircraft: {story}, and {which} can succeed."
    if not chosen["acceptable"]:
        return f"{action}: {story}, and {which} is within {limit}."
    if change.was in options and _falls_short(options[change.was]):
        return f"{action}: {story}, and {change.was} is unlikely to achieve its objective."
    return f"{action}: {story}."


def _given_up(shift: Shift, max_risk: float) -> str:
    before = None if shift.before is None else _odds_in(shift, shift.before)
    if not shift.is_open:
        return f", which closed {shift.name}" + (f" at a risk of {before}" if before else "")
    if shift.after is None:
        return f", which leaves the risk of {shift.name} to be worked out again"
    after = _odds_in(shift, shift.after)
    over = f", over the limit of {odds(max_risk)}" if max_risk < shift.after < 1 else ""
    if before in (None, after):
        return f", which left the risk of {shift.name} at {after}{over}"
    return f", which took the risk of {shift.name} from {before} to {after}{over}"


def _odds_in(shift: Shift, risk: float) -> str:
    return ("" if shift.exact else "at most ") + odds(risk)


def _reason(decision: Decision, forecasts: Sequence[str]) -> str:
    options = {option["name"]: option for option in decision["candidates"]}
    limit = f"the limit of {odds(decision['max_risk'])}"
    in_flight = decision["task"] is not None
    if not options:
        if in_flight:
            return f"Fly on your own judgement and send new candidates: none is open during {decision['task']}."
        return "Send candidates: no route is open from the ground."
    if decision["recommended"] is None:
        if decision["pending"]:
            return "Stand by: the options' risks are still being worked out."
        return f"Send a route or choose for yourself: no route is open to compare, and every diversion is over {limit}."
    chosen = options[decision["recommended"]]
    if chosen["failure"] is None:
        return f"Stand by: {chosen['name']} stays recommended while its risk is worked out again."
    action, risk = _action(chosen, in_flight=in_flight), _risk(chosen)
    cause = _cause([each["name"] for each in decision["failed"]], forecasts)
    best = options[decision["best"] or chosen["name"]]
    which = "no option worked out so far" if decision["pending"] else "no option"
    if not best["acceptable"] and not in_flight:
        return f"Stay on the ground: {cause}{which} is within {limit}, and even {_with_risk(best)}."
    if best is not chosen:
        over = "" if chosen["acceptable"] else f", over {limit}"
        return f"{action} for now: its risk is {risk}{over}, and {best['name']} takes over if it stays the better one."
    if chosen["failure"] >= 1:
        return f"Prepare for the loss of the aircraft: {cause}{which} can succeed, {chosen['name']} included."
    if not chosen["acceptable"]:
        return f"{action}: {cause}{which} is within {limit}, and this is the safest, with a risk of {risk}."
    return f"{action}: {cause}{_why_best(chosen, decision['candidates'], limit)}."


def _why_best(chosen: Option, options: Sequence[Option], limit: str) -> str:
    """Explains the choice against the plan that is given up for it, if there is one."""
    risk = _risk(chosen)
    routes = [option for option in options if option["kind"] == "route" and option["failure"] is not None]
    plan = max(routes, key=lambda option: (option["value"], option is chosen), default=chosen)
    if plan is chosen or (chosen["kind"] == "route" and plan["value"] <= chosen["value"]):
        return f"its risk is {risk}, within {limit}"
    if failure_of(plan) >= 1:
        return f"{plan['name']} cannot be completed, and {_with_risk(chosen)}"
    if not plan["acceptable"]:
        return f"{_with_risk(plan)}, over {limit}, against {risk} for {chosen['name']}"
    if _falls_short(plan):
        return f"{plan['name']} is unlikely to achieve its objective, and {_with_risk(chosen)}"
    return f"it is worth more than {plan['name']} for the risk, which is {risk}"


def _falls_short(option: Option) -> bool:
    """Whether it will probably come home without what it set out for. With objectives, one lost is not yet that."""
    if "objectives" in option:
        return 1 - (option["failure"] or 0.0) - option["objectives"]["met"] > 0.5
    return (option["degraded"] or 0.0) > 0.5


def _action(option: Option, *, in_flight: bool) -> str:
    verb = "Divert to" if option["kind"] == "diversion" else "Continue with" if in_flight else "Fly"
    action = f"{verb} {option['name']}"
    return "Continue" if action.casefold() == "continue with continue" else action


def _cause(failed: Sequence[str], forecasts: Sequence[str]) -> str:
    parts = [f"{listed(names)} {what}" for names, what in ((failed, "failed"), (forecasts, "as forecast")) if names]
    return f"with {' and '.join(parts)}, " if parts else ""


def listed(names: Sequence[str]) -> str:
    if len(names) > _NAMED:
        return f"{', '.join(names[: _NAMED - 1])} and {len(names) - _NAMED + 1} others"
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def _with_risk(option: Option) -> str:
    return f"{option['name']} has a risk of {_risk(option)}"


def _risk(option: Option) -> str:
    return ("" if option.get("exact", True) else "at most ") + odds(failure_of(option))


def odds(probability: float) -> str:
    if probability >= 0.01:
        return f"{probability * 100:.3g}%"
    if probability < 1e-9:
        return "under 1 in a billion" if probability else "0"
    return f"1 in {float(f'{1 / probability:.3g}'):,.0f}"


def span(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 2 else f"{seconds:.1f} s"


def warnings(state: State, options: Sequence[Option], assessment: Assessment, silent: Sequence[Silent]) -> list[str]:
    return [printable(warning) for warning in _warnings(state, options, assessment, silent)]


def _warnings(
    state: State, options: Sequence[Option], assessment: Assessment, silent: Sequence[Silent]
) -> Iterator[str]:
    clock, flown = state.clock, state.flight.flown
    if left_out := assessment.left_out:
        phases = listed([f"{flown[index].task} (phase {index + 1})" for index in left_out])
        yield f"By the reports, {phases} cannot have been survived; the risks do not assume that it was."
    for name in assessment.doubts.unexplained:
        yield (
            f"{name} is reported failed, though the model and the other reports leave it no cause; "
            "it counts as failed, by any of its causes."
        )
    if ignored := assessment.doubts.ignored:
        yield f"What is reported of {listed(ignored)} contradicts other reports or the model, and does not count."
    for name in assessment.doubts.weather_bound:
        yield f"{name} may have failed by an external factor, but its failure is put down to its components."
    for each in silent:
        counted = ", and counts as failed" if each.counts_as_failed else ""
        yield f"{each.name} has been silent since t={_time(clock.shared(each.since))}{counted}."
    for name, heard in sorted(state.health.failed.items()):
        if heard.disputed_mode:
            yield f"{name} was reported failed as {heard.report.mode}, then as {heard.disputed_mode}; the first counts."
    for name, expired in state.weather.expired(clock.now):
        yield f"The forecast of {name} expired at t={_time(clock.shared(expired))}; the model's value applies."
    for candidate in state.flight.open:
        if (due := candidate.due) is not None and clock.now > due:
            task, name = candidate.phases[0].task, candidate.mission.name
            yield f"{name} is running late: {task} was due to end at t={_time(clock.shared(due))}."
    if (step := clock.step) and (clock.now < step.at + MINUTE or (flown and flown[0].start <= step.at)):
        way = "forward" if step.size > 0 else "back"
        yield f"The clock stepped {way} by {span(abs(step.size))}; all earlier times are re-based onto it."
    if bounded := [option["name"] for option in options if not option.get("exact", True)]:
        yield f"The size limit is reached, so the risk is an upper bound for {listed(bounded)}."


def _time(t: float) -> str:
    return f"{t:.1f}".removesuffix(".0")
