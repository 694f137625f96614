"""`phasewise curve`: risk over time."""

from typing import Annotated

import typer

from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT, Effort
from phasewise.explain.curve import curve_of, shortcut_curves
from phasewise.explain.timeline import Timeline, opened
from phasewise.explain_options import (
    CsvFile,
    Limited,
    OneMission,
    check_outputs,
    show,
    timeline_of,
)
from phasewise.options import EffortOption, Files, Json, MissionTime, TopGates, library_of
from phasewise.report.explanations import of_curve


def command(
    files: Files,
    mission: OneMission = None,
    steps: Annotated[int, typer.Option(metavar="N", min=1, max=10_000, help="Points within each phase.")] = 4,
    shortcuts: Annotated[bool, typer.Option("--shortcuts", help="Add the usual approximations.")] = False,
    as_json: Json = False,
    csv: CsvFile = None,
    mission_time: MissionTime = None,
    top_gates: TopGates = None,
    effort: EffortOption = Effort.QUICK,
    node_limit: Limited = ANALYSIS_NODE_LIMIT,
) -> None:
    """Show how a mission's risk grows with time, and the latent jump at each change of phase."""
    check_outputs(files, csv)
    library = library_of(files, mission_time, effort, None, node_limit, top_gates)
    timeline = timeline_of(library, mission, True, node_limit)
    curve = curve_of(timeline, steps, effort)
    singly = Timeline(opened(library, node_limit), timeline.mission, node_limit) if shortcuts else None
    others = shortcut_curves(timeline, singly, steps) if singly else {}
    show([of_curve(timeline.mission, curve, others)], as_json, csv)
