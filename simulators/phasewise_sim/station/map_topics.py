"""The two retained topics from which a ground station draws its map. The daemon reads neither."""

from typing import Annotated, Literal

from pydantic import Field

from phasewise_sim.advice import Received

POSITION = "map/position"
PLAN = "map/plan"

Coordinates = tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=180)]]


class VehiclePosition(Received):
    """`heading` is in degrees from north, `height` in metres above home, `speed` in m/s, and `charge` from 0 to 1."""

    format: Literal[1] = 1
    t: float | None = None
    at: Coordinates | None = None
    heading: float | None = None
    height: float | None = None
    speed: float | None = None
    mode: str | None = None
    charge: float | None = None


class LandingPlace(Received):
    """Where a diversion ends. Without `at`, it lands wherever the vehicle is."""

    candidate: str
    at: Coordinates | None = None


class MapPlan(Received):
    format: Literal[1] = 1
    home: Coordinates | None = None
    points: list[Coordinates] | None = None
    landings: list[LandingPlace] | None = None
