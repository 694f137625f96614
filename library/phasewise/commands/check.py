"""`phasewise check`: every problem of a model, without analysing it."""

from pathlib import Path
from typing import Annotated

import typer

from phasewise.report.text import printable


def command(
    files: Annotated[list[Path], typer.Argument(metavar="MODEL", help="A model file, a library or XML files.")],
) -> None:
    """Report all of a model's errors at once, and note what it defines but does not use."""
    from phasewise.inputs.wording import listed
    from phasewise.loading import load_model
    from phasewise.model.consistency import SECTION_LIMITS
    from phasewise.model.notes import notes

    model = load_model(files)
    sizes = {section: len(getattr(model, section)) for section in SECTION_LIMITS}
    counts = listed(f"{size:,} {section[:-1] if size == 1 else section}" for section, size in sizes.items())
    print(printable(f"{files[0]}: ok, with {counts}."))
    for note in notes(model):
        print(printable(f"note: {note}"))
