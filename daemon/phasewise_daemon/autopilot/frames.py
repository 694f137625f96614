"""Forwards to `sources.frames`."""

from phasewise_daemon.autopilot.sources.frames import SENDABLE, Decoder, Encoder, is_version_1

__all__ = ["SENDABLE", "Decoder", "Encoder", "is_version_1"]
