"""The demo's view of a flight: the options, ranked, and the story so far."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.table import Column, Table
from rich.text import Text

from phasewise.report.text import printable
from phasewise_sim.advice import ReceivedDecision, ReceivedLeg, ReceivedOption
from phasewise_sim.live.flight import FlightObserver, clock_face

_BAR = 10
_DECADES = 5
_STORY_LINES = 7


@contextmanager
def screen(console: Console) -> Iterator[FlightObserver]:
    """Yields an observer that redraws one picture in a terminal, or else prints the story and each marked change."""
    story: deque[str] = deque(maxlen=_STORY_LINES)
    latest: list[Group] = []
    ranking: list[object] = []
    printed: dict[str, float] = {}

    def picture() -> Group:
        return Group(*latest, *(Text(line, style="dim") for line in list(story)))

    def print_if_changed(advice: ReceivedDecision, time: float) -> None:
        now = [
            advice.recommended,
            advice.plan and advice.plan.divert_to,
            *((option.name, option.acceptable) for option in _ranked(advice)),
        ]
        risks = {option.name: option.failure or 0.0 for option in advice.candidates}
        if advice.complete and (now != ranking or any(risk > 2 * printed[name] for name, risk in risks.items())):
            ranking[:] = now
            printed.update(risks)
            console.print(Text(), _options(advice, time))

    def replace_table(advice: ReceivedDecision, time: float) -> None:
        latest[:] = [_options(advice, time)]

    if console.is_terminal and not console.is_dumb_terminal:
        with Live(console=console, get_renderable=picture, refresh_per_second=8):
            yield FlightObserver(lambda line: story.append(printable(line)), replace_table)
    else:
        yield FlightObserver(lambda line: console.print(Text(printable(line)), soft_wrap=True), print_if_changed)


def _ranked(advice: ReceivedDecision) -> list[ReceivedOption]:
    """Returns the options in the daemon's order: the acceptable ones by score, then the others by risk."""

    def rank(option: ReceivedOption) -> tuple[bool, float, float]:
        risk = math.inf if option.failure is None else option.failure
        return not option.acceptable, -(option.score or 0) if option.acceptable else 0, risk

    return sorted(advice.candidates, key=rank)


def _later_diversion(advice: ReceivedDecision) -> ReceivedOption | None:
    """Returns the plan as an option, if it is to fly on and divert later. Its phases are those before the turn."""
    plan = advice.plan
    if not (plan and plan.route and plan.divert_to):
        return None
    return ReceivedOption(
        name=f"{plan.route}, then {plan.divert_to}",
        value=0.0,
        failure=plan.failure,
        acceptable=None if plan.failure is None else plan.failure <= (advice.max_risk or 0.0),
        phases=[ReceivedLeg(task=plan.route, duration=plan.divert_in or 0.0)],
    )


def _options(advice: ReceivedDecision, time: float) -> Group:
    right = [Column(header, justify="right", no_wrap=True) for header in ("Value", "To fly", "Risk")]
    marks = Column(no_wrap=True), Column(no_wrap=True)
    table = Table("", "Option", *right, *marks, box=box.SIMPLE_HEAD, show_edge=False, collapse_padding=True)
    later = _later_diversion(advice)
    for option in ([later] if later else []) + _ranked(advice):
        chosen = option is later if later else option.name == advice.recommended
        colour = "dim" if option.failure is None else "green" if option.acceptable else "red"
        table.add_row(
            ">" if chosen else "",
            Text(printable(option.name)),
            "" if option is later else f"{option.value:g}",
            f"{max(round(sum(leg.duration for leg in option.phases) / 60), 1)} min{' +' * (option is later)}",
            Text("pending" if option.failure is None else f"{option.failure:.1e}", colour),
            Text("#" * _bar_length(option.failure or 0), colour),
            Text("over the limit" if option.acceptable is False else "", colour),
            style="bold" if chosen else "",
        )
    heading = f"{clock_face(time)}  flying {advice.task}, risk limit {advice.max_risk or 0:g}"
    if advice.failed:
        heading += f", failed: {', '.join(part.name for part in advice.failed)}"
    style = "bold green" if advice.status == "ok" else "bold yellow"
    warnings = [Text(printable(f"Warning: {warning}"), "yellow") for warning in advice.warnings]
    return Group(Text(printable(heading), "bold"), table, Text(printable(advice.reason), style), *warnings, Text())


def _bar_length(risk: float) -> int:
    return max(round(_BAR * (1 + math.log10(risk) / _DECADES)), 1) if risk > 0 else 0
