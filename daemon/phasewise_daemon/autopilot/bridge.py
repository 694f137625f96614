"""The bridge's core: MAVLink messages, decisions and the time go in, and an `Output` comes out. It does no I/O."""

import math
from collections.abc import Mapping
from typing import Any

from phasewise.plan.items import ARDUPILOT, PX4, AirframeKind, Plan, airframe_of
from phasewise.plan.manoeuvre import RETURN_HOME
from phasewise_daemon.autopilot import battery, state, transfer, wind
from phasewise_daemon.autopilot.advice import AdviceContext, PilotTexts
from phasewise_daemon.autopilot.flight import FlightTracker
from phasewise_daemon.autopilot.map_file import Map
from phasewise_daemon.autopilot.map_view import MapView
from phasewise_daemon.autopilot.monitors.verdict import Reporter
from phasewise_daemon.autopilot.output import Output
from phasewise_daemon.autopilot.sources import ParameterTable
from phasewise_daemon.autopilot.sources.dialect import Message
from phasewise_daemon.autopilot.sources.frames import is_version_1

_NOT_AN_AUTOPILOT, _GROUND_STATION = 8, 6
_AUTOPILOTS = {"ardupilot": ARDUPILOT, "px4": PX4}
_READ = {*state.KINDS, *transfer.KINDS, *wind.KINDS, *battery.KINDS, "MISSION_CURRENT"}
_UPDATE_EVERY = 0.25
# Long enough for a position and a home to follow the first heartbeat. Without them, a flight in progress looks like a
# take-off, or like one that cannot return.
_FIRST_LOOK = 2.0


class Bridge:
    """Follows the first aircraft that it hears, or that with the id `system`. Times must not run back.

    Unless it `speaks`, nothing comes out for the vehicle. `plan` stands in until the vehicle's mission is known.
    `flight` holds the vehicle's state, plan, charge and wind, and `verdicts` what each monitor sees. Only read them.
    """

    def __init__(self, settings: Map, *, plan: Plan | None = None, system: int | None = None, speaks: bool) -> None:
        self.vehicle: transfer.Address | None = None
        self.version_1 = False
        self.linked = False
        self._settings, self._system, self._speaks = settings, system, speaks
        self._output = Output()
        reporter = Reporter(settings.debounce, settings.report_every, self._output)
        self._parameters = ParameterTable(system)
        self.flight = FlightTracker(settings, plan, self._parameters, reporter)
        self.verdicts = reporter.verdicts
        self._checks = self.flight.monitors.checks
        self._advice = PilotTexts(settings.repeat_every, self._output)
        self._view = MapView(self.flight, self._output)
        self._transfers: transfer.Transfers | None = None
        self._found = self._heard = self._updated = self._link_reported = -math.inf
        self._has_position = False
        self._ignored: set[int] = set()
        self.wanted = _READ | self._checks.sources

    def take(self) -> Output:
        """All that has come out since the last call."""
        if self._updated == -math.inf:
            # Until the daemon has this vehicle's own options, it would advise one of its model's missions.
            held, self._output.reports = self._output.reports, []
            output, self._output.reports = self._output.take(), held
        else:
            output = self._output.take()
        if not self._speaks:
            output.to_vehicle.clear()
        return output

    def tick(self, now: float) -> None:
        """Time has passed. A live shell calls this several times a second."""
        self._output.now = self.flight.vehicle.now = now
        if self.linked and now - self._heard >= self._settings.link.lost_after:
            self.linked = False
            self._output.warn(f"link lost: the vehicle has been silent for {now - self._heard:.0f} s")
            for verdict in self.verdicts:
                verdict.see(None)
            self._report_link()
        if self.linked and self._speaks and self._transfers:
            self._transfers.ask(version_1=self.version_1)
            self._advice.tell()

    def hear(self, message: Message, now: float) -> None:
        self.tick(now)
        kind, source = message.get_type(), (message.get_srcSystem(), message.get_srcComponent())
        if kind in self._parameters.KINDS:
            self._parameters.hear(message)
        if kind == "HEARTBEAT" and source != self.vehicle:
            self._meet(message, source)
        if self._transfers is None or self.vehicle is None:
            return
        urgent = False
        if kind in transfer.KINDS:
            self._transfers.hear(message)
            urgent = self.flight.progress.adopt(self._transfers)
        if source == self.vehicle:
            self._hear_autopilot(message, self._transfers, urgent=urgent)
        elif source[0] == self.vehicle[0] and kind not in ("HEARTBEAT", "SYS_STATUS"):
            # Other parts of the vehicle, such as a smart battery, speak for themselves.
            self._checks.hear(message, self.flight.vehicle)
            if kind == "BATTERY_STATUS":
                self.flight.battery.hear(message)

    def advise(self, decision: Mapping[str, Any], now: float) -> None:
        """Takes a fresh `out/decision`, unless it is from a daemon that has yet to hear of this flight."""
        self._output.now = now
        flight, offer = self.flight, self.flight.offer
        offered = [candidate["name"] for candidate in offer.candidates] if offer else []
        same_state = (decision.get("task") is None) == (flight.activity is None)
        if same_state and decision.get("recommended") in (None, *offered):
            context = AdviceContext(
                flight.route if flight.activity else None,
                flight.cause(of_route=False),
                flight.cause(of_route=True),
                offer.turn_back_in if offer and offer.is_open_ended and flight.vehicle.airborne else None,
                flight.monitors.thrust.verdict.failed and flight.airframe is AirframeKind.VTOL,
                RETURN_HOME in offered,
            )
            self._advice.hear(decision, context)
        self.tick(now)

    def withdraw_advice(self, cause: str, now: float, *, last_word: bool = False) -> None:
        self._advice.withdraw(cause)
        self.tick(now)
        if last_word and self.linked and self._speaks:
            self._advice.tell(at_once=True)

    def _meet(self, heartbeat: Message, source: transfer.Address) -> None:
        if heartbeat.autopilot == _NOT_AN_AUTOPILOT or heartbeat.type == _GROUND_STATION:
            return
        if self._system not in (None, source[0]):
            return
        if self.vehicle is not None or (airframe_of(heartbeat.type) is None and self._system is None):
            if source[0] not in self._ignored and source[0] != (self.vehicle or (None,))[0]:
                self._ignored.add(source[0])
                self._output.warn(f"ignoring system {source[0]}, of type {heartbeat.type}. To follow it, use --system")
            return
        link = self._settings.link
        self.vehicle, self._found = source, self._output.now
        self._transfers = transfer.Transfers(source, link.sender, link.read_mission_every, self._output)
        self._output.note(f"following system {source[0]}")
        if (expected := self._settings.autopilot) and heartbeat.autopilot != _AUTOPILOTS[expected]:
            self._output.warn(f"the map is for {expected}, but the vehicle has autopilot {heartbeat.autopilot}")

    def _hear_autopilot(self, message: Message, transfers: transfer.Transfers, *, urgent: bool) -> None:
        kind, now, flight = message.get_type(), self._output.now, self.flight
        vehicle = flight.vehicle
        if not self.linked:
            self._link_back(transfers)
        self._heard = now
        if now - self._link_reported >= self._settings.report_every:
            self._report_link()
        if kind in state.KINDS:
            armed, mode = vehicle.armed, vehicle.mode
            vehicle.hear(message, now)
            self._has_position |= kind == "GLOBAL_POSITION_INT"
            if kind == "HEARTBEAT":
                self.version_1 = is_version_1(message)
            if vehicle.mode != mode:
                self._output.note(f"mode {vehicle.mode}")
            if vehicle.armed and not armed:
                transfers.read_again()
            urgent |= (vehicle.armed, vehicle.mode) != (armed, mode)
        elif kind in wind.KINDS:
            flight.wind.hear(message)
        elif kind == "MISSION_CURRENT":
            urgent |= flight.progress.hear_current(message, transfers)
        if kind in battery.KINDS:
            urgent |= flight.battery.hear(message)
        self._checks.hear(message, vehicle)
        located = self._has_position and (vehicle.place is None or flight.progress.plan.home is not None)
        settled = located or not vehicle.armed or now - self._found >= _FIRST_LOOK or self._updated > -math.inf
        if settled and (now - self._updated >= _UPDATE_EVERY or urgent or vehicle.texts):
            first, self._updated = self._updated == -math.inf, now
            flight.update(urgent=urgent)
            if first:
                self._output.reports.sort(key=lambda report: report.topic != "in/candidates")
            self._view.update()

    def _link_back(self, transfers: transfer.Transfers) -> None:
        self.linked, self._link_reported = True, -math.inf
        if self._heard > -math.inf:
            self._output.note(f"link back after {self._output.now - self._heard:.0f} s")
            self.flight.vehicle.link_back(self._output.now - self._heard)
            self.flight.battery.link_back()
            self._checks.link_back(self._output.now)
            self._advice.say_again()
            transfers.read_again()

    def _report_link(self) -> None:
        self._link_reported = self._output.now
        if component := self._settings.link.component:
            self._output.report(f"in/component/{component}", state="ok" if self.linked else "failed")
