"""Does to a vehicle what a scenario's step or a station's control asks, and says in words what was done."""

from collections.abc import Callable

from pydantic import ValidationError

from phasewise.inputs.wording import shown
from phasewise.model.laws import Chance, FactorLaw
from phasewise_sim.controls import CONTROLS, FORMS, Announcement, Fail, Repair
from phasewise_sim.scenario.reader import failure_problem
from phasewise_sim.scenario.schema import ScenarioStep
from phasewise_sim.vehicle import OutgoingMessage, SimulatedVehicle, law_fields, units


class FaultInjector:
    """Changes a vehicle's parts and weather, and returns the messages that report it. `tell` gets the words."""

    def __init__(self, vehicle: SimulatedVehicle, tell: Callable[[str], None]) -> None:
        self._vehicle, self._tell = vehicle, tell

    def perform(self, step: ScenarioStep, t: float) -> list[OutgoingMessage]:
        vehicle, messages = self._vehicle, []
        for name, entry in step.weather.items():
            messages += self._weather(name, entry.law(), t)
        for name in step.repair:
            messages += self._repair(name, t)
        for name, stress in step.stress.items():
            self._tell(f"{name} is under {stress:g} times its usual stress")
            # An instant later, as of two `ok`s at one time the second need not count.
            messages += vehicle.strain(name, stress, t + 1e-4 * (name in step.repair))
        for name in step.fail:
            messages += self._fail(name, t)
        for name in step.silence:
            self._tell(f"{name} falls silent")
            vehicle.silence(name)
        if step.diversions:
            self._tell(f"new diversions: {', '.join(step.diversions)}")
            messages += vehicle.offer([entry.mission(name) for name, entry in step.diversions.items()], t)
        return messages

    def obey(self, payload: bytes, t: float) -> list[OutgoingMessage]:
        model = self._vehicle.model
        try:
            control = CONTROLS.validate_json(payload)
        except ValidationError:
            problem: str | None = FORMS
        else:
            if isinstance(control, Fail):
                if not (problem := failure_problem(model, control.fail)):
                    return self._fail(control.fail, t)
            elif isinstance(control, Repair):
                if not (problem := failure_problem(model, control.repair, with_mode=False)):
                    return self._repair(control.repair, t)
            elif control.factor in model.factors:
                return self._weather(control.factor, control.law(), t)
            else:
                problem = f"{shown(control.factor)} is not a factor."
        self._tell(f"a control is refused: {problem}")
        return []

    def announcement(self) -> Announcement:
        vehicle, parts = self._vehicle, units(self._vehicle.model)
        return Announcement.model_validate(
            {
                "plan": vehicle.plan.name,
                "components": {name: [m.name for m in parts[name].modes if m.name] for name in vehicle.monitored},
                "factors": {
                    name: law_fields(law) for name, law in {**vehicle.model.factors, **vehicle.weather}.items()
                },
            }
        )

    def _fail(self, name: str, t: float) -> list[OutgoingMessage]:
        component, _, mode = name.partition(".")
        self._tell(f"{component} fails" + (f" ({mode})" if mode else ""))
        return self._vehicle.fail(component, mode or None, t)

    def _repair(self, name: str, t: float) -> list[OutgoingMessage]:
        self._tell(f"{name} works again")
        return self._vehicle.repair(name, t)

    def _weather(self, name: str, law: FactorLaw, t: float) -> list[OutgoingMessage]:
        level = f"probability {law.probability:g}" if isinstance(law, Chance) else f"{law.rate * 3600:g} an hour"
        self._tell(f"{name}: now {level}")
        return self._vehicle.set_weather(name, law, t)
