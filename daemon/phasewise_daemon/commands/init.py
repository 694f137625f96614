"""`phasewised init`: a model and a map for the user's own aircraft."""

import shlex
import textwrap
from pathlib import Path
from typing import Annotated

from phasewise.cli import Argument, HelpGroup, Option, needs_extra
from phasewise.errors import InputError
from phasewise.report.text import printable

GROUP = HelpGroup.LOGS
_ALWAYS_ASSUMED = (
    "Every failure rate is invented, and may be out by a factor of ten.",
    "The battery's endurance is a guess until its drain has been measured, a few seconds into each flight.",
)


def command(
    file: Annotated[Path, Argument(metavar="FILE", help="A parameter file, or a flight log: .tlog, .bin or .ulg.")],
    output: Annotated[Path, Option("-o", "--output", metavar="DIR", help="The folder for vehicle.yaml and map.yaml.")],
    force: Annotated[bool, Option("--force", help="Replace those files if they are there.")] = False,
) -> None:
    """Write a model and a map for your ArduPilot or PX4 aircraft, from its parameters or one of its logs."""
    with needs_extra("mavlink"):
        from phasewise_daemon.autopilot.airframe import read_airframe
        from phasewise_daemon.autopilot.generate import map_text, model_text
        from phasewise_daemon.autopilot.sources import log_format

        model, vehicle_map = output / "vehicle.yaml", output / "map.yaml"
        if not force and (there := [str(path) for path in (model, vehicle_map) if _is_taken(path)]):
            raise InputError(
                f"{' and '.join(there)}: already there. Choose another folder, or give --force to replace."
            )
        airframe = read_airframe(file)
    _write(output, {model: model_text(airframe), vehicle_map: map_text(airframe)})
    _list("Found", airframe.found)
    _list("Assumed", (*airframe.assumed, *_ALWAYS_ASSUMED))
    files = f"--model {shlex.quote(str(model))} --map {shlex.quote(str(vehicle_map))}"
    log = shlex.quote(str(file)) if log_format(file) else "FLIGHTLOG"
    print(printable(f"Wrote {model} and {vehicle_map}."), "Next, see the advice that a flight would have had:")
    print(printable(f"  phasewised debrief {log} {files} -o debrief.html"))


def _is_taken(path: Path) -> bool:
    try:
        return path.exists() or path.is_symlink()
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be written: {getattr(error, 'strerror', None) or error}.") from None


def _write(folder: Path, texts: dict[Path, str]) -> None:
    """Writes both files in full before either takes its name, so that a full disk leaves no half of a pair."""
    drafts = {path: path.with_name(f".{path.name}.new") for path in texts}
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. -o names a folder, for vehicle.yaml and map.yaml.")
    if taken := next((path for path in texts if path.is_dir()), None):
        raise InputError(f"{taken}: cannot be written: it is a folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            for path, text in texts.items():
                drafts[path].write_text(text, encoding="utf-8")
            for path, draft in drafts.items():
                draft.replace(path)
        finally:
            for draft in drafts.values():
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}.") from None


def _list(heading: str, sentences: tuple[str, ...]) -> None:
    print(f"{heading}:")
    for sentence in sentences:
        print(textwrap.fill(printable(sentence), 110, initial_indent="  - ", subsequent_indent="    "))
    print()
