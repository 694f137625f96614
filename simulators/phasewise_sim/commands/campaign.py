"""`phasewise-sim campaign`: what following the advice is worth, and whether its numbers come true."""

import json
from dataclasses import asdict
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from phasewise.cli import needs_extra
from phasewise.errors import InputError, did_you_mean

if TYPE_CHECKING:
    from phasewise.model.elements import Model

_PLOT_KINDS = (".png", ".svg", ".pdf")


def _option(metavar: str, text: str, **limits: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, **limits)


def command(
    model: Annotated[
        Path | None, typer.Argument(metavar="[MODEL]", help="A model or a library. The example vehicle if left out.")
    ] = None,
    flights: Annotated[int, _option("N", "How many flights, each flown under every policy.", min=2)] = 1000,
    seed: Annotated[int, _option("N", "The same seed gives the same result, on any number of workers.", min=0)] = 0,
    route: Annotated[str | None, _option("NAME", "The route to fly. The model's first if left out.")] = None,
    home: Annotated[str, _option("NAME", 'The diversion that "go home on any fault" takes.')] = "return_home",
    wear: Annotated[float, _option("X", "Multiplies every hazard, so that losses are common enough to count.")] = 30.0,
    max_risk: Annotated[
        float | None, _option("P", "The daemon's limit. If left out, 1e-3 times the wear, but at most 0.5.")
    ] = None,
    weather_spread: Annotated[float, _option("SIGMA", "How much the weather varies from flight to flight.")] = 1.0,
    hidden: Annotated[
        list[str] | None, _option("PATTERN", "Components that no monitor sees in flight, such as 'esc*'. Repeatable.")
    ] = None,
    workers: Annotated[int | None, _option("N", "Processes to use. All cores if left out.", min=1)] = None,
    scheduler: Annotated[str | None, _option("ADDRESS", "Fly on the Dask cluster with this scheduler.")] = None,
    plot: Annotated[Path | None, _option("FILE", "Draw the results, as .png, .svg or .pdf.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not tables.")] = False,
) -> None:
    """Fly many seeded missions with sampled failures and weather, and compare the advice with two fixed rules."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from phasewise import load
    from phasewise_sim import examples
    from phasewise_sim.campaign import report
    from phasewise_sim.campaign.flight import Setup
    from phasewise_sim.campaign.runner import cores, fly_campaign
    from phasewise_sim.campaign.summary import summarise
    from phasewise_sim.output import check_writable, write
    from phasewise_sim.vehicle import choose_route

    limit = min(wear / 1000, 0.5) if max_risk is None else max_risk
    for flag, value, most in (("--wear", wear, 1e6), ("--weather-spread", weather_spread, 5), ("--max-risk", limit, 1)):
        if not 0 <= value <= most:
            raise InputError(f"{flag}: {value:g} is not from 0 to {most:.0f}.")
    if workers and scheduler:
        raise InputError("--workers and --scheduler exclude each other: a cluster has its own workers.")
    if plot:
        if plot.suffix.lower() not in _PLOT_KINDS:
            raise InputError(f"--plot: {plot} must end in {', '.join(_PLOT_KINDS)}.")
        check_writable(plot)
        with needs_extra("sim"):
            import matplotlib  # noqa: F401

    library = load(model or examples.VEHICLE)
    vehicle = library.model
    route_name = choose_route(vehicle, route).name
    setup = Setup(route_name, _diversion(vehicle, home), seed, wear, weather_spread, limit, _matching(vehicle, hidden))
    errors = Console(stderr=True)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal) as progress:
        bar = progress.add_task("Flying", total=flights)
        records = fly_campaign(
            library,
            setup,
            flights,
            workers=workers or cores(),
            scheduler=scheduler,
            progress=lambda count: progress.advance(bar, count),
        )
    summary = summarise(vehicle.name, setup, records)
    if as_json:
        print(json.dumps(asdict(summary), indent=2))
    else:
        Console().print(report.tables(summary))
    if plot:
        write(plot, report.plot(summary, plot.suffix.lower()[1:]))


def _diversion(model: "Model", name: str) -> str:
    known = [mission.name for mission in model.missions.values() if mission.from_tasks is not None]
    if name not in known:
        hint = did_you_mean(name, known) or f" Its diversions are: {', '.join(known) or 'none'}."
        raise InputError(f'--home: "{name}" is not a diversion of the model "{model.name}".{hint}')
    return name


def _matching(model: "Model", patterns: list[str] | None) -> tuple[str, ...]:
    from phasewise_sim.vehicle import units

    names = units(model)
    for pattern in patterns or ():
        if not any(fnmatchcase(name, pattern) for name in names):
            raise InputError(f'--hidden: no component matches "{pattern}".{did_you_mean(pattern, names)}')
    return tuple(name for name in names if any(fnmatchcase(name, each) for each in patterns or ()))
