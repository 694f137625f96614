"""Where MAVLink messages come from: the bytes of a link, or a flight log (.tlog, .bin, .ulg)."""

from phasewise_daemon.autopilot.sources.flight_log import FlightLog, log_format, open_log
from phasewise_daemon.autopilot.sources.parameters import ParameterTable

__all__ = ["FlightLog", "ParameterTable", "log_format", "open_log"]
