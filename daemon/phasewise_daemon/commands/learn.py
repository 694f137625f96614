"""`phasewised learn`: a model's rates, updated from a fleet's flight logs."""

import contextlib
import os
import shutil
import sys
from pathlib import Path
from typing import Annotated

from phasewise.cli import Argument, HelpGroup, Option, needs_extra
from phasewise.errors import InputError
from phasewise.inputs.units import parse_duration
from phasewise.options import Json, progress_bar
from phasewise.report.text import printable

GROUP = HelpGroup.LOGS


def command(
    model: Annotated[Path, Argument(metavar="MODEL", help="A model file, whose rates are the priors.")],
    logs: Annotated[
        list[Path], Argument(metavar="FLIGHTLOG...", help=".tlog, .bin or .ulg files, or folders of them.")
    ],
    map_name: Annotated[str, Option("--map", metavar="FILE", help="The model's map, or ardupilot or px4.")],
    output: Annotated[Path, Option("-o", "--output", metavar="MODEL", help="The new model. It may be MODEL itself.")],
    blip: Annotated[str, Option(metavar="TIME", help="A fault that clears within this is no failure.")] = "30s",
    error_factor: Annotated[float, Option(metavar="X", help="For a rate that has no error factor.")] = 10.0,
    jobs: Annotated[
        int | None, Option(metavar="N", min=1, help="Logs to read at once. One a core if left out.")
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace an output that is some other file than MODEL.")] = False,
    as_json: Json = False,
) -> None:
    """Update a model's failure rates by Bayes' rule, from the hours and failures in your flight logs."""
    with needs_extra("mavlink"):
        from phasewise_daemon.autopilot.map_file import read_map
        from phasewise_daemon.learning.fleet import count_fleet
        from phasewise_daemon.learning.logs import log_files, read_logs
    from phasewise_daemon.learning.learner import Learner
    from phasewise_daemon.learning.summary import print_summary, summary_as_json

    if not 1 < error_factor <= 1000:
        raise InputError(f"--error-factor is {error_factor:g}, but must be above 1, and at most 1000.")
    seconds, files = _blip(blip), log_files(logs)
    learner, settings = Learner(model, error_factor), read_map(map_name)
    _check_output(output, model, [*files, Path(map_name)], force=force)
    read = []
    with progress_bar("Reading the logs") as progress:
        for log in read_logs(files, settings, seconds, jobs):
            read.append(log)
            progress(len(read) / len(files))
    count = count_fleet(learner, read, settings)
    for line in count.left_out:
        print(printable(f"left out: {line}"), file=sys.stderr)
    if not count.usable_logs or not learner.record.flights:
        raise InputError(f"no log has a flight to learn from, so {output} is not written.")
    rates = learner.estimates()
    content = learner.rewritten(rates, output)
    for note in (*learner.notes, *count.notes):
        print(printable(f"note: {note}"), file=sys.stderr)
    if not rates:
        raise InputError(f"the map's monitors see no part of {model} that can learn, so {output} is not written.")
    _write(output, content)
    if as_json:
        print(summary_as_json(learner, count, rates))
    else:
        print_summary(learner, count, rates)
        print(printable(f"Wrote {output}."))


def _blip(text: str) -> float:
    try:
        return 0.0 if text.strip() == "0" else parse_duration(text)
    except InputError as error:
        raise InputError(f"--blip: {error}") from None


def _check_output(output: Path, model: Path, inputs: list[Path], *, force: bool) -> None:
    """Before the work. An earlier output may hold flights that MODEL does not, so it is not replaced unasked."""
    if output.is_dir():
        raise InputError(f"{output}: this is a folder. Name a file.")
    if not output.exists() or output.samefile(model):
        return
    if any(each.exists() and output.samefile(each) for each in inputs):
        raise InputError(f"{output}: this is one of the logs, or the map. Choose another name.")
    if not force:
        raise InputError(
            f"{output}: already there. To add to what it has learned, give it as MODEL too; or give --force."
        )


def _write(path: Path, content: bytes) -> None:
    """Writes the whole file before it takes its name, since it may be the user's only model."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
