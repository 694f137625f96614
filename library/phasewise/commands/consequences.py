"""`phasewise consequences`: a mission's cause-consequence diagram."""

from typing import Annotated

import typer

from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT, Effort
from phasewise.errors import InputError
from phasewise.explain.consequences import DEFAULT_SCHEME, box_counts, cause_consequence
from phasewise.explain_options import (
    CsvFile,
    Limit,
    Limited,
    Modules,
    OneMission,
    PictureFile,
    check_outputs,
    check_picture,
    show,
    timeline_of,
    write_picture,
)
from phasewise.options import EffortOption, Files, Json, MissionTime, TopGates, library_of
from phasewise.report.explanations import of_box_counts, of_outcomes
from phasewise.report.pictures.consequences import consequence_picture
from phasewise.report.pictures.text import as_text


def command(
    files: Files,
    mission: OneMission = None,
    output: PictureFile = None,
    method: Annotated[int, typer.Option(min=1, max=2, help="1 adds box after box; 2 extracts shared events.")] = 2,
    ordering: Annotated[str, typer.Option(metavar="SCHEME", help="How to order the events.")] = DEFAULT_SCHEME,
    order: Annotated[str, typer.Option(metavar="EVENTS", help='Ask about these first: "A[1], B[1], B[2]".')] = "",
    whole_mission: Annotated[bool, typer.Option("--whole-mission", help="Do not tell failed phases apart.")] = False,
    compare_orderings: Annotated[bool, typer.Option("--compare-orderings", help="Count boxes by scheme.")] = False,
    max_boxes: Annotated[int, typer.Option(min=1, max=2_000, help="Prune past this many decision boxes.")] = 40,
    limit: Limit = 3,
    modules: Modules = False,
    as_json: Json = False,
    csv: CsvFile = None,
    mission_time: MissionTime = None,
    top_gates: TopGates = None,
    effort: EffortOption = Effort.QUICK,
    node_limit: Limited = ANALYSIS_NODE_LIMIT,
) -> None:
    """Draw a mission's cause-consequence diagram, and list the causes of each outcome."""
    check_outputs(files, output, csv)
    check_picture(output)
    if compare_orderings and (output or order or whole_mission or ordering != DEFAULT_SCHEME):
        raise InputError(
            "--compare-orderings tries every order, and takes no -o, --order, --ordering or --whole-mission."
        )
    timeline = timeline_of(
        library_of(files, mission_time, effort, None, node_limit, top_gates), mission, modules, node_limit
    )
    if compare_orderings:
        show([of_box_counts(timeline.mission, box_counts(timeline, method))], as_json, csv)
        return
    first = [name.strip() for name in order.split(",") if name.strip()]
    diagram = cause_consequence(
        timeline,
        method=method,
        scheme=ordering,
        first=first,
        by_phase=not whole_mission,
        limit=limit,
        most_drawn=max_boxes,
    )
    picture = consequence_picture(timeline.mission.name, diagram)
    if output is not None:
        write_picture(output, picture)
    elif not as_json:
        print(as_text(picture))
    show(of_outcomes(timeline.mission, diagram), as_json, csv)
