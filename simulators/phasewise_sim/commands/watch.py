"""`phasewise-sim watch`: advice for a live link or a flight log, with nothing to set up."""

import signal
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from phasewise.cli import Argument, HelpGroup, Option, needs_extra
from phasewise.errors import InputError
from phasewise.inputs.units import parse_number
from phasewise.report.text import printable
from phasewise_daemon.policy_flags import LookAhead, LossCost, MaxRisk, MinRemaining, Settle, Tie, read_flags
from phasewise_sim.output import check_writable

GROUP = HelpGroup.FLY


def _option(metavar: str, text: str, panel: str | None = None, **more: Any) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel=panel, **more)


def command(
    source: Annotated[
        str, Argument(metavar="SOURCE", help="A .tlog, .bin or .ulg; udpin:HOST:PORT, tcp:HOST:PORT or DEVICE,BAUD.")
    ],
    model: Annotated[Path | None, _option("FILE", "Your model. Without it, one is made for the aircraft.")] = None,
    map_name: Annotated[
        str | None, Option("--map", metavar="FILE", help="The model's map, or ardupilot or px4.")
    ] = None,
    plan: Annotated[Path | None, _option("FILE", "The mission, until the vehicle's own is read.")] = None,
    system: Annotated[int | None, _option("ID", "Follow this MAVLink system, not the first.", min=1, max=255)] = None,
    debrief: Annotated[Path | None, _option("PAGE", "Write the debrief here at the end, without asking.")] = None,
    speed: Annotated[str | None, _option("N|max", "Play it at N times real time. The default is 1.", "A log")] = None,
    stop_at_end: Annotated[
        bool, Option("--stop-at-end", help="End with the log, not with Ctrl-C.", rich_help_panel="A log")
    ] = False,
    record: Annotated[
        Path | None,
        _option("FILE", "Record it in this new .tlog. The default is flight-DATE-TIME.tlog.", "A live link"),
    ] = None,
    listen_only: Annotated[
        bool, Option("--listen-only", help="Send nothing at all. Needs --model.", rich_help_panel="A live link")
    ] = False,
    vehicle: Annotated[str, _option("NAME", "The vehicle's name on the page and in topics.", "The page")] = "uav",
    host: Annotated[str, _option("ADDRESS", "Where to listen. The page has no log-in.", "The page")] = "127.0.0.1",
    port: Annotated[int, _option("N", "0 takes a free one.", "The page", min=0, max=65535)] = 0,
    no_browser: Annotated[
        bool, Option("--no-browser", help="Only print the page's URL.", rich_help_panel="The page")
    ] = False,
    max_risk: MaxRisk = None,
    settle: Settle = None,
    min_remaining: MinRemaining = None,
    loss_cost: LossCost = None,
    look_ahead: LookAhead = None,
    tie: Tie = None,
) -> None:
    """Show the advice for a live link or a flight log in the browser, with nothing to set up.

    It runs a broker, the daemon, the bridge and the station, until Ctrl-C, and then offers the debrief.
    It reads the vehicle's parameters and mission, and sends texts to the pilot. It never commands the vehicle.
    """
    with needs_extra("mavlink"):
        from phasewise_daemon.autopilot.port import parse_source
        from phasewise_sim.watch.model import WatchedSource, made_model, own_model
    with needs_extra("sim"):
        from phasewise_sim.watch.session import WatchSession
    from phasewise.plan.files import read_plan
    from phasewise_daemon.live.logs import logging_to_stderr
    from phasewise_daemon.mqtt.topics import Topics
    from phasewise_sim.station.fleet import LogPlayback
    from phasewise_sim.stopping import run_until_signalled
    from phasewise_sim.watch.afterwards import offer_debrief, unused_path
    from phasewise_sim.watch.programs import ProgramStoppedError

    policy: dict[str, Any] = {"max_risk": max_risk, "settle": settle, "min_remaining": min_remaining}
    policy |= {"loss_cost": loss_cost, "look_ahead": look_ahead, "tie": tie}
    read_flags(**policy)
    origin, name = parse_source(source), Topics(vehicle).vehicle
    live = origin.kind != "log"
    if misplaced := _flags(speed=speed, stop_at_end=stop_at_end or None) if live else _flags(record=record):
        applies, actual = ("a log", "live") if live else ("a live link", "a log")
        raise InputError(f"{misplaced[0].partition('=')[0]} applies only to {applies}, and {source} is {actual}.")
    if model is None and map_name is not None:
        raise InputError("--map needs --model: a model that is made for the aircraft comes with its own map.")
    if model is None and live and listen_only:
        raise InputError("--listen-only needs --model, as the vehicle sends its parameters only when it is asked.")
    playback = None if live else LogPlayback(Path(source).name, _speed(speed or "1"))
    log = (record or unused_path(time.strftime("flight-%Y%m%d-%H%M%S"), ".tlog")) if live else Path(source)
    if live and log.exists():
        raise InputError(f"{log}: this file exists. Give --record the name of a new one.")
    if debrief is not None and debrief.resolve() == log.resolve():
        raise InputError(f"--debrief: {debrief} is the flight's log. Name another file.")
    for path in (debrief, log if live else None):
        check_writable(path)
    if plan is not None:
        read_plan(plan)

    watched, status = WatchedSource(source, origin, log, system, speaks=not listen_only), 0
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with tempfile.TemporaryDirectory(prefix="phasewise-") as folder, logging_to_stderr("warning", "text"):
            files = made_model(watched, Path(folder)) if model is None else own_model(watched, model, map_name)
            link = _flags(record=log, listen_only=listen_only or None) if live else _flags(speed=speed)
            session = WatchSession(
                source,
                files.model,
                name,
                playback,
                daemon_flags=_flags(**policy),
                bridge_flags=[*_flags(map=files.map_name, plan=plan, system=system), *link],
                host=host,
                port=port,
                opens_browser=not no_browser,
                stops_at_end=stop_at_end,
                warnings=files.warnings,
            )
            try:
                run_until_signalled(session.run())
            except ProgramStoppedError as error:
                print(*map(printable, error.args), sep="\n", file=sys.stderr)
                status = 1
    finally:
        with suppress(OSError):
            if live and log.stat().st_size == 0:
                log.unlink()
    if session.started and log.exists():
        print("", *([printable(f"The flight is recorded in {log}.")] if live else []), sep="\n")
        flags = _flags(model=model, map=model and files.map_name, system=system, **policy)
        status = offer_debrief(log, debrief, flags) or status
    sys.exit(status)


def _flags(**values: object) -> list[str]:
    """The command-line form of the values that are not None."""
    flags = []
    for key, value in values.items():
        name = key.replace("_", "-")
        if value is not None:
            flags.append(f"--{name}" if value is True else f"--no-{name}" if value is False else f"--{name}={value}")
    return flags


def _speed(text: str) -> float | None:
    """The multiple of real time, or None for `max`. Slower than real time, the advice would count as stale."""
    if text.lower() == "max":
        return None
    with suppress(InputError):
        if (factor := parse_number(text.lower().removesuffix("x"))) >= 1:
            return factor
    raise InputError(
        f'--speed: "{text}" is not a speed. Write a multiple of real time from 1 up, such as 10, or "max".'
    )
