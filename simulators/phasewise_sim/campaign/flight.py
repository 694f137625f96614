"""One seeded flight, flown once under each policy with the same luck."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from phasewise import Library
from phasewise_daemon import Advisor, Decision, Policy
from phasewise_sim.campaign.truth import Broken, Fate, Truth
from phasewise_sim.vehicle import SimulatedVehicle

POLICIES = ("follow the advice", "always continue", "go home on any fault")
_MOST_DIVERSIONS = 20  # each starts at full length, so advice that went back and forth would never land


@dataclass(frozen=True, slots=True)
class Setup:
    """All that decides a campaign's results, besides the model and the number of flights."""

    route: str
    home: str
    seed: int
    wear: float
    weather_spread: float
    max_risk: float
    hidden: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Outcome:
    lost: bool
    value: float
    plan: str


@dataclass(frozen=True, slots=True)
class Record:
    """An outcome for each of `POLICIES`.

    `predicted` is the route's risk as the daemon gave it at the start of one phase, picked at random beforehand, of
    the flight that always continues. One prediction a flight keeps them independent. It is None if the vehicle was
    lost before that phase.
    """

    outcomes: tuple[Outcome, ...]
    predicted: float | None


class _Sortie:
    """The vehicle, with what really happens to it. Its reports wait in `outbox`."""

    def __init__(self, truth: Truth, fate: Fate, vehicle: SimulatedVehicle) -> None:
        self.vehicle = vehicle
        self.now = 0.0
        self.leg = 0
        self.outbox = vehicle.preflight(0.0)
        for name, law in fate.weather.items():
            self.outbox += vehicle.set_weather(name, law, 0.0)
        self.outbox += vehicle.take_off(0.0)
        self._truth, self._fate = truth, fate
        self._left = fate.limits
        self._broken: Broken = fate.dormant

    def fly(self, pilot: Callable[["_Sortie"], str | None]) -> Outcome:
        """Asks `pilot` for a diversion as each phase starts and at each reported fault."""
        vehicle, diversions = self.vehicle, 0
        degraded: list[int] = []  # places in the plan being flown
        while vehicle.flying:
            phase = vehicle.phase
            lost, degraded_on_entry = self._truth.judge(phase.task, self._broken, frozenset())
            if lost:
                return Outcome(True, 0.0, vehicle.plan.name)
            diversion = self._fly_phase(pilot if diversions < _MOST_DIVERSIONS else _carry_on)
            flown = phase.duration if diversion is None else self.now - vehicle.phase_start
            self._left = self._left - self._truth.exposures(phase.task, vehicle.phase_start, flown)
            # A phase that is left as it begins meets no weather, not even a factor that is drawn per phase.
            factors = self._fate.present(self.leg, phase, flown) if flown or diversion is None else frozenset()
            lost, degraded_at_end = self._truth.judge(phase.task, self._broken, factors)
            if lost:
                return Outcome(True, 0.0, vehicle.plan.name)
            self.leg += 1
            if diversion is None:
                if degraded_on_entry or degraded_at_end:
                    degraded.append(len(vehicle.plan.phases) - len(vehicle.ahead))
                self.outbox += vehicle.next_phase(self.now)
            else:
                degraded, diversions = [], diversions + 1
                self.outbox += vehicle.divert(diversion, self.now)
        return Outcome(False, self._truth.worth(vehicle.plan, degraded), vehicle.plan.name)

    def _fly_phase(self, pilot: Callable[["_Sortie"], str | None]) -> str | None:
        """Flies to the phase's end, or to the moment at which the pilot picks the diversion that it returns."""
        vehicle, phase = self.vehicle, self.vehicle.phase
        if vehicle.can_divert(choice := pilot(self)):
            return choice
        for failure in self._truth.failures(self._left, phase.task, self.now, phase.duration):
            if any(name == failure.component for name, _ in self._broken):
                continue
            self.now = failure.time
            self._broken |= {(failure.component, failure.mode)}
            struck = self._truth.struck(failure.component)
            if seen := [name for name in struck if name in vehicle.monitored and name not in vehicle.failed]:
                for name in seen:
                    self.outbox += vehicle.fail(name, failure.mode, self.now)
                # Once the task's tree holds, no choice saves the vehicle.
                doomed, _ = self._truth.judge(phase.task, self._broken, frozenset())
                if not doomed and vehicle.can_divert(choice := pilot(self)):
                    return choice
        self.now = vehicle.phase_end
        return None


class Airfield:
    """Flies a campaign's flights by number. A flight's result depends on nothing but its number and the setup."""

    def __init__(self, library: Library, setup: Setup) -> None:
        self._model, self._setup = library.model, setup
        self._truth = Truth(library.model, setup.wear)
        self._route = library.model.missions[setup.route]
        # The simulated monitors never flap, so there is nothing to wait out.
        self._advisor = Advisor(library, Policy(max_risk=setup.max_risk, settle=0.0))

    def fly(self, number: int) -> Record:
        random = np.random.default_rng([self._setup.seed, number])
        fate = self._truth.draw(random, self._setup.weather_spread)
        asked_at = int(random.integers(len(self._route.phases)))
        predictions: list[float | None] = []

        def follow_advice(sortie: _Sortie) -> str | None:
            if not any(map(sortie.vehicle.can_divert, sortie.vehicle.diversions)):
                return None
            return self._ask(sortie)["recommended"]

        def predict_and_continue(sortie: _Sortie) -> None:
            if sortie.leg == asked_at and not predictions:
                options = self._ask(sortie)["candidates"]
                predictions.extend(option["failure"] for option in options if option["name"] == self._route.name)

        outcomes = []
        for pilot in (follow_advice, predict_and_continue, self._go_home):
            self._advisor.reset()
            vehicle = SimulatedVehicle(self._model, self._route, self._setup.hidden, self._setup.wear)
            outcomes.append(_Sortie(self._truth, fate, vehicle).fly(pilot))
        return Record(tuple(outcomes), predictions[0] if predictions else None)

    def _ask(self, sortie: _Sortie) -> Decision:
        for message in (*sortie.outbox, *sortie.vehicle.health(sortie.now)):
            self._advisor.take(message.topic, message.payload)
        sortie.outbox.clear()
        return self._advisor.decide()

    def _go_home(self, sortie: _Sortie) -> str | None:
        """A vehicle that is already nearer the end of its route than the way home is long keeps to the route."""
        vehicle = sortie.vehicle
        way_home = sum(phase.duration for phase in vehicle.diversions[self._setup.home].phases)
        return self._setup.home if vehicle.failed and way_home < vehicle.time_left(sortie.now) else None


def _carry_on(_: _Sortie) -> None:
    return None
