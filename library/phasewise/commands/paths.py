"""`phasewise paths`: Prescott's disjoint paths."""

from typing import Annotated

import typer

from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT, Effort
from phasewise.explain.paths import Paths
from phasewise.explain_options import (
    CsvFile,
    Limit,
    Limited,
    Modules,
    OneMission,
    Phases,
    check_outputs,
    chosen_phases,
    show,
    timeline_of,
)
from phasewise.options import EffortOption, Files, Json, MissionTime, TopGates, library_of
from phasewise.report.explanations import of_paths


def command(
    files: Files,
    mission: OneMission = None,
    phase: Phases = None,
    limit: Limit = 20,
    ordering: Annotated[str, typer.Option(metavar="SCHEME", help="How to order each task's own BDD.")] = "top-down",
    modules: Modules = False,
    as_json: Json = False,
    csv: CsvFile = None,
    mission_time: MissionTime = None,
    top_gates: TopGates = None,
    effort: EffortOption = Effort.QUICK,
    node_limit: Limited = ANALYSIS_NODE_LIMIT,
) -> None:
    """Trace the disjoint paths to each phase's failure through the tasks' BDDs, and simplify them."""
    check_outputs(files, csv)
    timeline = timeline_of(
        library_of(files, mission_time, effort, None, node_limit, top_gates), mission, modules, node_limit
    )
    paths = Paths(timeline, ordering)
    found = [paths.of_phase(number, limit) for number in chosen_phases(timeline, phase)]
    show([of_paths(timeline.mission, each) for each in found], as_json, csv)
