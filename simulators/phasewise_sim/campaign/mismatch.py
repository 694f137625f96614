"""Truths that differ from the model: rates that are wrong, and monitors that miss, lag or give false alarms."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from phasewise.model.elements import Model
from phasewise_sim.campaign.settings import Mismatch

RateErrors = dict[tuple[str, str | None], float]  # by a component and its mode, or by a factor and None


def rate_errors(model: Model, mismatch: Mismatch, seed: int) -> RateErrors:
    """Returns how many times the model's each true hazard is: a lognormal number with mean 1.

    There is one draw for the whole campaign, as a type of part has one true rate. Drawn for each flight, the errors
    would average out, and the campaign would show nothing.
    """
    if not mismatch.wrong_rates:
        return {}
    stated = {(each.name, each.mode): (each.error_factor, each.draw) for each in model.uncertain}
    groups: dict[str, str] = {}  # a common-cause group's hazard is one estimate
    for name, member in model.members.items():
        leader = next((groups[part] for part in member.shared if part in groups), name)
        groups |= dict.fromkeys((member.own, *member.shared), leader)
    hazards = [(name, mode.name) for name, part in model.components.items() for mode in part.modes]
    errors = {}
    for name, mode in (*hazards, *((name, None) for name in model.factors)):
        default = mismatch.error_factor, groups.get(name, name)
        error_factor, draw = stated.get((name, mode)) or stated.get((name, None)) or default
        sigma = math.log(error_factor) / stats.norm.ppf(0.95)
        random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=tuple(draw.encode())))
        errors[name, mode] = math.exp(sigma * random.standard_normal() - sigma**2 / 2)
    return errors


class MonitorAlarm(NamedTuple):
    """A monitor's report that a unit has failed."""

    time: float
    unit: str
    mode: str | None


class SimulatedMonitors:
    """The monitors of `units` on one flight. One that misses a failure says `ok` to the end.

    An alarm is never taken back, so only each monitor's first false alarm is drawn.
    """

    def __init__(self, random: np.random.Generator, units: Sequence[str], mismatch: Mismatch) -> None:
        self._lag = mismatch.lag
        draws = random.random(len(units)).tolist()
        self._seeing = {unit for unit, draw in zip(units, draws, strict=True) if draw >= mismatch.miss}
        self.false_alarms: list[MonitorAlarm] = []
        if mismatch.false_alarms:
            times = random.exponential(3600 * len(units) / mismatch.false_alarms, len(units)).tolist()
            self.false_alarms = [MonitorAlarm(time, unit, None) for time, unit in zip(times, units, strict=True)]

    def alarms(self, struck: Sequence[str], mode: str | None, time: float) -> list[MonitorAlarm]:
        """Returns the alarms that follow when these units fail at `time`."""
        return [MonitorAlarm(time + self._lag, unit, mode) for unit in struck if unit in self._seeing]
