"""A campaign's flight with nothing shared: one policy, an advisor of its own, and every message at its true time."""

from phasewise_daemon import Advisor
from phasewise_sim.campaign.advisor import AdviceAnswer, policy_of
from phasewise_sim.vehicle import SimulatedVehicle


def answer_in(decision):
    """What a published decision tells a pilot who follows its plan, or its recommendation if it has none."""
    (route,) = (option for option in decision["candidates"] if option["kind"] == "route")
    if plan := decision.get("plan"):
        return AdviceAnswer(plan["divert_to"], plan["after"], route["failure"])
    return AdviceAnswer(
        None if decision["recommended"] == route["name"] else decision["recommended"], None, route["failure"]
    )


class PlainPilot:
    """Asks its advisor at every phase and alarm. `asked` keeps each question with its answer."""

    def __init__(self, library, setup, runner, variant):
        self.asked = []
        self._model, self._setup, self._runner = library.model, setup, runner
        self._advisor = Advisor(library, policy_of(setup, variant))

    def fly(self, number):
        setup = self._setup
        self._vehicle = SimulatedVehicle(self._model, self._model.missions[setup.route], setup.hidden, setup.wear)
        self._phases = self._alarms = 0
        self._advisor.reset()
        new_flight, _ = self._runner.flights(number)
        return new_flight().fly(self._choose)

    def _choose(self, flight):
        vehicle, question, messages = self._vehicle, flight.question(), []
        if not self._phases:
            messages += vehicle.preflight(0.0)
            for name, law in question.forecast:
                messages += vehicle.set_weather(name, law, 0.0)
        for time, unit, mode in flight.alarms[self._alarms :]:
            messages += vehicle.fail(unit, mode, time)
        for time, _, following in flight.flown[self._phases :]:
            if not self._phases:
                messages += vehicle.take_off(time)
            else:
                messages += vehicle.divert(following, time) if following else vehicle.next_phase(time)
        self._phases, self._alarms = len(flight.flown), len(flight.alarms)
        for message in (*messages, *vehicle.health(flight.now)):
            self._advisor.take(message.topic, message.payload)
        answer = answer_in(self._advisor.decide())
        self.asked.append((question, answer))
        return self._runner.turn_on(answer, flight)
