"""The earlier names of `trajectory.py`."""

from phasewise.plan.trajectory import NoHeadway, Trajectory

Flyer = Trajectory
__all__ = ["Flyer", "NoHeadway"]
