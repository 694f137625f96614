"""`phasewise export`: a mission as one ordinary Open-PSA fault tree."""

from pathlib import Path
from typing import Annotated

import typer

from phasewise.errors import InputError, did_you_mean
from phasewise.model.elements import Mission, Model
from phasewise.model.units import parse_duration
from phasewise.model.wording import listed, shown
from phasewise.report.mef import Outcome, mission_as_mef
from phasewise.uncompiled import load_model


def command(
    files: Annotated[list[Path], typer.Argument(metavar="MODEL", help="A model file, a library or XML files.")],
    mission: Annotated[str | None, typer.Option(metavar="NAME", help="Needed if the model has several.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Standard output if left out.")] = None,
    outcome: Annotated[Outcome, typer.Option(help="What the top gate stands for.")] = Outcome.FAILURE,
    mission_time: Annotated[str | None, typer.Option(metavar="DURATION", help="For Open-PSA XML.")] = None,
) -> None:
    """Write a mission as one Open-PSA fault tree, so that another tool can check its risk."""
    model = load_model(files, None if mission_time is None else parse_duration(mission_time))
    text = mission_as_mef(model, _chosen(model, mission), outcome)
    if output is None:
        print(text, end="")
        return
    try:
        if output.exists() and any(output.samefile(file) for file in files):
            raise InputError(f"{output}: this is the model itself. Choose another name for the export.")
        output.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{output}: cannot be written: {error.strerror}.") from None


def _chosen(model: Model, name: str | None) -> Mission:
    if not model.missions:
        raise InputError("the model has no mission to export.")
    choices = f"The missions are {listed(map(shown, model.missions))}."
    if name is None:
        if len(model.missions) > 1:
            raise InputError(f"choose a mission with --mission. {choices}")
        (name,) = model.missions
    if name not in model.missions:
        raise InputError(f"there is no mission {shown(name)}.{did_you_mean(name, model.missions) or ' ' + choices}")
    return model.missions[name]
