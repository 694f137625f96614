"""`phasewise analyze`: the numbers of each mission, phase by phase.

Most fault trees take less time than importing numpy does, so each part of the engine is imported only if it is needed.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from phasewise.cli import HelpGroup, Option
from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT, Effort
from phasewise.errors import InputError
from phasewise.inputs.wording import shown
from phasewise.mission.results import DEFAULT_SAMPLES, MissionRisk, Uncertainty
from phasewise.mission.static import static_risk
from phasewise.model.elements import Model
from phasewise.options import EffortOption, Files, Json, MissionTime, NodeLimit, Ordering, TopGates, library_of
from phasewise.report import realism as realism_report
from phasewise.report import risk as risk_report

if TYPE_CHECKING:
    from phasewise.analyst import Analyst
    from phasewise.importance.measures import MissionImportance

GROUP = HelpGroup.QUANTIFY


def command(
    files: Files,
    mission: Annotated[list[str] | None, Option(metavar="NAME", help="Only this one; may be repeated.")] = None,
    completed: Annotated[int, Option(metavar="K", min=0, help="Given that the first K phases went well.")] = 0,
    importance: Annotated[
        bool, Option("--importance", help="Add what each component, mode and factor contributes.")
    ] = False,
    top: Annotated[int, Option(metavar="N", min=0, help="Rows in an importance table; 0 shows all.")] = 20,
    uncertainty: Annotated[
        bool, Option("--uncertainty", help="Add intervals from the error factors, and how often each is best.")
    ] = False,
    samples: Annotated[
        int | None, Option(metavar="N", help=f"Draws for --uncertainty; {DEFAULT_SAMPLES} by default.")
    ] = None,
    seed: Annotated[int | None, Option(metavar="N", help="For --uncertainty; 0 by default.")] = None,
    max_risk: Annotated[
        float | None,
        Option(metavar="P", help="For --uncertainty, the most acceptable risk; the model's, or 0.001, by default."),
    ] = None,
    loss_cost: Annotated[
        float | None,
        Option(metavar="X", help="For --uncertainty, what losing the vehicle costs; the model's, or 0, by default."),
    ] = None,
    as_json: Json = False,
    csv: Annotated[Path | None, Option(metavar="FOLDER", help="Also write the tables there, as CSV.")] = None,
    mission_time: MissionTime = None,
    top_gates: TopGates = None,
    effort: EffortOption = Effort.QUICK,
    ordering: Ordering = None,
    node_limit: NodeLimit = ANALYSIS_NODE_LIMIT,
) -> None:
    """Compute each mission's chance of failure, degradation and success, phase by phase."""
    if not uncertainty and (samples, seed, max_risk, loss_cost) != (None,) * 4:
        raise InputError("--samples, --seed, --max-risk and --loss-cost apply only with --uncertainty.")
    samples, seed = DEFAULT_SAMPLES if samples is None else samples, seed or 0
    library = library_of(files, mission_time, effort, ordering, node_limit, top_gates)
    names = _mission_names(library.model, mission, files[0])

    @cache
    def analyst() -> "Analyst":
        from phasewise.analyst import Analyst

        return Analyst(library, node_limit=node_limit, effort=effort)

    spreads: dict[str, Uncertainty] = {}
    limit = 0.0
    if uncertainty:
        from phasewise.decision.ranking import DEFAULT_MAX_RISK

        limit = next(each for each in (max_risk, library.model.policy.max_risk, DEFAULT_MAX_RISK) if each is not None)
        # A mission that is named twice must not compete with itself.
        found = analyst().uncertainty(
            dict.fromkeys(names), samples=samples, seed=seed, completed=completed, max_risk=limit, loss_cost=loss_cost
        )
        spreads = {each.name: each for each in found}
    risks = [static_risk(library, name, completed) or analyst().quantify(name, completed=completed) for name in names]
    measured: list[MissionImportance] = []
    if importance:
        from phasewise.importance.analysis import importance_of
        from phasewise.report import importance as importance_report

        measured = [importance_of(library, risk.name, completed=completed, node_limit=node_limit) for risk in risks]
    if csv is not None:
        _write_tables(csv, risks, measured, completed)
        realism_report.write_tables(csv, risks, list(spreads.values()))
    if as_json:
        import json

        documents = [risk_report.risk_as_json(risk) for risk in risks]
        for document, each in zip(documents, measured, strict=False):
            document.update(importance_report.importance_as_json(each))
        for document, name in zip(documents, names if spreads else (), strict=False):
            document.update(realism_report.uncertainty_as_json(spreads[name], samples, seed, limit))
        print(json.dumps({"missions": documents}, indent=2, allow_nan=False))
        return
    risk_report.print_risks(risks, completed)
    if spreads:
        realism_report.print_uncertainty(list(spreads.values()), samples, seed, limit)
    for risk, each in zip(risks, measured, strict=False):
        importance_report.print_importance(each, risk, completed, top)


def _mission_names(model: Model, asked: Sequence[str] | None, file: Path) -> list[str]:
    """The missions that were asked for, or else all."""
    if not model.missions:
        raise InputError(f'{file}: the model has no missions to analyze. Add some under "missions".')
    for name in asked or ():
        if name in model.gates and name not in model.missions and file.suffix.lower() == ".xml":
            raise InputError(f"{file}: the gate {shown(name)} is no mission. Make it one with --top-gate.")
    return list(asked or model.missions)


def _write_tables(
    folder: Path, risks: Sequence[MissionRisk], measured: Sequence["MissionImportance"], completed: int
) -> None:
    from phasewise.report import importance as importance_report
    from phasewise.report.csv_file import write_csv

    rows = [risk_report.mission_row(risk, completed) for risk in risks]
    write_csv(folder / "missions.csv", risk_report.MISSION_COLUMNS, rows)
    rows = [row for risk in risks for row in risk_report.phase_rows(risk)]
    write_csv(folder / "phases.csv", risk_report.PHASE_COLUMNS, rows)
    if measured:
        rows = [row for each in measured for row in importance_report.mission_rows(each)]
        write_csv(folder / "importance.csv", importance_report.MISSION_COLUMNS, rows)
        rows = [row for pair in zip(measured, risks, strict=True) for row in importance_report.phase_rows(*pair)]
        write_csv(folder / "importance_by_phase.csv", importance_report.PHASE_COLUMNS, rows)
