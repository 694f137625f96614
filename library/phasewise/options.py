"""The arguments that every command which compiles a MODEL has in common, and the progress bar while it does."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from phasewise.cli import Argument, Option
from phasewise.diagram.effort import Effort, Progress
from phasewise.diagram.library import Library
from phasewise.errors import InputError
from phasewise.inputs.notes import give_notes
from phasewise.loading import load

Files = Annotated[
    list[Path], Argument(metavar="MODEL", help="A model file, a compiled library, or Open-PSA XML files.")
]
MissionTime = Annotated[
    str | None, Option(metavar="DURATION", help='The length of an Open-PSA mission, such as "100 h".')
]
TopGates = Annotated[
    list[str] | None,
    Option("--top-gate", metavar="GATE", help="In Open-PSA, take this gate as the top; may be repeated."),
]
EffortOption = Annotated[Effort, Option(help="How hard to search for a variable order, and to tighten bounds.")]
Ordering = Annotated[
    str | None, Option(metavar="SCHEME", help="Search from this scheme alone; see compile --compare-orderings.")
]
NodeLimit = Annotated[int, Option(min=1, max=1 << 29, help="A diagram past this many nodes gives bounds.")]
Json = Annotated[bool, Option("--json", help="Print JSON instead of tables.")]


def seconds_of(mission_time: str | None) -> float | None:
    if mission_time is None:
        return None
    from phasewise.inputs.units import parse_duration, thousands_note

    if note := thousands_note(mission_time):
        give_notes([f"--mission-time: {note}"])
    try:
        return parse_duration(mission_time)
    except InputError as error:
        raise InputError(f"--mission-time: {error}") from None


@contextmanager
def progress_bar(description: str) -> Iterator[Progress]:
    """On a terminal only. It never moves back, and leaves nothing behind."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress as Bar

    with Bar(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(description, total=1.0)
        yield lambda done: bar.update(task, completed=max(done, bar.tasks[0].completed))


def library_of(
    files: Sequence[Path],
    mission_time: str | None,
    effort: Effort,
    ordering: str | None,
    node_limit: int,
    top_gates: Sequence[str] | None = None,
) -> Library:
    with progress_bar("Compiling") as progress:
        return load(
            *files,
            mission_time=seconds_of(mission_time),
            top_gates=top_gates or (),
            effort=effort,
            ordering=ordering,
            node_limit=node_limit,
            progress=progress,
        )
