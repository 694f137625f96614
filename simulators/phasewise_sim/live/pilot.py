"""The simulated pilot of a scenario, who follows the daemon's advice."""

import math

from phasewise_sim.advice import ReceivedDecision
from phasewise_sim.vehicle import SimulatedVehicle


class SimulatedPilot:
    """Takes a recommended diversion after `reaction` seconds, and a planned one at the very end of its phase.

    The daemon recommends a planned diversion a little before that end. To turn then would lose the phase's objective.
    """

    def __init__(self, vehicle: SimulatedVehicle, reaction: float) -> None:
        self._vehicle, self._reaction = vehicle, reaction
        self._recommended: str | None = None
        self._since = 0.0
        self._planned: str | None = None
        # The route on which that diversion is planned, and how many of its phases are then left unflown.
        self._route, self._unflown = "", 0

    def hear(self, decision: ReceivedDecision, t: float) -> bool:
        """Takes in a decision, and returns whether its advice is new."""
        before, plan, vehicle = self._advice(), decision.plan, self._vehicle
        if decision.recommended != self._recommended:
            self._recommended, self._since = decision.recommended, t
        if self._planned and self._planned == self._recommended and self._is_past_last_phase():
            self._since = -math.inf  # it is no news
        self._planned = None
        if plan and plan.after is not None and plan.route == vehicle.plan.name:
            self._planned, self._route, self._unflown = plan.divert_to, plan.route, len(vehicle.ahead) - plan.after - 1
        return self._advice() != before

    def next_turn(self) -> tuple[float, str | None]:
        """Returns the time and the name of the next diversion, if that is open in the phase being flown."""
        vehicle = self._vehicle
        if self._planned and self._route == vehicle.plan.name:
            if vehicle.can_divert(self._planned) and len(vehicle.ahead) == self._unflown + 1:
                return vehicle.phase_end, self._planned
            if vehicle.can_divert(self._planned) and self._is_past_last_phase():
                return vehicle.phase_start, self._planned
        elif vehicle.can_divert(self._recommended):
            return self._since + self._reaction, self._recommended
        return math.inf, None

    @property
    def has_planned_turn(self) -> bool:
        return self._planned is not None

    def _is_past_last_phase(self) -> bool:
        """Returns whether the vehicle is in the phase after the last to fly, which it enters only to divert from it."""
        return self._route == self._vehicle.plan.name and len(self._vehicle.ahead) == self._unflown

    def _advice(self) -> tuple[object, ...]:
        return (self._planned, self._route, self._unflown) if self._planned else (self._recommended,)
