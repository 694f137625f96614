"""The Phasewise daemon: telemetry in, a recommendation out."""
