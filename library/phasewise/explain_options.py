"""What the commands that explain a mission have in common: their options, and where their results go."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from phasewise.diagram.library import Library
from phasewise.errors import InputError
from phasewise.explain.timeline import Timeline, has_random_durations, opened
from phasewise.inputs.wording import listed, shown
from phasewise.mission.definition import MissionChecker
from phasewise.model.elements import Mission, Model
from phasewise.report.csv_file import write_csv
from phasewise.report.listing import Listing, as_json, as_rows, print_listings
from phasewise.report.pictures.dot import as_dot, as_svg
from phasewise.report.pictures.picture import Picture
from phasewise.report.pictures.text import as_text
from phasewise.report.text import printable

OneMission = Annotated[str | None, typer.Option(metavar="NAME", help="Needed if the model has several.")]
Phases = Annotated[list[int] | None, typer.Option(metavar="J", help="Only this phase; may be repeated.")]
Limit = Annotated[int, typer.Option(metavar="N", min=1, max=100_000, help="List at most this many, likeliest first.")]
Modules = Annotated[bool, typer.Option("--modules", help="Take parts that always act together as one.")]
Working = Annotated[
    bool | None,
    typer.Option("--working/--no-working", help="Also say what must keep working. Small models do by default."),
]
CsvFile = Annotated[Path | None, typer.Option("--csv", metavar="FILE", help="Also write the tables to this file.")]
PictureFile = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the picture as .txt, .dot or .svg.")
]
Limited = Annotated[int, typer.Option(min=1, max=1 << 29, help="Stop at a diagram of this many nodes.")]

_WRITERS = {".txt": as_text, ".dot": as_dot, ".gv": as_dot, ".svg": as_svg}


def one_mission(model: Model, name: str | None) -> Mission:
    if not model.missions:
        raise InputError('the model has no missions. Add some under "missions".')
    if name is None and len(model.missions) > 1:
        raise InputError(f"choose a mission with --mission. The missions are {listed(map(shown, model.missions))}.")
    return MissionChecker(model).resolve(next(iter(model.missions)) if name is None else name)


def warn_of_means(mission: Mission) -> None:
    if has_random_durations(mission):
        warning = f'warning: mission "{mission.name}" has random durations; these figures hold each at its mean.'
        print(printable(warning), file=sys.stderr)


def timeline_of(library: Library, mission: str | None, modules: bool, node_limit: int) -> Timeline:
    chosen = one_mission(library.model, mission)
    warn_of_means(chosen)
    return Timeline(library if modules else opened(library, node_limit), chosen, node_limit)


def chosen_phases(timeline: Timeline, numbers: Sequence[int] | None) -> Sequence[int]:
    for number in numbers or ():
        if number not in timeline.numbers:
            raise InputError(
                f'--phase {number}: mission "{timeline.mission.name}" has phases 1 to {len(timeline.tasks)}.'
            )
    return list(dict.fromkeys(numbers or timeline.numbers))


def check_outputs(files: Sequence[Path], *outputs: Path | None) -> None:
    """Before the work, so that none is lost."""
    wanted = [output for output in outputs if output is not None]
    for output in wanted:
        if output.is_dir():
            raise InputError(f"{output}: this is a folder. Name a file.")
        if output.exists() and any(file.exists() and output.samefile(file) for file in files):
            raise InputError(f"{output}: this is the model itself. Choose another name.")
    if len({output.resolve() for output in wanted}) < len(wanted):
        raise InputError(f"{wanted[-1]}: two results would go to this one file.")


def check_picture(output: Path | None) -> None:
    if output is not None and output.suffix.lower() not in _WRITERS:
        raise InputError(
            f"{output}: the name must end in {listed(_WRITERS, 'or')}, which says how to draw the picture."
        )


def write_text(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}.") from None


def write_picture(path: Path, picture: Picture) -> None:
    write_text(path, _WRITERS[path.suffix.lower()](picture))


def show(listings: Sequence[Listing], json: bool, csv: Path | None) -> None:
    if csv is not None:
        write_csv(csv, *as_rows(listings))
    if json:
        print(as_json(listings))
    else:
        print_listings(listings)
