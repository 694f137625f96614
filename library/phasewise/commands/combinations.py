"""`phasewise combinations`: Somani and Trivedi's phase failure combinations."""

from dataclasses import replace
from math import fsum

from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT, Effort
from phasewise.explain.modes import Modes
from phasewise.explain_options import (
    CsvFile,
    Limit,
    Limited,
    Modules,
    OneMission,
    Working,
    check_outputs,
    show,
    timeline_of,
)
from phasewise.options import EffortOption, Files, Json, MissionTime, TopGates, library_of
from phasewise.report.explanations import of_causes
from phasewise.report.tables import probability


def command(
    files: Files,
    mission: OneMission = None,
    limit: Limit = 5,
    working: Working = None,
    modules: Modules = False,
    as_json: Json = False,
    csv: CsvFile = None,
    mission_time: MissionTime = None,
    top_gates: TopGates = None,
    effort: EffortOption = Effort.QUICK,
    node_limit: Limited = ANALYSIS_NODE_LIMIT,
) -> None:
    """Split a mission's risk by the last phase whose tree is met: its phase failure combinations."""
    check_outputs(files, csv)
    timeline = timeline_of(
        library_of(files, mission_time, effort, None, node_limit, top_gates), mission, modules, node_limit
    )
    modes = Modes(timeline, working=working)
    found = modes.combinations(limit)
    *others, last = [of_causes(timeline.mission, causes, working=modes.working) for causes in found]
    total = f"The phases add up to the mission's failure, {probability(min(fsum(c.probability for c in found), 1.0))}."
    show([*others, replace(last, notes=[*last.notes, total])], as_json, csv)
