"""Flies a scenario against a daemon: the clock, the steps, the pilot and the waiting for answers.

The vehicle sends one batch of messages at a time. While it waits for the answer, or for an expectation to be met,
its clock runs in real time; otherwise at the scenario's speed. A slow daemon therefore sees the same flight as a
fast one, and a daemon's live clock, which runs in real time too, never gets ahead of the vehicle's.
"""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

from pydantic import ValidationError

from phasewise_daemon.repeater import REQUEST, Repeater
from phasewise_sim.advice import ReceivedDecision
from phasewise_sim.controls import CONTROL, Announcement
from phasewise_sim.live.injector import FaultInjector
from phasewise_sim.live.link import Arrival, BenchError, VehicleLink
from phasewise_sim.live.pilot import SimulatedPilot
from phasewise_sim.live.track import GroundTrack
from phasewise_sim.scenario.check import ExpectationCheck
from phasewise_sim.scenario.reader import Scenario
from phasewise_sim.scenario.results import ExpectationVerdict, ScenarioResult
from phasewise_sim.scenario.schema import ScenarioStep
from phasewise_sim.station.map_topics import PLAN, POSITION, MapPlan
from phasewise_sim.vehicle import OutgoingMessage, SimulatedVehicle

_INSTANT = 0.001  # parts one batch's `t` from the next, so that a decision shows which it answers
_PATIENCE = 30.0  # real seconds for a daemon to answer
_MOST_ERRORS = 20
_MAP_PERIOD = 0.2  # real seconds between positions, at the least


@dataclass(frozen=True, slots=True)
class FlightObserver:
    """Callbacks: `told` gets each line of the story, and `advised` each decision in flight, with the flight's time."""

    told: Callable[[str], None] = lambda _line: None
    advised: Callable[[ReceivedDecision, float], None] = lambda _advice, _time: None


def clock_face(seconds: float) -> str:
    minutes, seconds = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


class ScenarioFlight:
    """One flight of a scenario.

    `start` is a time on the daemon's clock that is later than all it has heard. `slack` stretches `within`.
    """

    def __init__(
        self,
        scenario: Scenario,
        link: VehicleLink,
        observer: FlightObserver,
        *,
        start: float,
        speed: float,
        slack: float = 1.0,
    ) -> None:
        self._script, self._link, self._observer = scenario.script, link, observer
        self._speed, self._slack = speed, slack
        self._route = scenario.route
        self._vehicle = SimulatedVehicle(scenario.model, scenario.route)
        self._injector = FaultInjector(self._vehicle, self._tell)
        self._result = ScenarioResult(scenario.name)
        self._steps = deque(enumerate(scenario.script.steps, 1))
        self._check: ExpectationCheck | None = None
        self._t = self._take_off = self._stamp = start
        self._wall = self._sent = self._next_beat = time.monotonic()
        self._answered, self._timed = True, False
        self._beats = count()
        self._held: list[OutgoingMessage] | None = None  # while the link is down
        self._controls: deque[bytes] = deque(maxlen=100)
        self._announced: Announcement | None = None
        self._pilot = SimulatedPilot(self._vehicle, scenario.script.reaction)
        self._repeater, self._asked_to_repeat = Repeater(), False
        self._track, self._next_position = GroundTrack(self._vehicle), 0.0
        self._mapped: MapPlan | None = None

    async def fly(self) -> ScenarioResult:
        began, vehicle = time.monotonic(), self._vehicle
        try:
            await self._exchange(vehicle.end_flight(self._t) + vehicle.preflight(self._t))
            if self._result.errors:
                raise BenchError("the daemon does not seem to run this scenario's model")
            self._take_off = self._t
            self._tell(f"take-off on {vehicle.plan.name}")
            await self._exchange(vehicle.take_off(self._t))
            while await self._act():
                await self._wait()
        except BenchError as error:
            self._result.errors.append(str(error))
            if self._check:
                self._check.close("the flight was broken off")
        finally:
            await self._tidy_up()
        self._conclude()
        self._result.seconds = time.monotonic() - began
        return self._result

    async def _act(self) -> bool:
        """Does the one most pressing thing that is due. False when the flight is over."""
        vehicle, check, t = self._vehicle, self._check, self._t
        if not self._answered:
            return True
        if check:
            late = check.hold_until is None and self._wall > check.deadline
            if late or (self._held is not None and t >= self._hold_end()):
                check.give_up()
            self._collect_verdict()
        if t >= self._end():
            self._tell("the scenario ends")
            return False
        self._track.position(t)
        if t >= self._step_due():
            await self._perform(*self._steps.popleft())
        elif t >= self._diversion_due() and (diversion := self._pilot.next_turn()[1]):
            if t >= vehicle.phase_end:
                self._tell(f"{vehicle.phase.task} is finished")
            self._tell(f"the vehicle follows {diversion}")
            await self._send(vehicle.divert(diversion, t))
        elif t >= vehicle.phase_end:
            messages = vehicle.next_phase(t)
            self._tell(f"{vehicle.phase.task} begins" if vehicle.flying else f"landed, on {vehicle.plan.name}")
            if not vehicle.flying:
                return False
            await self._send(messages)
        elif self._controls:
            await self._send(self._injector.obey(self._controls.popleft(), t))
        elif self._held is None and (self._wall >= self._next_beat or t >= self._hold_end()):
            # Every other beat is a single report, whose latency is not that of a queue.
            health, beat = vehicle.health(t), next(self._beats)
            await self._send(health if beat % 2 == 0 or not health else [health[beat // 2 % len(health)]])
        if self._answered and self._held is None:
            await self._repeat()
            await self._show_on_map()
        if (announcement := self._injector.announcement()) != self._announced and self._answered:
            self._announced = announcement
            await self._link.announce(announcement.model_dump())
        return True

    async def _repeat(self) -> None:
        """Says everything again if the daemon has asked for it, and now and then the failures that stand."""
        asked, self._asked_to_repeat = self._asked_to_repeat, False
        await self._link.resend(self._repeater.answer() if asked else self._repeater.due(self._wall))

    async def _show_on_map(self) -> None:
        if self._wall >= self._next_position:
            self._next_position = self._wall + max(_MAP_PERIOD, 1 / self._speed)
            if (plan := self._track.plan()) != self._mapped:
                self._mapped = plan
                await self._link.show(PLAN, plan)
            await self._link.show(POSITION, self._track.position(self._t))

    async def _perform(self, number: int, step: ScenarioStep) -> None:
        vehicle, t = self._vehicle, self._t
        if step.say:
            self._tell(step.say)
        messages = self._injector.perform(step, t)
        if step.divert and vehicle.can_divert(step.divert):
            self._tell(f"the pilot chooses {step.divert}")
            messages += vehicle.divert(step.divert, t)
        elif step.divert:
            failure = f"it is not open while flying {vehicle.phase.task} on {vehicle.plan.name}"
            self._result.verdicts.append(ExpectationVerdict(f"step {number}: divert to {step.divert}", failure))
        if step.link:
            self._tell(f"the link is {step.link}")
            messages, self._held = [*(self._held or ()), *messages], [] if step.link == "down" else None
        await self._send(messages)
        if step.expect:
            sent = self._sent if self._held is None else time.monotonic()
            self._check = ExpectationCheck(_title(number, step), step.expect, self._stamp, sent, self._slack)

    def _step_due(self) -> float:
        if not self._steps or self._check:
            return math.inf
        _, step = self._steps[0]
        if step.during is None:
            return self._take_off + step.at
        return self._vehicle.phase_start + step.at if self._vehicle.phase.task == step.during else math.inf

    def _diversion_due(self) -> float:
        # A turn that is planned needs no link, and cannot wait for a verdict.
        free = self._pilot.has_planned_turn or (self._held is None and not self._expecting())
        return self._pilot.next_turn()[0] if self._script.follow and free else math.inf

    def _hold_end(self) -> float:
        return math.inf if self._check is None or self._check.hold_until is None else self._check.hold_until

    def _end(self) -> float:
        if self._script.until is None or self._check or self._step_due() <= self._t:
            return math.inf
        return self._take_off + self._script.until

    def _expecting(self) -> bool:
        return self._check is not None and self._check.hold_until is None

    async def _send(self, messages: Sequence[OutgoingMessage]) -> None:
        if self._held is not None:
            self._held += messages
        else:
            self._timed = len(messages) == 1
            if not (self._timed and messages[0].payload["t"] == self._t):
                self._t += _INSTANT
                messages = [*messages, OutgoingMessage("in/clock", {"t": self._t})]
            self._stamp, self._sent, self._answered = self._t, time.monotonic(), False
            for message in messages:
                self._repeater.note(message.topic, message.payload)
            await self._link.send(messages)
        self._t += _INSTANT

    async def _exchange(self, messages: Sequence[OutgoingMessage]) -> None:
        await self._send(messages)
        while not self._answered:
            await self._wait()

    async def _wait(self) -> None:
        """Lets time pass until something arrives or is due."""
        if self._answered:
            speed = 1.0 if self._expecting() else self._speed
            due = min(self._vehicle.phase_end, self._step_due(), self._diversion_due(), self._hold_end(), self._end())
            pause = 0.0 if self._controls else (due - self._t) / speed
            pause = min(pause, 0.1 if self._held is not None else self._next_beat - self._wall)
            if self._check and self._expecting():
                pause = min(pause, self._check.deadline - self._wall)
        else:
            speed, due, pause = 1.0, math.inf, self._sent + _PATIENCE - self._wall
        arrival = await self._link.receive(pause)
        now = time.monotonic()
        elapsed, self._wall = now - self._wall, now
        self._t = max(self._t + elapsed, min(self._t + elapsed * speed, due))
        if arrival and not arrival.retained:
            self._take(arrival)
        if not self._answered and now - self._sent >= _PATIENCE:
            raise BenchError(f"the daemon gave no full answer in {_PATIENCE:g} s")

    def _take(self, arrival: Arrival) -> None:
        if arrival.topic == "out/decision":
            try:
                self._consider(ReceivedDecision.model_validate_json(arrival.payload), arrival.at)
            except ValidationError as error:
                raise BenchError(f"a decision cannot be read: {error.errors()[0]['msg']}") from None
        elif arrival.topic == "out/status" and arrival.field("state") == "offline":
            raise BenchError("the daemon went offline")
        elif arrival.topic == "out/error" and len(self._result.errors) < _MOST_ERRORS:
            self._result.errors.append(f"the daemon refused {arrival.field('topic')}: {arrival.field('cause')}")
        elif arrival.topic == REQUEST:
            self._asked_to_repeat = True
        elif arrival.topic == CONTROL:
            self._controls.append(arrival.payload)

    def _consider(self, advice: ReceivedDecision, arrived: float) -> None:
        if not advice.answers(self._stamp):
            return
        if not self._answered and advice.complete:
            self._answered = True
            self._next_beat = self._wall + max(0.1, 0.5 / self._speed)
            if self._timed:
                self._result.latencies.append(arrived - self._sent)
        if not self._vehicle.flying:
            return
        self._observer.advised(advice, self._t - self._take_off)
        if self._held is None and advice.complete and self._pilot.hear(advice, self._t):
            self._tell(f"advice: {advice.reason}")
        if self._check:
            self._check.see(advice, arrived, self._t)
            self._collect_verdict()

    def _collect_verdict(self) -> None:
        if self._check and self._check.verdict:
            self._result.verdicts.append(self._check.verdict)
            self._check = None

    async def _tidy_up(self) -> None:
        """Leaves the daemon on the ground with a healthy vehicle, also after Ctrl-C."""
        t = self._t + _INSTANT + time.monotonic() - self._wall
        fresh = SimulatedVehicle(self._vehicle.model, self._route)
        with suppress(BenchError, TimeoutError):
            async with asyncio.timeout(5):
                await self._link.send(fresh.end_flight(t) + fresh.preflight(t))
                await self._link.show(POSITION, None)
                await self._link.show(PLAN, None)
                await self._link.announce(None)

    def _conclude(self) -> None:
        if self._check:
            self._check.give_up()
            self._collect_verdict()
        verdicts, vehicle = self._result.verdicts, self._vehicle
        verdicts += [
            ExpectationVerdict(_title(*numbered), "the flight never came to this step") for numbered in self._steps
        ]
        if lands := self._script.lands:
            landed = not vehicle.flying and vehicle.phase_start > self._take_off
            failure = None if vehicle.plan.name in lands else f"it landed on {vehicle.plan.name}"
            verdicts.append(
                ExpectationVerdict(f"it lands on {' or '.join(lands)}", failure if landed else "it did not land")
            )

    def _tell(self, text: str) -> None:
        line = f"{clock_face(self._t - self._take_off)}  {text}"
        self._result.story.append(line)
        self._observer.told(line)


def _title(number: int, step: ScenarioStep) -> str:
    return f"step {number}: {step.expect}" if step.expect else f"step {number}"
