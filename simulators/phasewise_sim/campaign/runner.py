"""Flies each flight of a campaign under every policy, with the same random numbers."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from phasewise import Library
from phasewise_sim.campaign.advisor import AdviceAnswer, SharedAdvisor
from phasewise_sim.campaign.flight import FlightOutcome, SimulatedFlight, Turn
from phasewise_sim.campaign.mismatch import SimulatedMonitors
from phasewise_sim.campaign.settings import CONTINUE, GO_HOME, CampaignSetup, PolicyVariant
from phasewise_sim.campaign.truth import Truth
from phasewise_sim.vehicle import checkable


class FlightResult(NamedTuple):
    """An outcome for each of the setup's policies.

    `predicted` is the route's risk as the daemon gave it at the start of one phase, picked at random beforehand, of
    the flight that always continues. One prediction a flight keeps them independent. It is None if the vehicle was
    lost before that phase.
    """

    outcomes: tuple[FlightOutcome, ...]
    predicted: float | None


class CampaignRunner:
    """Flies a campaign's flights by number. A flight's result depends on nothing but its number and the setup."""

    def __init__(self, library: Library, setup: CampaignSetup) -> None:
        self._model, self._setup = library.model, setup
        self._truth = Truth(library.model, setup)
        self.advisor = SharedAdvisor(library, setup)
        self._variants = [variant for _, variant in setup.policies]
        self._monitored = [unit for unit in checkable(library.model) if unit not in setup.hidden]
        self._diversions = {name: each for name, each in self._model.missions.items() if each.from_tasks is not None}

    def flights(self, number: int) -> tuple[Callable[[], SimulatedFlight], int]:
        """Returns a maker of identical copies of this flight, and the place of the phase whose risk is predicted."""
        model, setup = self._model, self._setup
        random = np.random.default_rng([setup.seed, number])
        sample = self._truth.draw(random)
        predicted_at = int(random.integers(len(model.missions[setup.route].phases)))
        # Drawn last, so that campaigns with other monitors have the same failures and weather.
        monitors = SimulatedMonitors(random, self._monitored, setup.mismatch)
        return lambda: SimulatedFlight(model, setup, self._truth, sample, monitors), predicted_at

    def fly(self, number: int) -> FlightResult:
        """Policies share one flight for as long as they choose alike. Those that differ fly it again."""
        new_flight, predicted_at = self.flights(number)
        outcomes: dict[int, FlightOutcome] = {}
        predictions: list[float] = []
        together: list[int] = []

        def pilot(flight: SimulatedFlight) -> Turn | None:
            turns = self._turns(flight, together)
            together[:] = [policy for policy, turn in zip(together, turns, strict=True) if turn == turns[0]]
            if flight.place == predicted_at and CONTINUE in together and not predictions:
                plain = PolicyVariant()
                predictions.append(self.advisor.ask(flight.question(), [plain])[plain].route_risk)
            return turns[0]

        while waiting := [policy for policy in range(len(self._variants)) if policy not in outcomes]:
            together[:] = waiting
            outcome = new_flight().fly(pilot)
            outcomes |= dict.fromkeys(together, outcome)
        return FlightResult(tuple(outcomes[policy] for policy in sorted(outcomes)), next(iter(predictions), None))

    def _turns(self, flight: SimulatedFlight, policies: Sequence[int]) -> list[Turn | None]:
        """Returns what the pilot of each of these policies chooses now."""
        if not any(map(flight.is_open, self._diversions.values())):
            return [None] * len(policies)
        variants = [self._variants[policy] for policy in policies]
        advised = [variant for variant in variants if variant]
        answers = self.advisor.ask(flight.question(), advised) if advised else {}
        return [
            self.turn_on(answers[variant], flight) if variant else self._go_home(flight) if policy == GO_HOME else None
            for policy, variant in zip(policies, variants, strict=True)
        ]

    def turn_on(self, answer: AdviceAnswer, flight: SimulatedFlight) -> Turn | None:
        """Returns the turn that advice asks for in this phase. One that opens only in the next is chosen there."""
        if answer.diversion is None or answer.after or not flight.is_open(self._diversions[answer.diversion]):
            return None
        return Turn(answer.diversion, at_end=answer.after == 0)

    def _go_home(self, flight: SimulatedFlight) -> Turn | None:
        """Returns the turn for home after any alarm, unless the rest of the route is shorter than the way home."""
        home = self._diversions[self._setup.home]
        if flight.alarms and flight.is_open(home) and sum(phase.duration for phase in home.phases) < flight.time_left:
            return Turn(home.name)
        return None
