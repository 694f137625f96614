"""Forwards to `sources.tlog`."""

from phasewise_daemon.autopilot.sources.tlog import read_tlog

__all__ = ["read_tlog"]
