"""`phasewised debrief`: one page on how close a flight was, and what should have been done."""

import sys
from pathlib import Path
from typing import Annotated

from phasewise.cli import Argument, HelpGroup, Option, needs_extra
from phasewise.errors import InputError
from phasewise.report.text import printable
from phasewise_daemon.policy_flags import LookAhead, LossCost, MaxRisk, MinRemaining, Settle, Tie, read_flags

GROUP = HelpGroup.LOGS


def command(
    log: Annotated[Path, Argument(metavar="FLIGHTLOG", help="A .tlog, an ArduPilot .bin or a PX4 .ulg.")],
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="PAGE", help="The page. The default is debrief.html.")
    ] = None,
    model: Annotated[
        Path | None, Option("--model", metavar="MODEL", help="The default is what `phasewised init` makes of the log.")
    ] = None,
    map_name: Annotated[
        str | None, Option("--map", metavar="FILE", help="A map file, or ardupilot or px4. The default is init's.")
    ] = None,
    json: Annotated[
        bool, Option("--json", help="Print the same facts as JSON. A page is then written only with -o.")
    ] = False,
    system: Annotated[
        int | None, Option("--system", metavar="ID", help="Follow this MAVLink system, not the first in the log.")
    ] = None,
    max_risk: MaxRisk = None,
    settle: Settle = None,
    min_remaining: MinRemaining = None,
    loss_cost: LossCost = None,
    look_ahead: LookAhead = None,
    tie: Tie = None,
) -> None:
    """Write one page on a flight log: what happened, how close it was, and what should have been done.

    It needs no model, map or broker.
    """
    with needs_extra("mavlink"):
        from phasewise.explain_options import write_text
        from phasewise.options import progress_bar
        from phasewise_daemon.debrief.account import debrief_of
        from phasewise_daemon.debrief.page import as_json, as_page

        page = output or (None if json else Path("debrief.html"))
        if page is not None:
            _check_page(page, {"log": log, "model": model, "map": Path(map_name) if map_name else None})
        timing = {"settle": settle, "min_remaining": min_remaining}
        overrides = read_flags(max_risk=max_risk, loss_cost=loss_cost, look_ahead=look_ahead, tie=tie, **timing)
        with progress_bar("Replaying the log") as progress:
            debrief = debrief_of(
                log, model=model, map_name=map_name, system=system, overrides=overrides, progress=progress
            )
    if page is not None:
        write_text(page, as_page(debrief))
    for note in debrief.notes:
        print(printable(f"note: {note}"), file=sys.stderr)
    if model is None or map_name is None:
        missing = "map" if model else "model" if map_name else "model or map"
        print(f"note: No {missing} was given, so this uses what `phasewised init` would make.", file=sys.stderr)
    print(as_json(debrief) if json else "\n".join(map(printable, debrief.summary)))
    if page is not None:
        print(printable(f"Wrote {page}."), file=sys.stderr if json else sys.stdout)


def _check_page(page: Path, inputs: dict[str, Path | None]) -> None:
    """Refuses, before the work, a page that cannot be written or that would replace one of the inputs."""
    try:
        if page.is_dir():
            raise InputError(f"{page}: this is a folder. Name a file, such as debrief.html.")
        for role, path in inputs.items():
            if path is not None and page.exists() and path.exists() and page.samefile(path):
                raise InputError(f"{page}: this is the {role} itself. Choose another name for the page.")
    except (OSError, ValueError) as error:
        raise InputError(f"{page}: cannot be written: {getattr(error, 'strerror', None) or error}.") from None
    if page.suffix.lower() in (".tlog", ".bin", ".ulg"):
        raise InputError(f"{page}: this is a flight log's name. -o names the page, such as debrief.html.")
