"""An option as a way to go on flying, and those that a mission file offers. The bridge and the card share them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Annotated

from pydantic import Field

from phasewise.inputs.fields import Number, Probability
from phasewise.plan.aircraft import ModelName, Section, Span, within
from phasewise.plan.geometry import Place
from phasewise.plan.items import LANDINGS, Command, Plan
from phasewise.plan.trajectory import Trajectory

CONTINUE, RETURN_HOME, LAND_HERE = "continue", "return_home", "land_here"

Worth = Annotated[Number, within(0, 1e15)]


class OptionValues(Section):
    """What each option is worth: a map's `candidates.values`."""

    carry_on: Worth = Field(10.0, alias="continue")
    degraded: Worth = 2.0
    return_home: Worth = 3.0
    rally: Worth = 2.0
    landing: Worth = 2.0
    land_here: Worth = 1.0
    earned: Worth = 0.0


class FixedPhase(Section):
    """A phase of an option that is the same wherever it starts."""

    task: ModelName
    duration: Span
    factors: dict[ModelName, Probability] = Field({})


@dataclass(frozen=True, slots=True)
class Manoeuvre:
    """An option. `fly` extends a trajectory to its end, and `site` is where that is, if it is a fixed place."""

    name: str
    value: float
    fly: Callable[[Trajectory], None]
    site: Place | None = None


def landing_places(
    plan: Plan,
    values: OptionValues,
    divert: Callable[[Place, Trajectory], None],
    fly_from: Callable[[int, Trajectory], None],
) -> Iterator[Manoeuvre]:
    """A plan's rally points, landings and approaches. `fly_from` flies an approach from the index of its first item."""
    for number, place in enumerate(plan.rally, 1):
        yield Manoeuvre(f"rally_{number}", values.rally, partial(divert, place), place)
    for index, item in enumerate(plan.items):
        if item.command in LANDINGS and item.place:
            yield Manoeuvre(f"landing_{item.number}", values.landing, partial(divert, item.place), item.place)
        elif item.command == Command.DO_LAND_START:
            site = next((each.place for each in plan.items[index:] if each.command in LANDINGS), None)
            yield Manoeuvre(f"approach_{item.number}", values.landing, partial(fly_from, index), site)
