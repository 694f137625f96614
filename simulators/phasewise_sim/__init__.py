"""Simulated vehicles, and the tools that fly them against the daemon."""
