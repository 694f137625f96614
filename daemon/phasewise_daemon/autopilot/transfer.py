"""Learns the mission and the rally points: by asking for them, and from transfers that others make.

A list is taken only once it is whole. While a ground station is transferring, the bridge keeps quiet, since an
autopilot serves one transfer at a time.
"""

import math
from dataclasses import dataclass, field

from phasewise.plan.items import GLOBAL_FRAMES, Item
from phasewise_daemon.autopilot.output import Output
from phasewise_daemon.autopilot.sources.dialect import Message, mavlink2

KINDS = frozenset(
    {"MISSION_COUNT", "MISSION_ITEM", "MISSION_ITEM_INT", "MISSION_ACK", "MISSION_REQUEST", "MISSION_REQUEST_INT"}
)
MISSION, RALLY = 0, 2
_NAMES = {MISSION: "mission", RALLY: "rally points"}
_ACCEPTED = 0
_TIMEOUT = 1.5
_TRIES = 5
_COURTESY = 3.0
_AFTER_FAILURE = 15.0

Address = tuple[int, int]


@dataclass(slots=True)
class _Partial:
    count: int
    items: dict[int, Item] = field(default_factory=dict)
    missing: int = 0

    def add(self, message: Message) -> None:
        if message.seq < self.count:
            self.items[message.seq] = _item(message)
        while self.missing in self.items:
            self.missing += 1

    def whole(self) -> tuple[Item, ...] | None:
        return tuple(self.items[seq] for seq in range(self.count)) if self.missing == self.count else None


class Transfers:
    """`lists` holds the items of each mission type that is known. A list is replaced only when it differs."""

    def __init__(self, vehicle: Address, sender: int, every: float, output: Output) -> None:
        self.lists: dict[int, tuple[Item, ...]] = {}
        self._vehicle, self._us, self._every, self._output = vehicle, (vehicle[0], sender), every, output
        self._downloads: dict[int, _Partial] = {}
        self._uploads: dict[int, _Partial] = {}
        self._due = dict.fromkeys(_NAMES, -math.inf)
        self._asking: int | None = None
        self._tries = 0
        self._next = -math.inf
        self._complained: set[int] = set()
        self._knows_int = False
        self._wants_floats = False

    def read_again(self) -> None:
        self._due = dict.fromkeys(_NAMES, -math.inf)

    def hear(self, message: Message) -> None:
        kind, which = message.get_type(), message.mission_type
        source, target = (message.get_srcSystem(), message.get_srcComponent()), message.target_system
        if source == self._us or (source != self._vehicle and target != self._vehicle[0]):
            return
        to_us = source == self._vehicle and (target, message.target_component) == self._us
        if not to_us and target:
            self._asking, self._next = None, self._output.now + _COURTESY
        if which not in _NAMES:
            if kind == "MISSION_ACK" and not to_us:
                self.read_again()
            return
        partials = self._downloads if source == self._vehicle else self._uploads
        if kind == "MISSION_COUNT":
            partials[which] = _Partial(message.count)
        elif kind.startswith("MISSION_ITEM") and which in partials:
            if to_us and message.seq != partials[which].missing:
                return  # A second answer to a request that was repeated.
            self._knows_int |= to_us and kind == "MISSION_ITEM_INT"
            partials[which].add(message)
        elif kind == "MISSION_ACK" and source == self._vehicle:
            self._acknowledged(which, accepted=message.type == _ACCEPTED, to_us=to_us)
            return
        else:
            return
        if source == self._vehicle:
            self._progress(which, ours=to_us and self._asking == which)

    def ask(self, *, version_1: bool) -> None:
        """Sends the request that is due, if any. MAVLink 1 has no way to ask for rally points as a mission."""
        now = self._output.now
        if now < self._next:
            return
        if self._asking is None:
            due = [which for which, time in self._due.items() if time <= now and not (version_1 and which == RALLY)]
            if not due:
                return
            self._asking, self._tries = due[0], 0
            self._downloads.pop(due[0], None)
        if self._tries < _TRIES:
            self._request(self._asking)
            return
        # Old firmware answers the list, but only the request for items with floats.
        self._wants_floats ^= self._asking in self._downloads and not self._knows_int
        self._give_up(self._asking, "it does not answer")

    def _request(self, which: int) -> None:
        if (partial := self._downloads.get(which)) is None:
            request = mavlink2.MAVLink_mission_request_list_message(*self._vehicle, which)
        elif self._wants_floats:
            request = mavlink2.MAVLink_mission_request_message(*self._vehicle, partial.missing, which)
        else:
            request = mavlink2.MAVLink_mission_request_int_message(*self._vehicle, partial.missing, which)
        self._output.to_vehicle.append(request)
        self._tries, self._next = self._tries + 1, self._output.now + _TIMEOUT

    def _progress(self, which: int, *, ours: bool) -> None:
        items = self._downloads[which].whole()
        if items is not None:
            del self._downloads[which]
            self._store(which, items)
        if ours and items is None:
            self._tries = 0
            self._request(which)
        elif ours:
            self._output.to_vehicle.append(mavlink2.MAVLink_mission_ack_message(*self._vehicle, _ACCEPTED, which))
            self._asking, self._next = None, self._output.now

    def _acknowledged(self, which: int, *, accepted: bool, to_us: bool) -> None:
        if to_us:
            if not accepted and self._asking == which:
                self._give_up(which, "it refuses")
            return
        upload = self._uploads.pop(which, None)
        if accepted and upload and (items := upload.whole()) is not None:
            self._store(which, items)
        elif accepted:
            self._due[which] = -math.inf

    def _store(self, which: int, items: tuple[Item, ...]) -> None:
        self._due[which] = self._output.now + self._every
        self._complained.discard(which)
        if self.lists.get(which) != items:
            self.lists[which] = items

    def _give_up(self, which: int, cause: str) -> None:
        if which not in self._complained:
            self._complained.add(which)
            self._output.warn(f"cannot read the vehicle's {_NAMES[which]}: {cause}")
        self._asking, self._due[which] = None, self._output.now + min(self._every, _AFTER_FAILURE)


def _item(message: Message) -> Item:
    scale = 1e7 if message.get_type() == "MISSION_ITEM_INT" and message.frame in GLOBAL_FRAMES else 1.0
    numbers = (message.param1, message.param2, message.param3, message.param4, message.x / scale, message.y / scale)
    *params, latitude, longitude, altitude = (each if abs(each) <= 1e9 else 0.0 for each in (*numbers, message.z))
    return Item(message.seq, message.command, message.frame, tuple(params), latitude, longitude, altitude)
