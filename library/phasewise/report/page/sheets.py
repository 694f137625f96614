"""A report's tables as the rows of CSV files."""

from collections.abc import Sequence

from phasewise.report import importance, risk
from phasewise.report.csv_file import Cell
from phasewise.report.explanations import of_curve, of_cut_sets, of_outcomes, of_top_modes
from phasewise.report.listing import as_rows
from phasewise.report.page.study import Study

Sheet = tuple[Sequence[str], Sequence[Sequence[Cell]]]


def sheets(study: Study) -> dict[str, Sheet]:
    """The report's tables, by the names of their files. A table without rows has no file."""
    missions = study.missions
    measured = [(each.importance.value, each.risk) for each in missions if each.importance.value]
    curves = [of_curve(m.mission, m.curve.value, m.shortcuts.value or {}) for m in missions if m.curve.value]
    outcomes = [of_outcomes(m.mission, m.consequences.value) for m in missions if m.consequences.value]
    header, rows = as_rows([listing for listings in outcomes for listing in listings])
    facts = header.index("rank") if header else 0
    found: dict[str, Sheet] = {
        "missions.csv": (risk.MISSION_COLUMNS, [risk.mission_row(each.risk, 0) for each in missions]),
        "phases.csv": (risk.PHASE_COLUMNS, [row for each in missions for row in risk.phase_rows(each.risk)]),
        "curve.csv": as_rows(curves),
        "importance.csv": (
            importance.MISSION_COLUMNS,
            [row for measures, _ in measured for row in importance.mission_rows(measures)],
        ),
        "importance_by_phase.csv": (
            importance.PHASE_COLUMNS,
            [row for measures, figures in measured for row in importance.phase_rows(measures, figures)],
        ),
        "modes.csv": as_rows(
            [of_top_modes(m.mission, m.modes.value, working=study.working) for m in missions if m.modes.value]
        ),
        "consequences.csv": (header[:facts], [row[:facts] for row in rows]),
        "cut_sets.csv": as_rows([of_cut_sets(tree.cut_sets.value) for tree in study.trees if tree.cut_sets.value]),
    }
    return {name: sheet for name, sheet in found.items() if sheet[1]}
