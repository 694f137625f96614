"""Forwards to `sources.dialect`."""

from phasewise_daemon.autopilot.sources.dialect import Message, mavlink1, mavlink2, mavutil

__all__ = ["Message", "mavlink1", "mavlink2", "mavutil"]
