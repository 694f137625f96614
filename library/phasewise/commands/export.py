"""`phasewise export`: a mission as one ordinary Open-PSA fault tree."""

from pathlib import Path
from typing import Annotated

from phasewise.cli import HelpGroup, Option
from phasewise.explain_options import OneMission, check_outputs, one_mission, write_text
from phasewise.formats.open_psa.writer import ExportedOutcome, mission_as_mef
from phasewise.loading import load_model
from phasewise.options import Files, MissionTime, TopGates, seconds_of

GROUP = HelpGroup.FILES


def command(
    files: Files,
    mission: OneMission = None,
    output: Annotated[Path | None, Option("--output", "-o", help="Standard output if left out.")] = None,
    outcome: Annotated[ExportedOutcome, Option(help="What the top gate stands for.")] = ExportedOutcome.FAILURE,
    mission_time: MissionTime = None,
    top_gates: TopGates = None,
) -> None:
    """Write a mission as one Open-PSA fault tree, so that another tool can check its risk."""
    check_outputs(files, output)
    model = load_model(files, seconds_of(mission_time), top_gates)
    text = mission_as_mef(model, one_mission(model, mission), outcome)
    if output is None:
        print(text, end="")
    else:
        write_text(output, text)
