"""QGroundControl's .plan file. Its patterns become the items that it would send to the vehicle."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic.alias_generators import to_camel

from phasewise.inputs.fields import Number
from phasewise.inputs.json_toml import load_json
from phasewise.inputs.problem import Keys, Problem
from phasewise.plan.aircraft import within
from phasewise.plan.geometry import place_at
from phasewise.plan.items import Command, Item, Plan, airframe_of

_LANDINGS = {"fwLandingPattern": Command.LAND, "vtolLandingPattern": Command.VTOL_LAND}


def _is_unset(value: object) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def _unset_as_zero(value: object) -> object:
    return 0.0 if _is_unset(value) else value


def _whole_position(values: object) -> object:
    """The values, which end in latitude, longitude and altitude, with no position if half of it is unset."""
    if isinstance(values, list) and len(values) in (3, 7) and any(map(_is_unset, values[-3:-1])):
        return [*values[:-3], None, None, values[-1]]
    return values


_Value = Annotated[Number, BeforeValidator(_unset_as_zero)]
_Values = Annotated[list[_Value], BeforeValidator(_whole_position)]
_Coordinate = Annotated[
    tuple[Annotated[_Value, within(-90, 90)], Annotated[_Value, within(-180, 180)], _Value],
    BeforeValidator(_whole_position),
]


class _PlanObject(BaseModel):
    """An object of the file. It holds much that only the editor needs, so unknown keys pass."""

    model_config = ConfigDict(alias_generator=to_camel)


class _Transects(_PlanObject):
    items: list["_PlanItem"] = Field([], alias="Items")


class _PlanItem(_PlanObject):
    type: Literal["SimpleItem", "ComplexItem"]
    command: int | None = None
    frame: int | None = None
    params: _Values = []
    coordinate: _Values = []  # Early versions keep the last three parameters here.
    do_jump_id: int | None = None
    complex_item_type: str = "pattern"
    transects: _Transects | None = Field(None, alias="TransectStyleComplexItem")
    landing_approach_coordinate: _Coordinate | None = None
    loiter_coordinate: _Coordinate | None = None
    land_coordinate: _Coordinate | None = None
    altitudes_are_relative: bool = True
    use_loiter_to_alt: bool = True
    use_do_change_speed: bool = False
    final_approach_speed: _Value = 0.0
    stop_taking_photos: bool = False
    stop_video_photos: bool = False

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.type == "SimpleItem":
            if self.command is None or self.frame is None:
                raise ValueError('a simple item needs "command" and "frame".')
            if len(self.params) != 7 and (len(self.params), len(self.coordinate)) != (4, 3):
                raise ValueError(f'"params" has {len(self.params)} values, and needs 7.')
        elif self.complex_item_type in _LANDINGS and not (self.approach and self.land_coordinate):
            raise ValueError('a landing pattern needs "landingApproachCoordinate" and "landCoordinate".')
        return self

    @property
    def approach(self) -> tuple[float, float, float] | None:
        return self.landing_approach_coordinate or self.loiter_coordinate


class _PlanMission(_PlanObject):
    items: list[_PlanItem]
    planned_home_position: _Coordinate | None = None
    firmware_type: int | None = None
    vehicle_type: int = 0
    cruise_speed: Annotated[_Value, within(0, 500)] = 0.0
    hover_speed: Annotated[_Value, within(0, 500)] = 0.0


class _Rally(_PlanObject):
    points: list[_Coordinate] = []


class _PlanFile(_PlanObject):
    file_type: Literal["Plan"]
    version: Literal[1] = 1
    mission: _PlanMission
    rally_points: _Rally = _Rally()


def parse_qgc(text: str, file: str) -> tuple[Plan, list[int]]:
    """The plan, and the line of each of its items."""
    source = load_json(text, file)
    document = source.validated(_PlanFile)
    mission = document.mission
    items: list[Item] = []
    lines: list[int] = []
    for index, entry in enumerate(mission.items):
        keys: Keys = ("mission", "items", index)
        items += _expand(entry, items[-1].number + 1 if items else 1)
        lines += [source.place(keys)[1]] * (len(items) - len(lines))
    numbers = [item.number for item in items]
    for item in items:
        if item.command == Command.DO_JUMP and numbers.count(target := int(item.params[0])) > 1:
            raise source.error([Problem(("mission", "items"), f"{item} jumps to {target}, which several items have.")])
    latitude, longitude, altitude = mission.planned_home_position or (0.0, 0.0, 0.0)
    home = place_at(latitude, longitude)
    plan = Plan(
        tuple(items),
        home,
        altitude if home else None,
        tuple(place for point in document.rally_points.points if (place := place_at(*point[:2]))),
        mission.firmware_type,
        airframe_of(mission.vehicle_type),
        mission.cruise_speed or None,
        mission.hover_speed or None,
    )
    return plan, lines


def _expand(entry: _PlanItem, number: int, *, surveys: bool = False) -> Iterator[Item]:
    if entry.type == "SimpleItem":
        assert entry.command is not None
        assert entry.frame is not None
        values = [*entry.params, *entry.coordinate]
        number = entry.do_jump_id or number
        yield Item(number, entry.command, entry.frame, tuple(values[:4]), values[4], values[5], values[6], surveys)
    elif entry.transects and entry.transects.items:
        # The way to the pattern's first point is not yet the survey.
        for inner in entry.transects.items:
            for item in _expand(inner, number, surveys=surveys):
                yield item
                number, surveys = item.number + 1, surveys or item.navigates
    elif entry.complex_item_type in _LANDINGS:
        yield from _landing(entry, number)
    else:
        yield Item(number, 0, opaque=entry.complex_item_type[:80] or "pattern")


def _landing(entry: _PlanItem, number: int) -> Iterator[Item]:
    assert entry.approach
    assert entry.land_coordinate
    steps = [(Command.DO_LAND_START, 0.0)]
    if entry.use_do_change_speed:
        steps.append((Command.DO_CHANGE_SPEED, entry.final_approach_speed))
    if entry.stop_taking_photos:
        steps += [(Command.DO_SET_CAM_TRIGG_DIST, 0.0), (Command.IMAGE_STOP_CAPTURE, 0.0)]
    if entry.stop_video_photos:
        steps.append((Command.VIDEO_STOP_CAPTURE, 0.0))
    for offset, (command, second) in enumerate(steps):
        yield Item(number + offset, command, 2, (0.0, second, 0.0, 0.0))
    frame, unset, number = 3 if entry.altitudes_are_relative else 0, (0.0,) * 4, number + len(steps)
    yield Item(
        number, Command.LOITER_TO_ALT if entry.use_loiter_to_alt else Command.WAYPOINT, frame, unset, *entry.approach
    )
    yield Item(number + 1, _LANDINGS[entry.complex_item_type], frame, unset, *entry.land_coordinate)
