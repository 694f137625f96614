"""`phasewise analyze`: the numbers of each mission, phase by phase."""

import json
from typing import Annotated

import typer

from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT, Effort
from phasewise.errors import InputError
from phasewise.mission.analysis import Analyst
from phasewise.options import EffortOption, Files, Json, MissionTime, NodeLimit, Ordering, library_of
from phasewise.report.risk import print_risks, risk_as_json


def command(
    files: Files,
    mission: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this one; may be repeated.")] = None,
    completed: Annotated[int, typer.Option(metavar="K", min=0, help="Given that the first K phases went well.")] = 0,
    as_json: Json = False,
    mission_time: MissionTime = None,
    effort: EffortOption = Effort.QUICK,
    ordering: Ordering = None,
    node_limit: NodeLimit = ANALYSIS_NODE_LIMIT,
) -> None:
    """Compute each mission's chance of failure, degradation and success, phase by phase."""
    library = library_of(files, mission_time, effort, ordering, node_limit)
    if not library.model.missions:
        raise InputError(f'{files[0]}: the model has no missions to analyze. Add some under "missions".')
    analyst = Analyst(library, node_limit=node_limit, effort=effort)
    risks = [analyst.quantify(name, completed=completed) for name in mission or library.model.missions]
    if as_json:
        print(json.dumps({"missions": [risk_as_json(risk) for risk in risks]}, indent=2, allow_nan=False))
    else:
        print_risks(risks, completed)
