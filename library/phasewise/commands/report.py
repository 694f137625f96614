"""`phasewise report`: one page to hand to a reviewer."""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from phasewise.cli import needs_extra
from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT, Effort, Progress
from phasewise.errors import InputError
from phasewise.explain_options import Limit, check_outputs, one_mission, write_text
from phasewise.model.elements import PolicySettings
from phasewise.options import EffortOption, Files, MissionTime, NodeLimit, TopGates, library_of, progress_bar
from phasewise.plan.options import MapFlag, PlanFlags, fitted_to
from phasewise.report.csv_file import write_csv
from phasewise.report.text import printable


def command(
    files: Files,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The page.")] = Path("report.html"),
    mission: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this one; may be repeated.")] = None,
    shortcuts: Annotated[bool, typer.Option("--shortcuts", help="Add the usual approximations.")] = False,
    limit: Limit = 10,
    csv: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Also write the tables there, as CSV.")] = None,
    card: Annotated[bool, typer.Option(help="Add a contingency card for each route that has diversions.")] = True,
    plan: Annotated[Path | None, typer.Option(metavar="FILE", help="Add a mission file, and its card.")] = None,
    map_name: MapFlag = None,
    mission_time: MissionTime = None,
    top_gates: TopGates = None,
    effort: EffortOption = Effort.QUICK,
    node_limit: NodeLimit = ANALYSIS_NODE_LIMIT,
) -> None:
    """Write one self-contained HTML page: missions compared, risk over time, importance, failure modes, diagrams."""
    with needs_extra("report"):
        from phasewise.report.page.html import render
    from phasewise.card.cases import Card
    from phasewise.card.flights import CardMaker
    from phasewise.card.layout import lay_out
    from phasewise.report.page.sheets import sheets
    from phasewise.report.page.study import CardStudy, Scope, attempt, study

    if map_name is not None and plan is None:
        raise InputError("--map times a mission file. Name one with --plan.")
    sources, flags = [*files, *([plan] if plan else [])], PlanFlags(map_name)
    check_outputs(sources, output)
    planned = replace(flags.timed(plan), name=plan.name) if plan else None
    library = library_of(files, mission_time, effort, None, node_limit, top_gates)
    names = dict.fromkeys(mission or library.model.missions)
    missions = [one_mission(library.model, name) for name in names]
    maker = CardMaker(library, PolicySettings())
    cards: list[tuple[str, Callable[[Progress], Card]]] = []
    if any(each.from_tasks is not None for each in library.model.missions.values()):
        cards += [(each.name, partial(maker.of_mission, each)) for each in missions if each.from_tasks is None]
    if planned:
        planned = fitted_to(planned, library.model, files[0])
        missions.insert(0, planned.mission())
        cards.insert(0, (planned.name, partial(maker.of_plan, planned, flags)))
    missions = missions or [one_mission(library.model, None)]
    with progress_bar("Analysing") as progress:
        found = study(library, Scope(missions, limit, shortcuts, effort, node_limit), progress)

    def card_study(name: str, make: Callable[[Progress], Card]) -> CardStudy:
        with progress_bar("Trying each failure") as progress:
            return CardStudy(name, attempt(lambda: lay_out(make(progress))))

    found = replace(found, cards=[card_study(*each) for each in cards if card])
    page = render(found, [file.name for file in sources])
    write_text(output, page.html)
    if csv is not None:
        for name, sheet in sheets(found).items():
            write_csv(csv / name, *sheet)
    for warning in (*found.missing(), *page.warnings):
        print(printable(f"warning: {warning}"), file=sys.stderr)
    print(printable(f"Wrote {output}."))
