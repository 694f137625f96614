"""Missions' numbers as JSON, as tables, and as rows for CSV."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from phasewise.mission.results import MissionRisk
from phasewise.report.csv_file import Cell
from phasewise.report.realism import print_errors, print_objectives
from phasewise.report.tables import at_least, at_most, duration, print_table, probability

MISSION_COLUMNS = ("mission", "completed", "failure", "degraded", "success", "exact", "failure_lower")
PHASE_COLUMNS = ("mission", "phase", "task", "duration_s", "transition", "in_phase", "failure", "exact")


def risk_as_json(risk: MissionRisk) -> dict[str, object]:
    return {key: value for key, value in asdict(risk).items() if value is not None}


def mission_row(risk: MissionRisk, completed: int) -> list[Cell]:
    return [risk.name, completed, risk.failure, risk.degraded, risk.success, risk.exact, risk.failure_lower]


def phase_rows(risk: MissionRisk) -> Iterator[list[Cell]]:
    for number, phase in enumerate(risk.phases, 1):
        yield [
            risk.name,
            number,
            phase.task,
            phase.duration,
            phase.transition,
            phase.in_phase,
            phase.failure,
            risk.exact,
        ]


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
    print_objectives(risks)
    print_errors(risks)


def _summary(risk: MissionRisk) -> list[str]:
    if risk.failure_lower is None:
        return [risk.name, *map(probability, (risk.failure, risk.degraded, risk.success))]
    failure = f"{at_least(risk.failure_lower)}, {at_most(risk.failure)}"
    return [risk.name, failure, f"about {probability(risk.degraded)}", at_least(risk.success)]
