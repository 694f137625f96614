"""Tables for what objectives, random durations and uncertain rates add to missions' numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, astuple
from pathlib import Path

from phasewise.mission.results import Interval, MissionRisk, Uncertainty
from phasewise.report.csv_file import Cell, write_csv
from phasewise.report.tables import at_least, print_table, probability

_FIGURES = ("failure", "degraded", "success", "score")

_OBJECTIVE_COLUMNS = ("mission", "count", "needs", "met", "expected_value", "exact", "phase", "task", "value", "earned")
_ERROR_COLUMNS = ("mission", "method", "points", "failure", "degraded", "success", "phases", "objectives")
_UNCERTAINTY_COLUMNS = (
    "mission",
    *(f"{figure}_{point}" for figure in _FIGURES for point in ("mean", "low", "median", "high")),
    *("acceptable", "best", "exact", "duration_error"),
)


def write_tables(folder: Path, risks: Sequence[MissionRisk], spreads: Sequence[Uncertainty]) -> None:
    """Writes the tables of objectives, errors and uncertainty as CSV files, each only if it has a row."""
    tables = {
        "objectives.csv": (_OBJECTIVE_COLUMNS, [row for risk in risks for row in _objective_rows(risk)]),
        "duration_errors.csv": (_ERROR_COLUMNS, [row for risk in risks for row in _error_rows(risk)]),
        "uncertainty.csv": (_UNCERTAINTY_COLUMNS, list(map(_uncertainty_row, spreads))),
    }
    for name, (columns, rows) in tables.items():
        if rows:
            write_csv(folder / name, columns, rows)


def _objective_rows(risk: MissionRisk) -> Iterator[list[Cell]]:
    """One for each valued phase, or one without a phase if there is none."""
    if found := risk.objectives:
        for own in [astuple(each) for each in found.valued] or [(None,) * 4]:
            yield [risk.name, found.count, found.needs, found.met, found.expected_value, found.exact, *own]


def _error_rows(risk: MissionRisk) -> Iterator[list[Cell]]:
    if error := risk.error:
        figures = error.failure, error.degraded, error.success, max(error.phases), error.objectives
        yield [risk.name, error.method, error.points, *figures]


def _uncertainty_row(each: Uncertainty) -> list[Cell]:
    points = (point for figure in _FIGURES for point in astuple(getattr(each, figure)))
    return [each.name, *points, each.acceptable, each.best, each.exact, each.duration_error]


def uncertainty_as_json(each: Uncertainty, samples: int, seed: int, max_risk: float) -> dict[str, object]:
    fields = {key: value for key, value in asdict(each).items() if key != "name"}
    return {"uncertainty": {**fields, "samples": samples, "seed": seed, "max_risk": max_risk}}


def print_objectives(risks: Sequence[MissionRisk]) -> None:
    summary, valued = [], []
    for risk in risks:
        if found := risk.objectives:
            chance = probability if found.exact else at_least
            value = f"{'' if found.exact else '>= '}{found.expected_value:.6g}"
            summary.append([risk.name, f"{found.needs} of {found.count}", chance(found.met), value])
            valued += [[risk.name, str(o.phase), o.task, f"{o.value:g}", chance(o.earned)] for o in found.valued]
    if summary:
        print_table("Objectives", ["mission", "needs", "met", "expected value"], summary)
    if valued:
        print_table("Valued phases", ["mission", "#", "task", "value", "earned"], valued, left=3)


def print_errors(risks: Sequence[MissionRisk]) -> None:
    rows = [
        [risk.name, e.method, f"{e.points:,}", *(f"{x:.1e}" for x in (e.failure, e.degraded, e.success, max(e.phases)))]
        for risk in risks
        if (e := risk.error)
    ]
    if rows:
        headers = ["mission", "method", "points", "failure", "degraded", "success", "any phase"]
        print_table(
            "Estimated errors of the average over random durations (shown above as their means)", headers, rows, left=2
        )


def print_uncertainty(results: Sequence[Uncertainty], samples: int, seed: int, max_risk: float) -> None:
    def points(interval: Interval, form: str) -> list[str]:
        return [format(point, form) for point in (interval.mean, interval.low, interval.median, interval.high)]

    headers = ["mission", "mean", "5%", "median", "95%"]
    print_table(
        f"Failure under uncertain rates ({samples:,} draws, seed {seed})",
        [*headers, f"within {max_risk:g}"],
        ([each.name, *points(each.failure, ".2e"), f"{each.acceptable:.1%}"] for each in results),
    )
    print_table(
        "Score under uncertain rates, and how often each mission comes out best",
        [*headers, "best"],
        ([each.name, *points(each.score, ".5g"), f"{each.best:.1%}"] for each in results),
    )
    if error := max(each.duration_error for each in results):
        print(f"Random durations are averaged in each draw, to a relative error of about {error:.0e}.")
    if not all(each.exact for each in results):
        print("Some diagrams passed --node-limit: their failure is an upper bound, and their score a lower one.")
