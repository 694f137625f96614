"""`phasewise card`: before a flight, what the advice would be after each failure."""

from pathlib import Path
from typing import Annotated, Any

from phasewise.cli import Argument, HelpGroup, Option, needs_extra
from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT, Effort
from phasewise.errors import InputError
from phasewise.inputs.units import parse_duration
from phasewise.inputs.wording import listed, shown
from phasewise.model.elements import Model, PolicySettings
from phasewise.options import EffortOption, Json, NodeLimit, library_of, progress_bar
from phasewise.plan import options
from phasewise.report.text import printable

GROUP = HelpGroup.QUANTIFY
_PLAN_SUFFIXES = (".plan", ".waypoints")


def _policy(flag: str, metavar: str | None, text: str) -> Any:
    return Option(flag, metavar=metavar, help=text, rich_help_panel="Policy, in place of the model's")


def command(
    files: Annotated[list[Path], Argument(metavar="[PLAN] MODEL", help="A model, and perhaps a mission file for it.")],
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Write a page to print.")] = None,
    mission: Annotated[str | None, Option(metavar="NAME", help="The model's route, if it has several.")] = None,
    pairs: Annotated[int, Option(metavar="N", min=0, max=5000, help="Try so many of the likeliest pairs.")] = 200,
    every: Annotated[str | None, Option(metavar="DURATION", help="Split longer phases into such stretches.")] = None,
    as_json: Json = False,
    max_risk: Annotated[float | None, _policy("--max-risk", "P", "The highest acceptable chance of failure.")] = None,
    loss_cost: Annotated[float | None, _policy("--loss-cost", "X", "What losing the vehicle costs.")] = None,
    look_ahead: Annotated[bool | None, _policy("--look-ahead/--no-look-ahead", None, "Weigh diverting later.")] = None,
    tie: Annotated[float | None, _policy("--tie", "FRACTION", "Risks this close count as equal.")] = None,
    min_remaining: Annotated[str | None, _policy("--min-remaining", "TIME", "The least left of a phase.")] = None,
    map_name: options.MapFlag = None,
    airframe: options.AirframeFlag = None,
    cruise_speed: options.CruiseSpeedFlag = None,
    hover_speed: options.HoverSpeedFlag = None,
    wind: options.WindFlag = None,
    battery: options.BatteryFlag = "100%",
    loiter: options.LoiterFlag = None,
    repeats: options.RepeatsFlag = None,
    then_return: options.ThenReturnFlag = False,
    effort: EffortOption = Effort.QUICK,
    node_limit: NodeLimit = ANALYSIS_NODE_LIMIT,
) -> None:
    """Show what the advice would be in each phase after each failure: a card to take to the field."""
    from phasewise.card.flights import CardMaker
    from phasewise.card.layout import lay_out
    from phasewise.explain_options import check_outputs, one_mission, write_text
    from phasewise.report.card import card_as_json, print_card

    if output is not None:
        with needs_extra("report"):
            from phasewise.report.page.html import render_card
        if output.suffix.lower() == ".pdf":
            raise InputError(f"{output}: the card is a web page. Write card.html, and print that from a browser.")
    check_outputs(files, output)
    flags = options.PlanFlags(
        map_name, airframe, cruise_speed, hover_speed, wind, battery, loiter, repeats, then_return
    )
    plan_file, model_file = _plan_and_model(files, flags, mission)
    policy = _settings(
        max_risk=max_risk, loss_cost=loss_cost, look_ahead=look_ahead, tie=tie, min_remaining=min_remaining
    )
    seconds, plan = _every(every), flags.timed(plan_file) if plan_file else None
    library = library_of([model_file], None, effort, None, node_limit)
    maker = CardMaker(library, policy, pairs, seconds)
    with progress_bar("Trying each failure") as progress:
        if plan:
            card = maker.of_plan(options.fitted_to(plan, library.model, model_file), flags, progress)
        else:
            card = maker.of_mission(one_mission(library.model, mission or _only_route(library.model)), progress)
    if output is not None:
        write_text(output, render_card(lay_out(card), [file.name for file in files]))
    if as_json:
        print(card_as_json(card))
    elif output is None:
        print_card(lay_out(card))
    else:
        print(printable(f"Wrote {output}."))


def _plan_and_model(files: list[Path], flags: options.PlanFlags, mission: str | None) -> tuple[Path | None, Path]:
    """The mission file comes first, as for `phasewise plan`, unless its name shows that it comes second."""
    if len(files) > 2:
        raise InputError(f"a card takes a model and at most one mission file, not {len(files)} files.")
    if len(files) == 2:
        if mission is not None:
            raise InputError("give a mission file or --mission, not both.")
        first, second = files
        return (second, first) if second.suffix.lower() in _PLAN_SUFFIXES else (first, second)
    if files[0].suffix.lower() in _PLAN_SUFFIXES:
        raise InputError(f"{files[0]}: a card needs the aircraft's model too. Name it after the mission file.")
    if flags != options.PlanFlags():
        raise InputError("--map, --wind and the like time a mission file. Name one before the model.")
    return None, files[0]


def _only_route(model: Model) -> str:
    routes = [name for name, each in model.missions.items() if each.from_tasks is None]
    if not routes:
        raise InputError('the model has no route. Name a mission file before it, or add one under "missions".')
    if len(routes) > 1:
        raise InputError(f"choose a route with --mission. The routes are {listed(map(shown, routes))}.")
    return routes[0]


def _settings(**flags: object) -> PolicySettings:
    from phasewise.formats.model_file.policy import PolicyEntry
    from phasewise.inputs.source import Source

    given = {
        name.replace("_", "-"): "0 s" if value == "0" else value for name, value in flags.items() if value is not None
    }
    return Source("the flags", given).validated(PolicyEntry).settings()


def _every(text: str | None) -> float | None:
    try:
        seconds = None if text is None else parse_duration(text)
    except InputError as error:
        raise InputError(f"--every: {error}") from None
    if seconds is not None and seconds < 1:
        raise InputError("--every must be at least 1 s.")
    return seconds
