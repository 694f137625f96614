"""`phasewise modes`: the failure modes of each phase."""

from typing import Annotated

import typer

from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT, Effort
from phasewise.errors import InputError
from phasewise.explain.modes import Modes
from phasewise.explain_options import (
    CsvFile,
    Limit,
    Limited,
    Modules,
    OneMission,
    Phases,
    Working,
    check_outputs,
    chosen_phases,
    show,
    timeline_of,
)
from phasewise.options import EffortOption, Files, Json, MissionTime, TopGates, library_of
from phasewise.report.explanations import of_causes, of_top_modes


def command(
    files: Files,
    mission: OneMission = None,
    phase: Phases = None,
    overall: Annotated[bool, typer.Option("--overall", help="One list for all phases together.")] = False,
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
    """List each phase's failure modes, on transition and in phase, most likely first."""
    check_outputs(files, csv)
    if overall and phase:
        raise InputError("--overall covers all phases, so it takes no --phase.")
    timeline = timeline_of(
        library_of(files, mission_time, effort, None, node_limit, top_gates), mission, modules, node_limit
    )
    modes = Modes(timeline, working=working)
    if overall:
        listings = [of_top_modes(timeline.mission, modes.of_mission(limit), working=modes.working)]
    else:
        found = [causes for number in chosen_phases(timeline, phase) for causes in modes.of_phase(number, limit)]
        listings = [of_causes(timeline.mission, causes, working=modes.working) for causes in found]
    show(listings, as_json, csv)
