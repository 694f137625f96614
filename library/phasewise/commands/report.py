"""`phasewise report`: one page to hand to a reviewer."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from phasewise.cli import needs_extra
from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT, Effort
from phasewise.explain_options import Limit, check_outputs, one_mission, write_text
from phasewise.options import EffortOption, Files, MissionTime, NodeLimit, library_of, progress_bar
from phasewise.report.csv_file import write_csv
from phasewise.report.text import printable


def command(
    files: Files,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The page.")] = Path("report.html"),
    mission: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this one; may be repeated.")] = None,
    shortcuts: Annotated[bool, typer.Option("--shortcuts", help="Add the usual approximations.")] = False,
    limit: Limit = 10,
    csv: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Also write the tables there, as CSV.")] = None,
    mission_time: MissionTime = None,
    effort: EffortOption = Effort.QUICK,
    node_limit: NodeLimit = ANALYSIS_NODE_LIMIT,
) -> None:
    """Write one self-contained HTML page: missions compared, risk over time, importance, failure modes, diagrams."""
    with needs_extra("report"):
        from phasewise.report.page.html import render
    from phasewise.report.page.sheets import sheets
    from phasewise.report.page.study import Scope, study

    check_outputs(files, output)
    library = library_of(files, mission_time, effort, None, node_limit)
    names = dict.fromkeys(mission or library.model.missions)
    missions = [one_mission(library.model, name) for name in names] or [one_mission(library.model, None)]
    with progress_bar("Analysing") as progress:
        found = study(library, Scope(missions, limit, shortcuts, effort, node_limit), progress)
        page = render(found, [file.name for file in files])
    write_text(output, page.html)
    if csv is not None:
        for name, sheet in sheets(found).items():
            write_csv(csv / name, *sheet)
    for warning in (*found.missing(), *page.warnings):
        print(printable(f"warning: {warning}"), file=sys.stderr)
    print(printable(f"Wrote {output}."))
