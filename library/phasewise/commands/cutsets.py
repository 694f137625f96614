"""`phasewise cutsets`: the minimal cut sets of each task."""

from typing import Annotated

import typer

from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT, Effort
from phasewise.explain.cut_sets import cut_sets
from phasewise.explain.timeline import opened
from phasewise.explain_options import (
    CsvFile,
    Limit,
    Limited,
    Modules,
    check_outputs,
    one_mission,
    show,
    warn_of_means,
)
from phasewise.options import EffortOption, Files, Json, MissionTime, TopGates, library_of
from phasewise.report.explanations import of_cut_sets


def command(
    files: Files,
    task: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this one; may be repeated.")] = None,
    mission: Annotated[str | None, typer.Option(metavar="NAME", help="Weigh them in this mission.")] = None,
    limit: Limit = 10,
    modules: Modules = False,
    as_json: Json = False,
    csv: CsvFile = None,
    mission_time: MissionTime = None,
    top_gates: TopGates = None,
    effort: EffortOption = Effort.QUICK,
    node_limit: Limited = ANALYSIS_NODE_LIMIT,
) -> None:
    """Count each task's minimal cut sets, and list the most likely."""
    check_outputs(files, csv)
    library = library_of(files, mission_time, effort, None, node_limit, top_gates)
    library = library if modules else opened(library, node_limit)
    flight = None if mission is None else one_mission(library.model, mission)
    tasks = dict.fromkeys(task or ([phase.task for phase in flight.phases] if flight else library.model.tasks))
    found = [
        cut_sets(library, name, minor=minor, mission=flight, limit=limit, node_limit=node_limit)
        for name in tasks
        for minor in ((False, True) if name in library.degrades else (False,))
    ]
    for name in dict.fromkeys(each.mission for each in found if each.mission):
        warn_of_means(library.model.missions[name])
    show([of_cut_sets(each) for each in found], as_json, csv)
