"""Scenarios: what happens to a simulated vehicle, what the daemon should say, and how that turned out."""
