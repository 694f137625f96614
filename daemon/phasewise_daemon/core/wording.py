"""The reason of a decision, in words for a pilot. The action comes first."""

from collections.abc import Sequence

from phasewise.report.text import printable
from phasewise_daemon.core.choice import AdviceChange, Shift
from phasewise_daemon.core.decision import Decision, Option, Plan

_NAMED = 3


def reason(decision: Decision, forecasts: Sequence[str], change: AdviceChange | None) -> str:
    """The advice and its cause. `forecasts` names the factors whose reports are in force."""
    if (plan := decision.get("plan")) and plan["after"] is not None:
        return printable(_of_plan(decision, plan, forecasts))
    if (
        decision["pending"]
        and decision["recommended"]
        and not any("pending" in each for each in decision["candidates"])
    ):
        return printable(f"Stand by: {decision['recommended']} stays recommended while the plan is worked out again.")
    if change is not None and change.to == decision["recommended"]:
        return printable(_after_change(decision, change) or _reason(decision, forecasts))
    return printable(_reason(decision, forecasts))


def _of_plan(decision: Decision, plan: Plan, forecasts: Sequence[str]) -> str:
    """The reason for a later diversion, set against flying the whole route."""
    route = next(option for option in decision["candidates"] if option["name"] == plan["route"])
    tasks = [leg["task"] for leg in route["phases"][: (plan["after"] or 0) + 1]]
    last = f"{tasks[-1]} after the {tasks[-2]}" if tasks[-1] in tasks[:-2] else tasks[-1]
    action = f"the {last} ({span(plan['in'] or 0.0)}), then divert to {plan['divert_to']}"
    if plan["failure"] is None or route["failure"] is None:
        return f"Finish {action}. The risk is being worked out again."
    failure, limit = plan["failure"], f"the limit of {odds(decision['max_risk'])}"
    cause, risk = _cause(decision, forecasts), ("" if plan.get("exact", True) else "at most ") + odds(failure)
    if decision["task"] is None and failure > decision["max_risk"]:
        return f"Stay on the ground: {cause}no option is within {limit}, and even the safest has a risk of {risk}."
    action = f"Finish {action}" if decision["task"] else f"Fly {route['name']} only to the end of {action}"
    over = f", over {limit}" if failure > decision["max_risk"] else ""
    whole = "all the way" + _note(route)
    against = f"; it cannot go {whole}" if route["failure"] == 1 else f", against {_risk(route)} for going {whole}"
    why = f"{cause}the risk is {risk}{over}{against}"
    return f"{action}. {why[0].upper()}{why[1:]}."


def _after_change(decision: Decision, change: AdviceChange) -> str | None:
    """The risk that was given up is as it was at the change, and the risk of the new advice as it is now."""
    options = {option["name"]: option for option in decision["candidates"]}
    shifts = {shift.name: shift for shift in change.shifts}
    limit = f"the limit of {odds(decision['max_risk'])}"
    story = change.cause or "time passed"
    if change.was is not None:
        story += _given_up(shifts[change.was], decision["max_risk"])
        story += _note(options[change.was]) if change.was in options else ""
    if change.to is None:
        action, _, rest = _reason(decision, ()).partition(": ")
        return f"{action}: {story}, and {rest}"
    chosen, in_flight = options[change.to], decision["task"] is not None
    if chosen["failure"] is None:
        return None
    before = shifts[change.to].before
    formerly = None if before is None else _odds_in(shifts[change.to], before)
    risk = _risk(chosen) + ("" if formerly in (None, _risk(chosen)) else f" (was {formerly})")
    story += (
        f", against {risk} for {_named(change.to)}" if change.was else f", and {_named(change.to)} has a risk of {risk}"
    )
    action = _action(chosen, in_flight=in_flight)
    which = "no option worked out so far" if decision["pending"] else "no option"
    if not chosen["acceptable"] and not in_flight:
        return f"Stay on the ground: {story}, and {which} is within {limit}."
    if chosen["failure"] >= 1:
        return f"Prepare for the loss of the aircraft: {story}, and {which} can succeed."
    if not chosen["acceptable"]:
        return f"{action}: {story}, and {which} is within {limit}."
    if change.was in options and _falls_short(options[change.was]):
        return f"{action}: {story}, and {_named(change.was)} is unlikely to achieve its objective."
    return f"{action}: {story}."


def _given_up(shift: Shift, max_risk: float) -> str:
    before = None if shift.before is None else _odds_in(shift, shift.before)
    if not shift.is_open:
        return f", which closed {_named(shift.name)}" + (f" at a risk of {before}" if before else "")
    if shift.after is None:
        return f", which leaves the risk of {_named(shift.name)} to be worked out again"
    after = _odds_in(shift, shift.after)
    over = f", over the limit of {odds(max_risk)}" if max_risk < shift.after < 1 else ""
    if before in (None, after):
        return f", which left the risk of {_named(shift.name)} at {after}{over}"
    return f", which took the risk of {_named(shift.name)} from {before} to {after}{over}"


def _odds_in(shift: Shift, risk: float) -> str:
    return ("" if shift.exact else "at most ") + odds(risk)


def _reason(decision: Decision, forecasts: Sequence[str]) -> str:
    options = {option["name"]: option for option in decision["candidates"]}
    limit = f"the limit of {odds(decision['max_risk'])}"
    in_flight = decision["task"] is not None
    if not options:
        if in_flight:
            return f"Fly on your own judgement: no option is known during the {decision['task']}."
        return "Plan a route: none is known from the ground."
    if decision["recommended"] is None:
        if decision["pending"]:
            return "Stand by: the options' risks are still being worked out."
        return f"Choose for yourself: the flight has left its routes, and every diversion is over {limit}."
    chosen = options[decision["recommended"]]
    if chosen["failure"] is None:
        return f"Stand by: {chosen['name']} stays recommended while its risk is worked out again."
    action, risk = _action(chosen, in_flight=in_flight), _risk(chosen)
    cause = _cause(decision, forecasts)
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
        lowest = min(option["failure"] for option in options.values() if option["failure"] is not None)
        if lowest < chosen["failure"] * (1 - 1e-9):
            return f"{action}: {cause}its risk is {risk}, over {limit}, but {which} is clearly safer{_notes(decision)}."
        safest = f"this is the safest, with a risk of {risk}"
        return f"{action}: {cause}{which} is within {limit}, and {safest}{_notes(decision)}."
    return f"{action}: {cause}{_why_best(chosen, decision['candidates'], limit)}."


def _why_best(chosen: Option, options: Sequence[Option], limit: str) -> str:
    """Explains the choice against the plan that is given up for it, if there is one."""
    risk = _risk(chosen)
    routes = [option for option in options if option["kind"] == "route" and option["failure"] is not None]
    plan = max(routes, key=lambda option: (option["value"], option is chosen), default=chosen)
    if plan is chosen or (chosen["kind"] == "route" and plan["value"] <= chosen["value"]):
        return f"its risk is {risk}, within {limit}"
    if plan["failure"] == 1:
        return f"{_named(plan['name'])} cannot be completed{_note(plan)}, and {_with_risk(chosen)}"
    if not plan["acceptable"]:
        return f"{_with_risk(plan)}{_note(plan)}, over {limit}, against {risk} for {_named(chosen['name'])}"
    if _falls_short(plan):
        return f"{_named(plan['name'])} is unlikely to achieve its objective, and {_with_risk(chosen)}"
    return f"it is worth more than {_named(plan['name'])} for the risk, which is {risk}"


def _falls_short(option: Option) -> bool:
    """Whether it will probably come home without what it set out for. With objectives, one lost is not yet that."""
    if "objectives" in option:
        return 1 - (option["failure"] or 0.0) - option["objectives"]["met"] > 0.5
    return (option["degraded"] or 0.0) > 0.5


def _action(option: Option, *, in_flight: bool) -> str:
    verb = "Divert to" if option["kind"] == "diversion" else "Continue with" if in_flight else "Fly"
    verb = "Keep diverting to" if option.get("diverting") else verb
    action = f"{verb} {option['name']}"
    return (
        "Continue" if action.casefold() == "continue with continue" else "Fly" if action == "Fly continue" else action
    )


def _named(name: str) -> str:
    """A candidate's name as a noun."""
    return "continuing" if name == "continue" else name


def _note(option: Option) -> str:
    return f" ({option['note']})" if "note" in option else ""


def _notes(decision: Decision) -> str:
    """What the senders say stands against the first option that they say it of, as a closing clause."""
    noted = next((option for option in decision["candidates"] if "note" in option), None)
    return f"; for {_named(noted['name'])}, {noted['note']}" if noted else ""


def _cause(decision: Decision, forecasts: Sequence[str]) -> str:
    failed = [each["name"] for each in decision["failed"]]
    parts = [f"{listed(names)} {what}" for names, what in ((failed, "failed"), (forecasts, "as forecast")) if names]
    return f"with {' and '.join(parts)}, " if parts else ""


def listed(names: Sequence[str]) -> str:
    if len(names) > _NAMED:
        return f"{', '.join(names[: _NAMED - 1])} and {len(names) - _NAMED + 1} others"
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def _with_risk(option: Option) -> str:
    return f"{_named(option['name'])} has a risk of {_risk(option)}"


def _risk(option: Option) -> str:
    return ("" if option.get("exact", True) else "at most ") + odds(option["failure"] or 0.0)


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
