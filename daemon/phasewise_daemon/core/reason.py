"""The `reason` of a decision, in words for a pilot: the action, then why, then what the monitors saw."""

from collections.abc import Sequence
from typing import NamedTuple

from phasewise.report.text import printable
from phasewise_daemon.core.choice import AdviceChange
from phasewise_daemon.core.decision import Decision, Option, Plan
from phasewise_daemon.core.wording import listed, odds, span


class _Phrases(NamedTuple):
    """How to say of a candidate: begin it, carry on with it, and name it."""

    begin: str
    carry_on: str
    noun: str


# These names are orders already.
_PHRASES = {
    "continue": _Phrases("Continue", "Continue", "continuing"),
    "return_home": _Phrases("Return home", "Keep returning home", "returning home"),
    "land_here": _Phrases("Land here", "Keep landing", "landing here"),
}


def reason_of(decision: Decision, forecasts: Sequence[str], change: AdviceChange | None) -> str:
    """The advice and its cause. `forecasts` names the factors that are reported far worse than the model has them."""
    # The oldest failure is most often the cause of the others, and the newest is the news.
    seen = [each["evidence"].rstrip(".") for each in reversed(decision["failed"]) if "evidence" in each]
    sentences = [_Reason(decision, forecasts).text(None if seen else change), *dict.fromkeys(seen[:1] + seen[-1:])]
    return printable(" ".join(f"{_capitalised(sentence)}." for sentence in sentences))


class _Reason:
    """The sentences that one decision can have, without their full stops."""

    def __init__(self, decision: Decision, forecasts: Sequence[str]) -> None:
        self._decision = decision
        self._options = {option["name"]: option for option in decision["candidates"]}
        self._in_flight = decision["task"] is not None
        self._limit = f"the limit of {odds(decision['max_risk'])}"
        self._no_option = "no option worked out so far" if decision["pending"] else "no option"
        failed = [each["name"] for each in decision["failed"] if "evidence" not in each]
        causes = [
            f"{listed(names)} {what}" for names, what in ((failed, "failed"), (forecasts, "as reported")) if names
        ]
        self._cause = f"with {' and '.join(causes)}, " if causes else ""

    def text(self, change: AdviceChange | None) -> str:
        decision, options = self._decision, self._options
        if not options:
            if self._in_flight:
                return f"Fly on your own judgement: no option is known during the {decision['task']}"
            return "Plan a route: none is known from the ground"
        if decision["recommended"] is None:
            if decision["pending"]:
                return "Stand by: the options' risks are still being worked out"
            return f"Choose for yourself: the flight has left its routes, and every diversion is over {self._limit}"
        chosen = options[decision["recommended"]]
        if not self._in_flight and chosen["acceptable"] and _falls_short(chosen):
            return f"Stay on the ground: {self._cause}the flight is unlikely to achieve its objective{_note(chosen)}"
        if (plan := decision.get("plan")) and plan["after"] is not None:
            return self._of_plan(plan, chosen)
        if chosen["failure"] is None or (
            decision["pending"] and not any("pending" in each for each in options.values())
        ):
            return f"Stand by: {_noun(chosen)} stays recommended while the risks are worked out again"
        best = options[decision["best"] or chosen["name"]]
        story = self._story(change, chosen) if change and best is chosen else None
        if not self._in_flight and not best["acceptable"]:
            if story:
                return f"Stay on the ground: {story}, and {self._no_option} is within {self._limit}"
            return f"Stay on the ground: {self._cause}{self._no_option} is within {self._limit}; {_verdict(best)}"
        if best is not chosen:
            over = "" if chosen["acceptable"] else f", over {self._limit}"
            return f"No change yet: {_verdict(chosen)}{over}, and {_noun(best)} may be better"
        return self._of_best(chosen, story)

    def _of_best(self, chosen: Option, story: str | None) -> str:
        if chosen["failure"] == 1:
            lead = f"{story}, and " if story else self._cause
            return f"Prepare for the loss of the aircraft: {lead}{self._no_option} can succeed"
        action, over = self._action(chosen), f"{self._no_option} is within {self._limit}"
        if story:
            return f"{action}: {story}" + ("" if chosen["acceptable"] else f", and {over}")
        given_up = self._given_up(chosen)
        if chosen["acceptable"]:
            if given_up:
                return f"{action}: {self._cause}{given_up}, and {_noun(chosen)} has a risk of {_risk(chosen)}"
            return f"{action}: {self._cause}its risk is {_risk(chosen)}, within {self._limit}"
        lowest = min(option["failure"] for option in self._options.values() if option["failure"] is not None)
        safer = "clearly safer" if lowest < (chosen["failure"] or 0.0) * (1 - 1e-9) else "safer"
        lead = f"{given_up}. The" if given_up else "its"
        risk = f"{_risk(chosen)}{_note(chosen)}, over {self._limit}"
        return f"{action}: {self._cause}{lead} risk is {risk}, but {self._no_option} is {safer}"

    def _given_up(self, chosen: Option) -> str | None:
        """What stands against the route that is given up for the chosen option, if there is one."""
        routes = [each for each in self._options.values() if each["kind"] == "route" and each["failure"] is not None]
        route = max(routes, key=lambda option: (option["value"], option is chosen), default=chosen)
        if route is chosen or (chosen["kind"] == "route" and route["value"] <= chosen["value"]):
            return None
        if not route["acceptable"]:
            return _verdict(route)
        if _falls_short(route) and not _is_diverting(route):
            return f"{_noun(route)} is unlikely to achieve its objective{_note(route)}"
        return (
            f"{_noun(route)} is not worth {'it' + _note(route) if 'note' in route else 'its risk of ' + _risk(route)}"
        )

    def _story(self, change: AdviceChange, chosen: Option) -> str | None:
        """What was heard when the advice changed, and what that did to the option that was advised before."""
        was = self._options.get(change.was or "")
        if not (change.cause and change.to == chosen["name"] and was and was["failure"] is not None):
            return None
        shift = next(shift for shift in change.shifts if shift.name == change.was)
        before = None if shift.before is None else _odds(shift.before, exact=shift.exact)
        move = "left the risk of {} at" if before in (None, _risk(was)) else f"took the risk of {{}} from {before} to"
        over = f", over {self._limit}" if not was["acceptable"] and was["failure"] < 1 else ""
        story = f"{change.cause}, which {move.format(_noun(was))} {_risk(was)}{_note(was)}{over}"
        story += f", against {_risk(chosen)} for {_noun(chosen)}"
        if chosen["acceptable"] and _falls_short(was) and not _is_diverting(was):
            story += f", and {_noun(was)} is unlikely to achieve its objective"
        return story

    def _of_plan(self, plan: Plan, chosen: Option) -> str:
        """The reason for a later diversion, set against flying the whole route."""
        route, diversion = self._options[plan["route"] or ""], plan["divert_to"] or ""
        tasks = [leg["task"] for leg in route["phases"][: (plan["after"] or 0) + 1]]
        last = f"{tasks[-1]} after the {tasks[-2]}" if tasks[-1] in tasks[:-2] else tasks[-1]
        divert = _PHRASES[diversion].begin.lower() if diversion in _PHRASES else f"divert to {diversion}"
        action = f"the {last} ({span(plan['in'] or 0.0)}), then {divert}"
        action = f"Finish {action}" if self._in_flight else f"Fly only to the end of {action}"
        if chosen is not route:
            action = f"{_capitalised(divert)}: the {last} is as good as finished"
        if plan["failure"] is None or route["failure"] is None:
            return f"{action}. The risk is being worked out again"
        risk, is_over = (
            _odds(plan["failure"], exact=plan.get("exact", True)),
            plan["failure"] > self._decision["max_risk"],
        )
        if is_over and not self._in_flight:
            return (
                f"Stay on the ground: {self._cause}no option is within {self._limit}; the safest has a risk of {risk}"
            )
        over, whole = f", over {self._limit}" if is_over else "", f"all the way{_note(route)}"
        against = f"; it cannot go {whole}" if route["failure"] == 1 else f", against {_risk(route)} for going {whole}"
        return f"{action}. {_capitalised(f'{self._cause}the risk is {risk}{over}{against}')}"

    def _action(self, option: Option) -> str:
        name, is_route = option["name"], option["kind"] == "route"
        if not self._in_flight and name == "continue":
            return "Check before flight" if self._decision["failed"] else "Fit to fly"
        if not self._in_flight:
            return f"Fly {name}"
        if name in _PHRASES:
            return _PHRASES[name].carry_on if is_route else _PHRASES[name].begin
        return (
            f"{'Keep diverting to' if 'diverting' in option else 'Continue with' if is_route else 'Divert to'} {name}"
        )


def _verdict(option: Option) -> str:
    if option["failure"] == 1:
        return f"{_noun(option)} cannot be completed{_note(option)}"
    return f"{_noun(option)} has a risk of {_risk(option)}{_note(option)}"


def _falls_short(option: Option) -> bool:
    """Whether it will probably come home without what it set out for. With objectives, one lost is not yet that."""
    if "objectives" in option:
        return 1 - (option["failure"] or 0.0) - option["objectives"]["met"] > 0.5
    return (option["degraded"] or 0.0) > 0.5


def _is_diverting(option: Option) -> bool:
    return option["kind"] == "diversion" or "diverting" in option or option["name"] in ("return_home", "land_here")


def _noun(option: Option) -> str:
    return _PHRASES[option["name"]].noun if option["name"] in _PHRASES else option["name"]


def _note(option: Option) -> str:
    return f" ({option['note']})" if "note" in option else ""


def _risk(option: Option) -> str:
    return _odds(option["failure"] or 0.0, exact=option.get("exact", True))


def _odds(risk: float, *, exact: bool) -> str:
    return ("" if exact else "at most ") + odds(risk)


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
