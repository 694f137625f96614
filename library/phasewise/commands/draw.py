"""`phasewise draw`: a task's fault tree or BDD."""

from typing import Annotated

import typer

from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT, Effort
from phasewise.errors import InputError
from phasewise.explain.timeline import opened
from phasewise.explain_options import Limited, Modules, PictureFile, check_outputs, check_picture, write_picture
from phasewise.inputs.wording import listed, shown
from phasewise.loading import load_model
from phasewise.options import EffortOption, Files, MissionTime, TopGates, library_of, seconds_of
from phasewise.report.pictures.text import as_text
from phasewise.report.pictures.trees import bdd, fault_tree


def command(
    files: Files,
    task: Annotated[str | None, typer.Option(metavar="NAME", help="Needed if the model has several.")] = None,
    output: PictureFile = None,
    as_bdd: Annotated[bool, typer.Option("--bdd", help="The compiled BDD instead of the fault tree.")] = False,
    degrades: Annotated[bool, typer.Option("--degrades", help="The tree of the minor fault.")] = False,
    max_nodes: Annotated[int, typer.Option(min=2, max=100_000, help="Prune past about this many nodes.")] = 60,
    modules: Modules = False,
    mission_time: MissionTime = None,
    top_gates: TopGates = None,
    effort: EffortOption = Effort.QUICK,
    node_limit: Limited = ANALYSIS_NODE_LIMIT,
) -> None:
    """Draw a task's fault tree or its BDD, as text, DOT or SVG."""
    check_outputs(files, output)
    check_picture(output)
    if modules and not as_bdd:
        raise InputError("--modules goes with --bdd: a fault tree is drawn as the model spells it.")
    library = library_of(files, mission_time, effort, None, node_limit, top_gates) if as_bdd else None
    model = library.model if library else load_model(files, seconds_of(mission_time), top_gates)
    if task is None:
        if len(model.tasks) > 1:
            raise InputError(f"choose a task with --task. The tasks are {listed(map(shown, model.tasks))}.")
        (task,) = model.tasks
    if library:
        picture = bdd(library if modules else opened(library, node_limit), task, minor=degrades, most=max_nodes)
    else:
        picture = fault_tree(model, task, minor=degrades, most=max_nodes)
    if output is None:
        print(as_text(picture), end="")
    else:
        write_picture(output, picture)
