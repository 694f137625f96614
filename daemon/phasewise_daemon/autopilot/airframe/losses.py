"""Which losses of lifting motors a frame can hover with, from its geometry and its thrust margin.

Each motor gives a thrust between none and full, so the forces and moments within reach are a zonotope. A point lies
in it unless a facet parts the two, and each facet is spanned by motors, so no optimiser is needed.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy
from numpy.typing import NDArray

from phasewise_daemon.autopilot.airframe.description import Motor

# Thrust beyond the weight, to stop a descent.
_THRUST_MARGIN = 1.1
# Roll and pitch control must be able to balance the weight this many arm lengths off centre, in any direction.
_OFF_CENTRE = 0.05
# The yaw torque that may be left over, as a share of one motor's in a hover.
_SPARE_TORQUE = 0.1
# The autopilots' mixers do not know that a motor has stopped, so not all that is within reach is flown.
_TWO_LOSSES_FROM = 8
_ROUNDING = 1e-9


def fatal_losses(motors: Sequence[Motor], hover_thrust: float) -> tuple[frozenset[int], ...]:
    """The smallest sets of these motors, by number, that it cannot hover without."""
    most = 2 if len(motors) >= _TWO_LOSSES_FROM else 1
    weight = hover_thrust * len(motors)
    fatal: list[frozenset[int]] = []
    for size in range(1, most + 2):
        for lost in map(frozenset, combinations((motor.number for motor in motors), size)):
            if any(smaller <= lost for smaller in fatal):
                continue
            left = [motor for motor in motors if motor.number not in lost]
            if size > most or not _hovers(left, weight, _SPARE_TORQUE * hover_thrust):
                fatal.append(lost)
    return tuple(fatal)


def _hovers(motors: Sequence[Motor], weight: float, spare_torque: float) -> bool:
    """Whether it can be trimmed in all axes, and steered in roll and pitch at the cost of yaw."""
    effects = numpy.array([(1.0, motor.forward, motor.right, motor.spin) for motor in motors]).reshape(-1, 4)
    if len(motors) < 3 or numpy.linalg.matrix_rank(effects[:, :3], tol=1e-4) < 3:
        return False
    bearings = numpy.radians(numpy.arange(0, 360, 30))
    steering = weight * numpy.column_stack(
        [numpy.ones_like(bearings), _OFF_CENTRE * numpy.cos(bearings), _OFF_CENTRE * numpy.sin(bearings)]
    )
    with_slack = numpy.vstack([effects, (0, 0, 0, spare_torque), (0, 0, 0, -spare_torque)])
    trim = numpy.array([(weight * _THRUST_MARGIN, 0, 0, 0)])
    return _within_reach(effects[:, :3], steering) and _within_reach(with_slack, trim)


def _within_reach(effects: NDArray[numpy.float64], demands: NDArray[numpy.float64]) -> bool:
    """Whether each demand is a sum of the effects, each taken between 0 and 1 times. They must span the space."""
    spans = effects[list(combinations(range(len(effects)), effects.shape[1] - 1))]
    normals = numpy.linalg.svd(spans)[2][:, -1]
    half_widths = numpy.abs(normals @ effects.T).sum(axis=1) / 2
    offsets = numpy.abs((demands - effects.sum(axis=0) / 2) @ normals.T)
    return bool((offsets <= half_widths + _ROUNDING).all())
