"""`phasewise plan`: a ground station's mission file as timed phases, and their risk."""

from pathlib import Path
from typing import Annotated

from phasewise.cli import Argument, HelpGroup, Option
from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT, Effort
from phasewise.errors import InputError
from phasewise.options import EffortOption, Json, NodeLimit, library_of
from phasewise.plan import options

GROUP = HelpGroup.QUANTIFY


def command(
    file: Annotated[Path, Argument(metavar="PLAN", help="A QGroundControl .plan, or a .waypoints file.")],
    model: Annotated[
        Path | None, Argument(metavar="[MODEL]", help="A model file or a compiled library, for the risk.")
    ] = None,
    map_name: options.MapFlag = None,
    airframe: options.AirframeFlag = None,
    cruise_speed: options.CruiseSpeedFlag = None,
    hover_speed: options.HoverSpeedFlag = None,
    wind: options.WindFlag = None,
    battery: options.BatteryFlag = "100%",
    loiter: options.LoiterFlag = None,
    repeats: options.RepeatsFlag = None,
    then_return: options.ThenReturnFlag = False,
    as_json: Json = False,
    as_yaml: Annotated[bool, Option("--yaml", help="Print a mission for a model file.")] = False,
    effort: EffortOption = Effort.QUICK,
    node_limit: NodeLimit = ANALYSIS_NODE_LIMIT,
) -> None:
    """Turn a mission file into phases with durations and, given a model, say how risky it is."""
    from phasewise.analyst import Analyst

    if as_json and as_yaml:
        raise InputError("give --json or --yaml, not both.")
    flags = options.PlanFlags(
        map_name, airframe, cruise_speed, hover_speed, wind, battery, loiter, repeats, then_return
    )
    report, risk = flags.timed(file), None
    if model is not None:
        library = library_of([model], None, effort, None, node_limit)
        report = options.fitted_to(report, library.model, model)
        risk = Analyst(library, node_limit=node_limit, effort=effort).quantify(report.mission())
    if as_json:
        print(report.as_json(risk))
    elif as_yaml:
        print(report.as_yaml())
    else:
        report.print(risk)
