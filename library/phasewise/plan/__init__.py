"""From an autopilot's mission items to timed phases. `phasewise plan` and the MAVLink bridge share it."""
