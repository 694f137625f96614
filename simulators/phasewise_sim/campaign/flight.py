"""One simulated flight: what happens to the vehicle, what its monitors report, and where its pilot turns."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from phasewise.model.elements import Mission, Model
from phasewise_sim.campaign.advisor import AdviceQuestion, PhaseStart
from phasewise_sim.campaign.mismatch import MonitorAlarm, SimulatedMonitors
from phasewise_sim.campaign.settings import CampaignSetup
from phasewise_sim.campaign.truth import FlightSample, Truth

_MOST_DIVERSIONS = 20  # each starts at full length, so advice that went back and forth would never land
_CALM: frozenset[str] = frozenset()


class FlightOutcome(NamedTuple):
    """How a flight ended, what it delivered, and the plan that it was on."""

    lost: bool
    value: float
    plan: str


class Turn(NamedTuple):
    """A pilot's choice of a diversion, to be taken now or `at_end` of the phase being flown."""

    diversion: str
    at_end: bool = False


class SimulatedFlight:
    """A flight as it really goes, and what its monitors report. It is flown once."""

    def __init__(
        self, model: Model, setup: CampaignSetup, truth: Truth, sample: FlightSample, monitors: SimulatedMonitors
    ) -> None:
        self.plan = model.missions[setup.route]
        self.place = 0  # of the phase being flown, in `plan`
        self.now = 0.0
        self.flown: tuple[PhaseStart, ...] = ()
        self.alarms: tuple[MonitorAlarm, ...] = ()
        self._missions, self._truth, self._weather, self._monitors = model.missions, truth, sample.weather, monitors
        self._left, self._broken = sample.limits, sample.dormant
        self._alarms_due = list(monitors.false_alarms)
        self._diversions = 0

    @property
    def time_left(self) -> float:
        return self.flown[-1].time + sum(phase.duration for phase in self.plan.phases[self.place :]) - self.now

    def question(self) -> AdviceQuestion:
        return AdviceQuestion(self.now, self._weather.forecast, self.flown, self.alarms)

    def is_open(self, diversion: Mission) -> bool:
        allowed = diversion is not self.plan and self._diversions < _MOST_DIVERSIONS
        return allowed and self.flown[-1].task in (diversion.from_tasks or ())

    def fly(self, pilot: Callable[["SimulatedFlight"], Turn | None]) -> FlightOutcome:
        """Flies to the landing or the loss. `pilot` chooses as each phase starts, at each alarm, and before a turn."""
        truth, kept, repeats = self._truth, 0.0, Counter[str]()
        degraded: list[int] = []  # places in the plan being flown
        while self.place < len(self.plan.phases):
            phase, start = self.plan.phases[self.place], self.now
            self.flown += (PhaseStart(start, phase.task, None if self.place else self.plan.name),)
            lost, degraded_on_entry = truth.judge(phase.task, self._broken, _CALM)
            if lost:
                return FlightOutcome(True, 0.0, self.plan.name)
            turn = self._fly_phase(pilot)
            completed = turn is None or turn.at_end
            duration, factors = phase.duration if completed else self.now - start, _CALM
            # A phase that is left as it begins meets no weather, not even a factor that is drawn per phase.
            if completed or duration:
                self._left = self._left - truth.added_hazards(phase.task, start, duration)
                factors = self._weather.present(phase, repeats[phase.task], duration)
                repeats[phase.task] += 1
            lost, degraded_at_end = truth.judge(phase.task, self._broken, factors)
            if lost:
                return FlightOutcome(True, 0.0, self.plan.name)
            if degraded_on_entry or degraded_at_end:
                degraded.append(self.place)
            self.place += completed
            if turn:
                kept += truth.earned(self.plan, self.place, degraded)
                self.plan, self.place, degraded = self._missions[turn.diversion], 0, []
                self._diversions += 1
        return FlightOutcome(False, kept + truth.worth(self.plan, degraded), self.plan.name)

    def _fly_phase(self, pilot: Callable[["SimulatedFlight"], Turn | None]) -> Turn | None:
        """Flies to the phase's end or to a diversion before it, and returns the pilot's last choice."""
        phase = self.plan.phases[self.place]
        turn, end = pilot(self), self.now + phase.duration
        if turn and not turn.at_end:
            return turn
        failures = self._truth.failures(self._left, phase.task, self.now, phase.duration)
        while True:
            time = min([alarm.time for alarm in self._alarms_due], default=np.inf)
            if failures and failures[0].time <= time:
                self._break(*failures.pop(0))
            elif time > end:
                self.now = end
                # A plan is made in fear of failures to come, and a phase that has passed without them may undo it.
                turn = turn and pilot(self)
                return turn and turn._replace(at_end=True)
            # Once the task's tree holds, no choice saves the vehicle.
            elif self._raise_alarms(time) and not self._truth.judge(phase.task, self._broken, _CALM)[0]:
                turn = pilot(self)
                if turn and not turn.at_end:
                    return turn

    def _break(self, time: float, component: str, mode: str | None) -> None:
        if all(name != component for name, _ in self._broken):
            self._broken |= {(component, mode)}
            self._alarms_due += self._monitors.alarms(self._truth.struck(component), mode, time)

    def _raise_alarms(self, time: float) -> bool:
        """Moves on to the alarms that are due at `time`, and returns whether any of them is news."""
        known = {alarm.unit for alarm in self.alarms}
        news = tuple(alarm for alarm in self._alarms_due if alarm.time == time and alarm.unit not in known)
        self._alarms_due = [alarm for alarm in self._alarms_due if alarm.time > time]
        self.now, self.alarms = time, self.alarms + news
        return bool(news)
