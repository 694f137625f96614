"""The mission in force, and how far the vehicle has come in it."""

from collections import Counter
from dataclasses import replace

from phasewise.plan.autopilot import Autopilot
from phasewise.plan.flyer import Flyer
from phasewise.plan.items import ARDUPILOT, JUMPS, LANDINGS, Command, Item, Plan
from phasewise_daemon.autopilot.dialect import Message
from phasewise_daemon.autopilot.output import Output
from phasewise_daemon.autopilot.telemetry import Telemetry
from phasewise_daemon.autopilot.transfer import MISSION, RALLY, Transfers

_COMPLETE = 5  # MISSION_STATE
_NO_MISSION = 65535
# The mission is timed again and again, and must not hold up the health reports.
_MOST_STEPS = 3000


class Progress:
    """`given` stands in until the vehicle's own mission is known. `held` is the time spent at the current item."""

    def __init__(self, given: Plan | None, telemetry: Telemetry, output: Output) -> None:
        self.jumped: Counter[int] = Counter()
        self.held = 0.0
        self.begun = False
        self.complete = False
        self._plan = given or Plan()
        self._telemetry, self._output = telemetry, output
        self._lists: dict[int, tuple[Item, ...]] = {}
        self._seq: int | None = None
        self._total = 0

    @property
    def plan(self) -> Plan:
        """With the vehicle's own home, where that is known."""
        plan, telemetry = self._plan, self._telemetry
        home = telemetry.home or telemetry.parked or plan.home
        altitude = plan.home_altitude if telemetry.home_altitude is None else round(telemetry.home_altitude)
        if (home, altitude, telemetry.autopilot) != (plan.home, plan.home_altitude, plan.autopilot):
            self._plan = replace(plan, home=home, home_altitude=altitude, autopilot=telemetry.autopilot)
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

    def autopilot_at(self, index: int, flyer: Flyer) -> Autopilot:
        autopilot = Autopilot(self.plan, flyer, most_steps=_MOST_STEPS)
        autopilot.recall(index)
        return autopilot

    def hear_current(self, message: Message, transfers: Transfers) -> bool:
        """Whether the vehicle has moved on to another item."""
        self.complete = message.mission_state == _COMPLETE
        if message.total != self._total:
            if self._total or self._lists:
                transfers.read_again()
            self._total = message.total
        if message.seq in (self._seq, _NO_MISSION):
            return False
        before, self._seq, self.held = self.index, message.seq, 0.0
        if before is not None and self.index is not None:
            self._count_jump(before, self.index)
        if self._telemetry.armed:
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
        return int(self._telemetry.autopilot == ARDUPILOT)

    def _count_jump(self, before: int, after: int) -> None:
        plan = self._plan
        following = plan.next_navigation(before + 1)
        if after == following:
            return
        for index in range(before + 1, len(plan.items) if following is None else following):
            jump = plan.items[index]
            target = plan.target_of(jump) if jump.command in JUMPS else None
            spent = 0 <= jump.params[1] <= self.jumped[index]
            if target is not None and not spent and after in (target, plan.next_navigation(target)):
                self.jumped[index] += 1
                return
