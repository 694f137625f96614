"""Missions' numbers as JSON and as tables."""

from collections.abc import Sequence
from dataclasses import asdict

from phasewise.mission.analysis import MissionRisk
from phasewise.report.tables import at_least, at_most, duration, print_table, probability


def risk_as_json(risk: MissionRisk) -> dict[str, object]:
    document = asdict(risk)
    if risk.exact:
        del document["failure_lower"]
    return document


def print_risks(risks: Sequence[MissionRisk], completed: int) -> None:
    for risk in risks:
        shown = probability if risk.exact else at_most
        rows = [
            [str(number), phase.task, duration(phase.duration)]
            + (
                ["flown"] * 3
                if number <= completed
                else [*map(shown, (phase.transition, phase.in_phase, phase.failure))]
            )
            for number, phase in enumerate(risk.phases, 1)
        ]
        print_table(risk.name, ["#", "task", "duration", "transition", "in phase", "failure"], rows, left=2)
    given = (
        f", given that phases 1 to {completed} did not fail" if completed > 1 else ", given that phase 1 did not fail"
    )
    print_table(
        f"Missions{given if completed else ''}", ["mission", "failure", "degraded", "success"], map(_summary, risks)
    )
    if not all(risk.exact for risk in risks):
        print(
            "Figures with <= or >= are bounds: the diagram passed --node-limit. Raise it, or --effort, to tighten them."
        )


def _summary(risk: MissionRisk) -> list[str]:
    if risk.failure_lower is None:
        return [risk.name, *map(probability, (risk.failure, risk.degraded, risk.success))]
    failure = f"{at_least(risk.failure_lower)}, {at_most(risk.failure)}"
    return [risk.name, failure, f"about {probability(risk.degraded)}", at_least(risk.success)]
