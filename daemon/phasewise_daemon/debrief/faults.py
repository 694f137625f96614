"""Tells each fault of a flight: the signals that showed it, its likely causes, and who reacted when."""

import math
import re
from dataclasses import dataclass, replace

from phasewise.inputs.wording import listed
from phasewise.plan.manoeuvre import CONTINUE
from phasewise_daemon.autopilot.airframe import Airframe
from phasewise_daemon.autopilot.map_file import Map
from phasewise_daemon.autopilot.monitors.verdict import Urgency
from phasewise_daemon.debrief import gauges
from phasewise_daemon.debrief.facts import FaultAccount, Period, Plot
from phasewise_daemon.debrief.recording import Episode, FlightRecording
from phasewise_daemon.debrief.words import capital, clock, lapse, quoted, spoken, trouble

_BEFORE, _AFTER = 30.0, 60.0
# Two things within this many seconds belong together.
_TOGETHER = 5.0
_FOLLOWS_WITHIN = 30.0
# PX4 holds its place for 5 s before a failsafe acts.
_FAILSAFE_ACTS_IN = 6.0
_LEAST_CONDITION = 3.0
_WORTH_NAMING = 0.01
_MOTOR_OUTPUTS = "motor outputs"
# The subject of each of the bridge's causes that no monitor declares.
_CONDITIONS = {"strong wind": "wind", "wind too strong": "wind", "headwind": "battery"}
_FIX_TYPE = "fix type, where 3 is a 3D fix"


@dataclass(frozen=True, slots=True)
class _FaultKind:
    """The faults whose subject has one of these `words`: the gauges to show, and what commonly lies behind them."""

    words: tuple[str, ...]
    shown: tuple[tuple[str, ...], ...]
    usual_causes: str


_SPEEDS = (gauges.AIRSPEED, gauges.GROUND_SPEED)
_ENERGY = (gauges.CHARGE, gauges.ROUTE, gauges.WAY_HOME)
_KINDS = (
    _FaultKind(("monitor",), ((gauges.VOLTAGE,), _ENERGY), "the power module or its cable"),
    _FaultKind(
        ("charge",),
        ((gauges.VOLTAGE,), _ENERGY),
        "a pack that was not full, is worn or cold, or sags under load; or a failsafe level that is set too high",
    ),
    _FaultKind(("battery",), (_ENERGY,), "a plan that is too long for the pack, or a greater drain than usual"),
    _FaultKind(("wind",), ((gauges.WIND,), _SPEEDS, _ENERGY), "more wind at height than was forecast, or a front"),
    _FaultKind(
        ("motor",),
        ((_MOTOR_OUTPUTS,), (gauges.HEIGHT,)),
        "a broken or loose propeller, a speed controller that has lost sync or overheated, a connector, or the motor",
    ),
    _FaultKind(("lift",), ((_MOTOR_OUTPUTS,), (gauges.HEIGHT,)), "too much weight, a sagging pack, or thin air"),
    _FaultKind(
        ("thrust",),
        ((gauges.THROTTLE,), _SPEEDS, (gauges.HEIGHT,)),
        "the forward motor, its speed controller or its propeller; with an engine, its fuel or ignition",
    ),
    _FaultKind(("pitot",), (_SPEEDS,), "water, ice or a cover on the tube, or a hose that is kinked or has come off"),
    _FaultKind(("gps",), (gauges.SATELLITES,), "the antenna, the receiver's cable or supply, or interference"),
    _FaultKind(("position",), (gauges.SATELLITES,), "a lost or jammed GPS, a disturbed compass, or strong vibration"),
    _FaultKind(("failsafe",), ((gauges.VOLTAGE,),), "a low battery, a lost radio link, or an estimator in doubt"),
    _FaultKind(
        ("imu", "gyro", "accel"), ((gauges.VIBRATION,),), "strong vibration, a failed calibration, or the sensor"
    ),
    _FaultKind(("baro",), ((gauges.HEIGHT,),), "the sensor, or its bus"),
    _FaultKind(("home",), (), "a link or a log that began only after the take-off"),
    _FaultKind(("compass",), ((gauges.COMPASS,),), "its cable, or current and iron near it"),
    _FaultKind(("rc link", "rc_link"), (), "range, a shaded antenna, interference, or the transmitter's battery"),
    _FaultKind(
        ("control",),
        ((gauges.TILT,), (_MOTOR_OUTPUTS,), (gauges.HEIGHT,)),
        "a lost motor or servo, a collision, or touching the ground while moving sideways",
    ),
)


class FaultReviewer:
    """`airframe` is None if the log does not tell it. A plot gets about `points` points."""

    def __init__(self, flight: FlightRecording, settings: Map, airframe: Airframe | None, points: int) -> None:
        self._flight, self._settings, self._airframe, self._points = flight, settings, airframe, points
        failures = sorted(flight.episodes.values(), key=lambda each: (each.noticed, each.urgency))
        others = [each for each in failures if each.urgency != Urgency.FAILSAFE]
        # A failsafe that answers another fault is the autopilot's reaction to it, and no fault of its own.
        failures = [each for each in failures if each in others or not any(_answers(each, other) for other in others)]
        self._episodes = sorted([*failures, *self._conditions(others)], key=lambda each: each.noticed)

    def accounts(self) -> list[FaultAccount]:
        return [self._account(episode) for episode in self._episodes]

    def _conditions(self, failures: list[Episode]) -> list[Episode]:
        """What stood against the route with nothing failed, as the wind or the battery's size may."""
        flight, found = self._flight, {}
        of_failures = {cause for each in flight.episodes.values() for _, cause in each.causes}
        for period in flight.periods("cause"):
            label = _CONDITIONS.get(period.name, period.name)
            failed = any(each.start <= period.start + 1 < each.end for other in failures for each in other.periods)
            if (
                period.name in of_failures
                or (failed and label != "wind")
                or period.end - period.start < _LEAST_CONDITION
            ):
                continue
            if label not in found:
                evidence = self._condition(label, period.start)
                found[label] = Episode(
                    label, (), [(period.start, period.name)], Urgency.BATTERY, evidence, period.start, []
                )
            periods = found[label].periods
            if periods and period.start - periods[-1].end < _TOGETHER:
                period = replace(period, start=periods.pop().start)
            periods.append(period)
        # The bridge also names a cause for a shortage that is too slight to change anything.
        return [each for each in found.values() if self._advice_after(each)[0] is not None]

    def _condition(self, label: str, t: float) -> str:
        def value(name: str) -> float | None:
            readings = self._flight.gauges.get(name)
            return next((each for _, each in readings.between(t, t + 2)), None) if readings else None

        if label == "wind" and (wind := value(gauges.WIND)):
            return (
                f"the wind reached {wind:.0f} m/s, and at most {max(self._flight.gauges[gauges.WIND].values):.0f} m/s"
            )
        if label == "battery" and (need := value(gauges.ROUTE)) and (charge := value(gauges.CHARGE)) is not None:
            return f"flying on needed {need:.0f}% of the battery, which had {charge:.0f}% left"
        return "nothing told where home is" if label == "home unknown" else label

    def _account(self, episode: Episode) -> FaultAccount:
        flight = self._flight
        kind = next((each for each in _KINDS if any(word in episode.label.casefold() for word in each.words)), None)
        advised, advice = self._advice_after(episode)
        warned, acted, action = self._action_after(episode)
        return FaultAccount(
            capital(trouble(episode.cause)),
            list(episode.names),
            episode.evidence,
            episode.began,
            episode.noticed,
            [replace(each, end=min(each.end, round(flight.duration, 1))) for each in episode.periods],
            [Period(t, round(flight.duration, 1), capital(cause)) for t, cause in episode.causes[1:]],
            self._plots(episode, kind),
            self._causes(episode, kind),
            advised,
            warned,
            acted,
            f"{advice} {action}{_compared(advised, warned, acted)}",
        )

    def _plots(self, episode: Episode, kind: _FaultKind | None) -> list[Plot]:
        flight, points = self._flight, self._points
        last = min(episode.periods[-1].start, episode.noticed + 4 * _AFTER)
        start, end = max(0.0, episode.began - _BEFORE), min(flight.duration, last + _AFTER)
        plots = [
            readings.plot(_FIX_TYPE if label.endswith(".fix_type") else label, start, end, points)
            for (subject, label), readings in flight.signals.items()
            if subject == episode.label and label != "charge"
        ]
        for names in kind.shown if kind else ():
            if plots and names == (plots[0].label,):
                continue
            plots.append(gauge_plot(flight, names, self._settings, self._airframe, (start, end), points))
        return [plot for plot in plots if any(trace.times for trace in plot.traces)]

    def _causes(self, episode: Episode, kind: _FaultKind | None) -> list[str]:
        causes = []
        others = [each for each in self._episodes if each is not episode and each.urgency != Urgency.FAILSAFE]
        receivers = [each for each in (episode, *others) if "gps" in each.label.casefold()]
        if episode in receivers and any(abs(each.began - episode.began) <= _TOGETHER for each in receivers[1:]):
            causes.append(
                "Both receivers failed together, which points to a common cause: jamming, or a shared supply."
            )
        if episode.urgency in (Urgency.CONTROL, Urgency.POSITION) or episode.label == "lift":
            earlier = [each for each in others if episode.began - _FOLLOWS_WITHIN <= each.began <= episode.noticed]
            if earlier := [each for each in earlier if each.urgency != Urgency.CONTROL]:
                verb = "followed" if all(each.noticed <= episode.noticed for each in earlier) else "came with"
                causes.append(f"It {verb} {listed(f'“{each.cause}” at {clock(each.noticed)}' for each in earlier)}.")
        for gate in episode.explanation["hidden_causes"] if episode.explanation else ():
            likely = [each for each in gate["causes"] if each["probability"] >= _WORTH_NAMING]
            if gate["gate"] in episode.names and likely:
                chances = (f"{spoken(each['name'])} ({each['probability']:.0%})" for each in likely[:5])
                causes.append(f"By the model, what has failed under {quoted(gate['gate'])} is {listed(chances, 'or')}.")
        if kind:
            causes.append(f"Such signs usually come from {kind.usual_causes}.")
        return causes or ["The log does not show a cause."]

    def _advice_after(self, episode: Episode) -> tuple[float | None, str]:
        flight = self._flight
        before = flight.before(episode.began - 0.5)
        if episode.noticed < 1.5:
            before = replace(before, advice=CONTINUE, acceptable=True, later=None)
        until = min(episode.periods[-1].end, episode.noticed + _AFTER)
        for sample in flight.samples:
            if not episode.began <= sample.t <= until or sample.advice is None:
                continue
            if sample.later and not before.later and sample.advice == before.advice and sample.acceptable:
                return (
                    sample.t,
                    f"At {clock(sample.t)} the advice became to go on for now, and {quoted(sample.later)} later.",
                )
            if sample.advice != before.advice:
                risky = "" if sample.acceptable else ", with no option within the risk limit"
                return sample.t, f"At {clock(sample.t)} the advice became {quoted(sample.advice)}{risky}."
            if before.acceptable and not sample.acceptable:
                text = (
                    f"At {clock(sample.t)} no option was within the risk limit, and {quoted(sample.advice)} was safest."
                )
                return sample.t, text
        return None, f"The advice stayed {quoted(before.advice)}." if before.advice else "There was no advice."

    def _action_after(self, episode: Episode) -> tuple[float | None, float | None, str]:
        """When the autopilot warned, and when it acted. A change of mode with no failsafe may be the pilot's."""
        flight = self._flight
        declared = [episode.noticed] if episode.urgency == Urgency.FAILSAFE else []
        start, end = episode.began - 1.5, min(episode.periods[-1].end + _TOGETHER, flight.duration + 1)
        texts = [each for each in flight.events if each.kind == "autopilot" and start <= each.t <= end]
        # ArduPlane's battery failsafe says only that the battery is low or critical.
        announced = (each.t for each in texts if re.search("failsafe|is critical|is low", each.text, re.IGNORECASE))
        alarms = sorted([*declared, *announced, *(round(t, 1) for t in flight.failsafes if start <= t <= end)])
        changes = [each for each in flight.periods("mode")[1:] if start <= each.start <= end]
        forced = next(
            (each for each in changes if any(-0.5 <= each.start - t <= _FAILSAFE_ACTS_IN for t in alarms)), None
        )
        said = next((each for each in texts if each.t <= episode.noticed + _FOLLOWS_WITHIN or each.t in alarms), None)
        if said and (not alarms or said.t <= alarms[0] + 1):
            warned, warning = said.t, f"The autopilot said “{said.text}” at {clock(said.t)}"
        elif alarms:
            warned, warning = alarms[0], f"The autopilot declared a failsafe at {clock(alarms[0])}"
        else:
            warned, warning = None, "The autopilot gave no warning"
        if forced:
            when = "at once" if warned is not None and abs(forced.start - warned) < 1 else f"at {clock(forced.start)}"
            return warned, forced.start, f"{warning}, and changed to {forced.name} {when}."
        turned = next((each for each in changes if flight.at(each.start + 1).flown != CONTINUE), None)
        then = f" The mode changed to {turned.name} at {clock(turned.start)}, with no failsafe." if turned else ""
        return warned, None, f"{warning}, and did not change the mode.{then}"


def gauge_plot(
    flight: FlightRecording,
    names: tuple[str, ...],
    settings: Map,
    airframe: Airframe | None,
    window: tuple[float, float],
    points: int,
) -> Plot:
    """The gauges of these names in one plot, with the level at which the first becomes a fault if it has one."""
    labels = {name: name for name in names}
    if names == (_MOTOR_OUTPUTS,):
        channels = {each.number: each.output for each in settings.monitors.motors.each if each.output}
        channels = channels or {each.number: each.channel or 0 for each in (airframe.lift_motors if airframe else ())}
        labels = {gauges.OUTPUT.format(channel): f"motor {number}" for number, channel in channels.items()}
    present = {
        name: flight.gauges[name] for name in labels if name in flight.gauges and any(flight.gauges[name].values)
    }
    traces = [readings.trace(labels[name], *window, points) for name, readings in present.items()]
    unit = next((readings.unit for readings in present.values()), "")
    title = {_ENERGY: "battery", _SPEEDS: "speed", gauges.SATELLITES: "satellites"}.get(names, names[0])
    if names[0] == gauges.VOLTAGE and airframe and airframe.batteries:
        return Plot(title, unit, traces, airframe.batteries[0].low_voltage, "below")
    if names[0] == gauges.CHARGE:
        return Plot(title, unit, traces, 100 * settings.battery_alarms.low.charge, "below")
    return Plot(title, unit, traces, settings.candidates.max_wind if names[0] == gauges.WIND else None)


def battery_plot(flight: FlightRecording, settings: Map, points: int) -> Plot | None:
    plot = gauge_plot(flight, (gauges.CHARGE, gauges.WAY_HOME), settings, None, (0.0, math.inf), points)
    return replace(plot, label="battery") if gauges.CHARGE in flight.gauges else None


def _answers(failsafe: Episode, other: Episode) -> bool:
    return any(each.start - _TOGETHER <= failsafe.noticed <= each.end + _TOGETHER for each in other.periods)


def _compared(advised: float | None, warned: float | None, acted: float | None) -> str:
    then, what = (warned, "warning") if acted is None else (acted, "action")
    if advised is None or then is None:
        return ""
    if abs(then - advised) < 1:
        return f" The advice came together with its {what}."
    return f" The advice came {lapse(abs(then - advised))} {'before' if advised < then else 'after'} its {what}."
