"""The earlier name of `sequencer.py`."""

from phasewise.plan.sequencer import Sequencer

Autopilot = Sequencer
