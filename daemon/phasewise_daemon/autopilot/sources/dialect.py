"""pymavlink, which has no usable types, in one place. ArduPilot's dialect holds all that PX4 sends to the bridge."""

from importlib import import_module
from typing import Any

__all__ = ["Message", "mavlink1", "mavlink2", "mavutil"]

Message = Any

mavutil: Any = import_module("pymavlink.mavutil")
mavlink1: Any = import_module("pymavlink.dialects.v10.ardupilotmega")
mavlink2: Any = import_module("pymavlink.dialects.v20.ardupilotmega")
