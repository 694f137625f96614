"""`phasewise-sim campaign`: what following the advice is worth, and whether its numbers come true."""

import json
from collections.abc import Callable
from dataclasses import asdict
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from phasewise.cli import needs_extra
from phasewise.errors import InputError, did_you_mean
from phasewise_sim.campaign.settings import CampaignSetup, Mismatch, PolicyVariant

if TYPE_CHECKING:
    from phasewise.model.elements import Mission, Model

_PLOT_KINDS = (".png", ".svg", ".pdf")
_SWEEP = (10, 30, 60, 100, 120, 150)  # loss costs, in values of the route
_POLICY, _TRUTH = "Policies to compare", "A truth that differs from the model"


def _option(metavar: str, text: str, panel: str | None = None, **limits: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel, **limits)


def _switch(flag: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(flag, help=text, rich_help_panel=panel, show_default=False)


def command(
    model: Annotated[
        Path | None, typer.Argument(metavar="[MODEL]", help="A model or a library. The example vehicle if left out.")
    ] = None,
    flights: Annotated[int, _option("N", "How many flights, each flown under every policy.", min=2)] = 1000,
    seed: Annotated[int, _option("N", "The same seed gives the same result, on any number of workers.", min=0)] = 0,
    route: Annotated[str | None, _option("NAME", "The route to fly. The model's first if left out.")] = None,
    home: Annotated[str, _option("NAME", 'The diversion that "go home on any fault" takes.', _POLICY)] = "return_home",
    wear: Annotated[float, _option("X", "Multiplies every hazard, so that losses are common enough to count.")] = 30.0,
    max_risk: Annotated[
        float | None,
        _option("P", "The daemon's limit. If left out, the model's or 1e-3, times the wear, but at most 0.5.", _POLICY),
    ] = None,
    loss_cost: Annotated[
        list[str] | None, _option("X", "Also follow the advice with this cost of a loss. Repeatable.", _POLICY)
    ] = None,
    look_ahead: Annotated[
        bool | None, _switch("--look-ahead/--no-look-ahead", "Look ahead, at each loss cost.", _POLICY)
    ] = None,
    sweep: Annotated[
        bool, _switch("--sweep", "Fly a range of loss costs, each with and without look-ahead.", _POLICY)
    ] = False,
    tie: Annotated[float | None, _option("X", "Risks within this fraction count as equal.", _POLICY)] = None,
    weather_spread: Annotated[float, _option("SIGMA", "How much the weather varies from flight to flight.")] = 1.0,
    weather_classes: Annotated[
        int, _option("N", "Kinds of day, from calm to rough. With 0 no two are alike, which is slow.", min=0, max=1000)
    ] = 10,
    hidden: Annotated[
        list[str] | None, _option("PATTERN", "Components that no monitor sees in flight, such as 'esc*'. Repeatable.")
    ] = None,
    wrong_rates: Annotated[
        bool, _switch("--wrong-rates", "Draw the true rates from the model's error factors.", _TRUTH)
    ] = False,
    error_factor: Annotated[
        float | None, _option("X", "As --wrong-rates, with this error factor where the model gives none.", _TRUTH)
    ] = None,
    rate_bias: Annotated[float, _option("X", "Every component fails so many times as often.", _TRUTH)] = 1.0,
    miss: Annotated[float, _option("P", "The chance that a monitor never sees a failure.", _TRUTH)] = 0.0,
    lag: Annotated[str, _option("TIME", "How late the monitors see a failure.", _TRUTH)] = "0s",
    false_alarms: Annotated[str, _option("RATE", "Of all monitors together, such as 0.5/h.", _TRUTH)] = "0/h",
    workers: Annotated[int | None, _option("N", "Processes to use. All cores if left out.", min=1)] = None,
    scheduler: Annotated[str | None, _option("ADDRESS", "Fly on the Dask cluster with this scheduler.")] = None,
    plot: Annotated[Path | None, _option("FILE", "Draw the results, as .png, .svg or .pdf.")] = None,
    as_json: Annotated[bool, _switch("--json", "Print JSON, not tables.")] = False,
) -> None:
    """Fly many seeded missions with sampled failures and weather, and compare the advice with two fixed rules."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from phasewise import load
    from phasewise.inputs.units import parse_duration, parse_number, parse_rate
    from phasewise_sim import examples
    from phasewise_sim.output import check_writable, write
    from phasewise_sim.vehicle import choose_route

    with needs_extra("sim"):
        from phasewise_sim.campaign import report
        from phasewise_sim.campaign.summary import summarise
        from phasewise_sim.campaign.workers import cores, fly_campaign

    costs = [_parsed("--loss-cost", text, parse_number) for text in loss_cost or ()]
    delay, alarm_rate = _parsed("--lag", lag, parse_duration), _parsed("--false-alarms", false_alarms, parse_rate)
    for flag, value, least, most in (
        ("--wear", wear, 0, 1e6),
        ("--weather-spread", weather_spread, 0, 5),
        ("--max-risk", max_risk, 0, 1),
        ("--tie", tie, 0, 1),
        ("--error-factor", error_factor, 1, 1000),
        ("--rate-bias", rate_bias, 0, 1e6),
        ("--miss", miss, 0, 1),
        *(("--loss-cost", cost, 0, 1e15) for cost in costs),
    ):
        if value is not None and not least <= value <= most:
            raise InputError(f"{flag}: {value:g} is not from {least} to {most:.0f}.")
    if workers and scheduler:
        raise InputError("--workers and --scheduler exclude each other: a cluster has its own workers.")
    if plot:
        if plot.suffix.lower() not in _PLOT_KINDS:
            raise InputError(f"--plot: {plot} must end in {', '.join(_PLOT_KINDS)}.")
        check_writable(plot)
        with needs_extra("sim"):
            from phasewise_sim.campaign.plot import plot as draw

    library = load(model or examples.VEHICLE)
    vehicle, stated = library.model, library.model.policy.given()
    if wrong_rates and error_factor is None and not vehicle.uncertain:
        raise InputError(f'--wrong-rates: the model "{vehicle.name}" has no error factors. Add --error-factor 3.')
    flown = choose_route(vehicle, route)
    setup = CampaignSetup(
        route=flown.name,
        home=_diversion(vehicle, home),
        seed=seed,
        wear=wear,
        weather_spread=weather_spread,
        max_risk=min(wear * stated.get("max_risk", 1e-3), 0.5) if max_risk is None else max_risk,
        hidden=_matching(vehicle, hidden),
        weather_classes=weather_classes,
        tie=stated.get("tie", 0.0) if tie is None else tie,
        min_remaining=stated.get("min_remaining", 30.0),
        variants=_variants(vehicle, flown, costs, look_ahead, sweep=sweep),
        mismatch=Mismatch(
            wrong_rates or error_factor is not None, error_factor or 1.0, rate_bias, miss, delay, 3600 * alarm_rate
        ),
    )
    errors = Console(stderr=True)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal) as progress:
        bar = progress.add_task("Flying", total=flights)
        results = fly_campaign(
            library,
            setup,
            flights,
            workers=workers or cores(),
            scheduler=scheduler,
            progress=lambda count: progress.advance(bar, count),
        )
    summary = summarise(vehicle.name, setup, results)
    if as_json:
        print(json.dumps(asdict(summary), indent=2))
    else:
        Console().print(report.tables(summary))
    if plot:
        write(plot, draw(summary, plot.suffix.lower()[1:]))


def _parsed(flag: str, text: str, parse: Callable[[str], float]) -> float:
    try:
        return 0.0 if text.strip() == "0" else parse(text)  # the same in any unit
    except (InputError, ValueError) as error:
        raise InputError(f"{flag}: {error}") from None


def _variants(
    model: "Model", route: "Mission", costs: list[float], look_ahead: bool | None, *, sweep: bool
) -> tuple[PolicyVariant, ...]:
    """Returns the policies to fly besides the three of every campaign. The flags win over the model's settings."""
    if sweep:
        costs = costs or [times * (route.value or 1.0) for times in _SWEEP]
        kinds = [False, True] if look_ahead is None else [look_ahead]
    else:
        costs = costs or [model.policy.loss_cost or 0.0]
        kinds = [bool(model.policy.look_ahead) if look_ahead is None else look_ahead]
    variants = (PolicyVariant(cost, kind) for kind in kinds for cost in sorted(set(costs)))
    return tuple(variant for variant in variants if variant != PolicyVariant())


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
