"""Monitors: each reads the vehicle's state, and says with its evidence whether one thing works."""
