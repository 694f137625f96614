"""The two topics between a simulated vehicle and a ground station. The daemon reads neither."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field, TypeAdapter

from phasewise.model.laws import Chance, Exponential, FactorLaw
from phasewise_sim.advice import Received

ANNOUNCEMENT = "sim/vehicle"  # retained while the vehicle flies
CONTROL = "sim/control"


class Announcement(Received):
    """`components` gives each one's modes. `factors` gives each one's present law."""

    format: Literal[1] = 1
    plan: str
    components: dict[str, list[str]]
    factors: dict[str, dict[Literal["probability", "rate_per_h"], float]]


class _Control(Received):
    model_config = ConfigDict(extra="forbid", strict=True)


class Fail(_Control):
    fail: str  # a component, or component.mode


class Repair(_Control):
    repair: str


class SetProbability(_Control):
    factor: str
    probability: Annotated[float, Field(ge=0, le=1)]

    def law(self) -> FactorLaw:
        return Chance(self.probability)


class SetRate(_Control):
    factor: str
    rate_per_h: Annotated[float, Field(ge=0, le=1e6)]

    def law(self) -> FactorLaw:
        return Exponential(self.rate_per_h / 3600)


Control = Fail | Repair | SetProbability | SetRate
CONTROLS: TypeAdapter[Control] = TypeAdapter(Control)
FORMS = (
    'A control is {"fail": COMPONENT}, {"repair": COMPONENT}, {"factor": NAME, "probability": 0 to 1} '
    'or {"factor": NAME, "rate_per_h": 0 to 1e6}.'
)
