"""The mission in force, and how far the vehicle has come in it."""

from collections import Counter
from dataclasses import replace

from phasewise.plan.aircraft import Aircraft
from phasewise.plan.items import ARDUPILOT, LANDINGS, TAKEOFFS, Command, Item, Plan
from phasewise.plan.order import count_jumps, resets_jumps
from phasewise.plan.sequencer import Sequencer
from phasewise.plan.trajectory import Trajectory
from phasewise_daemon.autopilot.output import Output
from phasewise_daemon.autopilot.sources.dialect import Message
from phasewise_daemon.autopilot.state import VehicleState
from phasewise_daemon.autopilot.transfer import MISSION, RALLY, Transfers

_COMPLETE = 5  # MISSION_STATE
_NO_MISSION = 65535
# The mission is timed again and again, and must not hold up the health reports.
_MOST_STEPS = 3000
_NOT_THE_JOB = {*TAKEOFFS, *LANDINGS, Command.RETURN_TO_LAUNCH}


class Progress:
    """The plan, and the place in it. `given` stands in until the vehicle's own mission is known.

    `held` is the time spent at the current item.
    """

    def __init__(self, given: Plan | None, vehicle: VehicleState, aircraft: Aircraft, output: Output) -> None:
        self.jumped: Counter[int] = Counter()
        self.held = 0.0
        self.begun = False
        self.complete = False
        self._plan = given or Plan()
        self._vehicle, self._output = vehicle, output
        self._lists: dict[int, tuple[Item, ...]] = {}
        self._seq: int | None = None
        self._total = 0
        self._aircraft = aircraft
        self._job: tuple[tuple[Item, ...], frozenset[int]] = (), frozenset()

    @property
    def plan(self) -> Plan:
        """With the vehicle's own home, where that is known."""
        plan, vehicle = self._plan, self._vehicle
        home = vehicle.home or vehicle.parked or plan.home or vehicle.origin
        altitude = plan.home_altitude if vehicle.home_altitude is None else round(vehicle.home_altitude)
        if (home, altitude, vehicle.autopilot) != (plan.home, plan.home_altitude, plan.autopilot):
            self._plan = replace(plan, home=home, home_altitude=altitude, autopilot=vehicle.autopilot)
        return self._plan

    @property
    def index(self) -> int | None:
        """Of the item being flown to, or the one that the mission would go on with. None if there is none."""
        index = max(0, (self._seq or 0) - self._offset)
        return index if index < len(self._plan.items) else None

    @property
    def item(self) -> Item | None:
        index = None if self.index is None else self._plan.next_navigation(self.index)
        return None if index is None else self._plan.items[index]

    def start_on_the_ground(self) -> int | None:
        """A mission that has been flown to its end starts over."""
        if not any(item.navigates for item in self._plan.items):
            return None
        item = self.item
        ended = self.complete or item is None or item.command in (*LANDINGS, Command.RETURN_TO_LAUNCH)
        return 0 if ended else self.index

    @property
    def job(self) -> frozenset[int]:
        """The numbers of the items that the mission is flown for: not its take-offs, approaches and landings."""
        if self._job[0] is not self._plan.items:
            numbers, approaching = set(), False
            for item in self._plan.items:
                approaching = item.command == Command.DO_LAND_START or (approaching and item.command not in TAKEOFFS)
                if item.navigates and not approaching and item.command not in _NOT_THE_JOB:
                    numbers.add(item.number)
            self._job = self._plan.items, frozenset(numbers)
        return self._job[1]

    def sequencer_at(self, index: int, trajectory: Trajectory) -> Sequencer:
        """One that has taken on what the items before `index` have set."""
        sequencer = Sequencer(self.plan, trajectory, most_steps=_MOST_STEPS)
        sequencer.recall(index)
        return sequencer

    def hear_current(self, message: Message, transfers: Transfers) -> bool:
        """Whether the vehicle has moved on to another item."""
        self.complete = getattr(message, "mission_state", 0) == _COMPLETE
        if message.total != self._total:
            if self._total or self._lists:
                transfers.read_again()
            self._total = message.total
        if message.seq in (self._seq, _NO_MISSION):
            return False
        before, self._seq, self.held = self.index, message.seq, 0.0
        if before is not None and self.index is not None:
            count_jumps(self._plan, self.jumped, before, self.index, resets=resets_jumps(self.plan, self._aircraft))
        if self._vehicle.armed:
            self._output.note(f"mission item {message.seq}")
        return True

    def adopt(self, transfers: Transfers) -> bool:
        """Whether the mission or the rally points have changed."""
        changed = False
        if (items := transfers.lists.get(MISSION)) is not None and items is not self._lists.get(MISSION):
            first, self._lists[MISSION] = MISSION not in self._lists, items
            if first or items[self._offset :] != self._plan.items:
                home = items[0].place if items and self._offset else None
                self._plan = replace(self._plan, items=items[self._offset :], home=home or self._plan.home)
                self.jumped.clear()
                self._output.note(f"read the mission: {len(self._plan.items)} items")
                changed = True
        if (items := transfers.lists.get(RALLY)) is not None and items is not self._lists.get(RALLY):
            self._lists[RALLY] = items
            self._plan = replace(self._plan, rally=tuple(item.place for item in items if item.place))
            self._output.note(f"read the rally points: {len(self._plan.rally)}")
            changed = True
        return changed

    def end_flight(self) -> None:
        self.jumped.clear()
        self.begun, self.held = False, 0.0

    @property
    def _offset(self) -> int:
        """ArduPilot's item 0 is home."""
        return int(self._vehicle.autopilot == ARDUPILOT)
