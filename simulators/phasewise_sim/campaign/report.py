"""A campaign's summary as tables and as a plot."""

from collections.abc import Sequence
from io import BytesIO
from typing import TYPE_CHECKING

from rich import box
from rich.console import Group
from rich.table import Column, Table
from rich.text import Text

from phasewise.report.text import printable
from phasewise_sim.campaign.summary import Band, Estimate, Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = ("#0b7285", "#868e96", "#d9822b")


def tables(summary: Summary) -> Group:
    policies = _table("Policy", "Lost", "Lost, %", "Value a flight")
    differences = _table("Against the advice", "More lost, %", "More value")
    for result in summary.policies:
        policies.add_row(result.policy, str(result.losses), _interval(result.lost, 100), _interval(result.value))
        if result.lost_difference and result.value_difference:
            lost, value = _interval(result.lost_difference, 100, "+"), _interval(result.value_difference, 1, "+")
            differences.add_row(result.policy, lost, value)
    calibration = _table("Predicted risk", "Flights", "Lost", "Predicted, %", "Observed, %")
    for band in summary.calibration:
        calibration.add_row(f"{band.low:g} to {band.high:g}", *_band_cells(band))
    if summary.calibration_overall:
        calibration.add_row("all", *_band_cells(summary.calibration_overall))
    plans = ", ".join(f"{name} {count}" for name, count in summary.policies[0].plans.items())
    return Group(
        Text(printable(f"{_title(summary)}. In brackets: 95% confidence intervals.")),
        policies,
        differences,
        Text(printable(f"Plans flown on advice: {plans}.")),
        calibration,
    )


def plot(summary: Summary, kind: str) -> bytes:
    """`kind` is png, svg or pdf."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.6), layout="constrained")
    figure.suptitle(f"{printable(_title(summary))}; bars are 95% confidence intervals", fontsize=10, parse_math=False)
    lost, value, calibration = figure.subplots(1, 3)
    names = [result.policy for result in summary.policies]
    _bars(lost, "Vehicles lost, %", names, [result.lost for result in summary.policies], 100)
    _bars(value, "Value delivered a flight", [""] * len(names), [result.value for result in summary.policies], 1)
    _calibration(calibration, [band for band in summary.calibration if band.predicted > 0])
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(picture := BytesIO(), format=kind, dpi=100)
    return picture.getvalue()


def _title(summary: Summary) -> str:
    setup = summary.setup
    return (
        f"{summary.flights:,} flights of {setup.route} by {summary.model}: "
        f"wear {setup.wear:g}, risk limit {setup.max_risk:g}, seed {setup.seed}"
    )


def _table(first: str, *others: str) -> Table:
    return Table(first, *(Column(header, justify="right") for header in others), box=box.SIMPLE_HEAD)


def _interval(estimate: Estimate, scale: float = 1, sign: str = "") -> str:
    mean, low, high = (format(scale * x, f"{sign}.2f") for x in (estimate.mean, estimate.low, estimate.high))
    return f"{mean} ({low} to {high})"


def _band_cells(band: Band) -> tuple[str, ...]:
    return str(band.flights), str(band.losses), f"{100 * band.predicted:.3g}", _interval(band.observed, 100)


def _reach(estimates: Sequence[Estimate], scale: float = 1) -> list[list[float]]:
    return [[scale * max(e.mean - e.low, 0) for e in estimates], [scale * max(e.high - e.mean, 0) for e in estimates]]


def _bars(axes: "Axes", title: str, names: Sequence[str], estimates: Sequence[Estimate], scale: float) -> None:
    means = [scale * estimate.mean for estimate in estimates]
    bars = axes.barh(range(len(names)), means, 0.6, xerr=_reach(estimates, scale), color=_COLOURS, capsize=4)
    axes.bar_label(bars, fmt="%.2f", padding=5)
    axes.set_yticks(range(len(names)), names)
    axes.invert_yaxis()
    axes.margins(x=0.18)
    axes.set_title(title)


def _calibration(axes: "Axes", bands: Sequence[Band]) -> None:
    floor = min((band.predicted for band in bands), default=0.01) / 3
    axes.plot([floor, 1], [floor, 1], "--", color=_COLOURS[1], linewidth=1, label="perfect")
    seen, spared = [band for band in bands if band.losses], [band for band in bands if not band.losses]
    if seen:
        observed = [band.observed for band in seen]
        predicted, means = [band.predicted for band in seen], [estimate.mean for estimate in observed]
        axes.errorbar(predicted, means, _reach(observed), fmt="o", color=_COLOURS[0], capsize=3, markersize=4)
    if spared:
        # A logarithmic axis has no place for 0.
        predicted, highs = [band.predicted for band in spared], [band.observed.high for band in spared]
        axes.plot(predicted, highs, "v", color=_COLOURS[0], fillstyle="none", label="none lost: upper limit")
    axes.set(xscale="log", yscale="log", xlabel="predicted", ylabel="observed", title="Calibration: chance of loss")
    axes.legend(frameon=False, fontsize=8, loc="lower right")
