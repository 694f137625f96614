"""All the monitors of one vehicle, and when each of them can judge."""

import contextlib

from phasewise.errors import InputError
from phasewise.plan.aircraft import ON_ROTORS, Activity
from phasewise.plan.geometry import Wind
from phasewise.plan.items import AirframeKind
from phasewise_daemon.autopilot.airframe import airframe_from_parameters
from phasewise_daemon.autopilot.map_file import Map
from phasewise_daemon.autopilot.monitors.checks import CheckMonitor
from phasewise_daemon.autopilot.monitors.control import ControlMonitor
from phasewise_daemon.autopilot.monitors.motors import MotorMonitor
from phasewise_daemon.autopilot.monitors.navigation import JammingMonitor, PitotMonitor, PositionMonitor
from phasewise_daemon.autopilot.monitors.thrust import ThrustMonitor
from phasewise_daemon.autopilot.monitors.verdict import Reporter
from phasewise_daemon.autopilot.sources import ParameterTable
from phasewise_daemon.autopilot.state import VehicleState

# Of the speed at which the wing carries it. A VTOL that is slower over the ground and through the air is hovering.
_HOVERING = 0.5
_UPSET = 0.75  # Of the tilt at which control counts as lost.


class MonitorSuite:
    def __init__(self, settings: Map, parameters: ParameterTable, reporter: Reporter) -> None:
        own, self._wing_speed = settings.monitors, settings.aircraft.wing_speed
        self.checks = CheckMonitor(settings, reporter)
        self.motors = MotorMonitor(own.motors, reporter)
        self.thrust = ThrustMonitor(own.thrust, settings.aircraft, reporter)
        self.position = PositionMonitor(own.position, reporter)
        self.jamming = JammingMonitor(own.jamming, reporter.output)
        self.pitot = PitotMonitor(own.pitot, self._wing_speed, reporter)
        self.control = ControlMonitor(own.control, reporter)
        self._parameters = parameters
        self._laid_out: bool | None = None  # Whether that was from all of the parameters.
        self._slow_at = 0.0
        self._upset = _UPSET * own.control.tilt

    def new_flight(self) -> None:
        self._laid_out = None
        self.thrust.verdict.clear()
        for monitor in (self.motors, self.jamming, self.pitot, self.control):
            monitor.new_flight()

    def look(
        self,
        vehicle: VehicleState,
        airframe: AirframeKind,
        activity: Activity | None,
        wind: Wind | None,
        *,
        wants_wing: bool,
    ) -> None:
        """It `wants_wing` while the autopilot is flying it on the wing, or trying to."""
        self._lay_out(vehicle)
        is_vtol = airframe is AirframeKind.VTOL
        if is_vtol and max(vehicle.airspeed or 0.0, vehicle.ground_speed) < _HOVERING * self._wing_speed:
            self._slow_at = vehicle.now
        # A VTOL that tumbles out of a hover soon gathers speed, and is still on its rotors.
        slow = vehicle.now - self._slow_at <= (5.0 if vehicle.tilt > 45 and activity in ON_ROTORS else 0.0)
        hovers = airframe is AirframeKind.MULTIROTOR or (is_vtol and slow)
        # A tailsitter stands on its tail, and flies on it, at any tilt.
        upright = hovers and not vehicle.sits_on_tail and (vehicle.airborne or not is_vtol)
        self.motors.look(vehicle, hovers=hovers, upset=upright and vehicle.tilt > self._upset, has_wing=is_vtol)
        self.control.look(vehicle, upright=upright)
        self.position.look(vehicle)
        self.jamming.look(vehicle)
        if airframe is not AirframeKind.MULTIROTOR:
            pushes = airframe is AirframeKind.FIXED_WING or wants_wing
            self.thrust.look(vehicle, self._parameters.values, pushes=pushes)
            on_wing = activity is not None and activity not in ON_ROTORS and pushes
            self.pitot.look(vehicle, wind, on_wing=on_wing, positioned=not self.position.verdict.doubted)
        vehicle.texts.clear()

    def _lay_out(self, vehicle: VehicleState) -> None:
        """Where the map does not place the motors, the parameters that have passed on the link do, or the defaults."""
        table = self._parameters
        if not (vehicle.armed and self.motors.needs_layout and (vehicle.outputs or vehicle.escs)):
            return
        if self._laid_out is None or (table.complete and not self._laid_out):
            self._laid_out = table.complete
            with contextlib.suppress(InputError):
                self.motors.adopt(airframe_from_parameters(table.values, table.heartbeat))
