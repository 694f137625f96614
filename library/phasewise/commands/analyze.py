"""`phasewise analyze`: the numbers of each mission, phase by phase."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from phasewise.decision.ranking import DEFAULT_MAX_RISK
from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT, Effort
from phasewise.errors import InputError
from phasewise.importance.analysis import importance_of
from phasewise.importance.measures import MissionImportance
from phasewise.mission.analysis import Analyst
from phasewise.mission.results import DEFAULT_SAMPLES, MissionRisk, Uncertainty
from phasewise.options import EffortOption, Files, Json, MissionTime, NodeLimit, Ordering, library_of
from phasewise.report import importance as importance_report
from phasewise.report import realism as realism_report
from phasewise.report import risk as risk_report
from phasewise.report.csv_file import write_csv


def command(
    files: Files,
    mission: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this one; may be repeated.")] = None,
    completed: Annotated[int, typer.Option(metavar="K", min=0, help="Given that the first K phases went well.")] = 0,
    importance: Annotated[
        bool, typer.Option("--importance", help="Add what each component, mode and factor contributes.")
    ] = False,
    top: Annotated[int, typer.Option(metavar="N", min=0, help="Rows in an importance table; 0 shows all.")] = 20,
    uncertainty: Annotated[
        bool, typer.Option("--uncertainty", help="Add intervals from the error factors, and how often each is best.")
    ] = False,
    samples: Annotated[
        int | None, typer.Option(metavar="N", help=f"Draws for --uncertainty; {DEFAULT_SAMPLES} by default.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="For --uncertainty; 0 by default.")] = None,
    max_risk: Annotated[
        float | None,
        typer.Option(metavar="P", help=f"For --uncertainty, the most acceptable risk; {DEFAULT_MAX_RISK} by default."),
    ] = None,
    as_json: Json = False,
    csv: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Also write the tables there, as CSV.")] = None,
    mission_time: MissionTime = None,
    effort: EffortOption = Effort.QUICK,
    ordering: Ordering = None,
    node_limit: NodeLimit = ANALYSIS_NODE_LIMIT,
) -> None:
    """Compute each mission's chance of failure, degradation and success, phase by phase."""
    if not uncertainty and (samples, seed, max_risk) != (None, None, None):
        raise InputError("--samples, --seed and --max-risk apply only with --uncertainty.")
    samples, seed = DEFAULT_SAMPLES if samples is None else samples, seed or 0
    max_risk = DEFAULT_MAX_RISK if max_risk is None else max_risk
    library = library_of(files, mission_time, effort, ordering, node_limit)
    if not library.model.missions:
        raise InputError(f'{files[0]}: the model has no missions to analyze. Add some under "missions".')
    analyst = Analyst(library, node_limit=node_limit, effort=effort)
    names = list(mission or library.model.missions)
    spreads: dict[str, Uncertainty] = {}
    if uncertainty:
        # A mission that is named twice must not compete with itself.
        found = analyst.uncertainty(
            dict.fromkeys(names), samples=samples, seed=seed, completed=completed, max_risk=max_risk
        )
        spreads = {each.name: each for each in found}
    risks = [analyst.quantify(name, completed=completed) for name in names]
    measured = [
        importance_of(library, risk.name, completed=completed, node_limit=node_limit) for risk in risks if importance
    ]
    if csv is not None:
        _write_tables(csv, risks, measured, completed)
        realism_report.write_tables(csv, risks, list(spreads.values()))
    if as_json:
        documents = [risk_report.risk_as_json(risk) for risk in risks]
        for document, each in zip(documents, measured, strict=False):
            document.update(importance_report.importance_as_json(each))
        for document, name in zip(documents, names if spreads else (), strict=False):
            document.update(realism_report.uncertainty_as_json(spreads[name], samples, seed, max_risk))
        print(json.dumps({"missions": documents}, indent=2, allow_nan=False))
        return
    risk_report.print_risks(risks, completed)
    if spreads:
        realism_report.print_uncertainty(list(spreads.values()), samples, seed, max_risk)
    for risk, each in zip(risks, measured, strict=False):
        importance_report.print_importance(each, risk, completed, top)


def _write_tables(
    folder: Path, risks: Sequence[MissionRisk], measured: Sequence[MissionImportance], completed: int
) -> None:
    rows = [risk_report.mission_row(risk, completed) for risk in risks]
    write_csv(folder / "missions.csv", risk_report.MISSION_COLUMNS, rows)
    rows = [row for risk in risks for row in risk_report.phase_rows(risk)]
    write_csv(folder / "phases.csv", risk_report.PHASE_COLUMNS, rows)
    if measured:
        rows = [row for each in measured for row in importance_report.mission_rows(each)]
        write_csv(folder / "importance.csv", importance_report.MISSION_COLUMNS, rows)
        rows = [row for pair in zip(measured, risks, strict=True) for row in importance_report.phase_rows(*pair)]
        write_csv(folder / "importance_by_phase.csv", importance_report.PHASE_COLUMNS, rows)
