"""A campaign's summary as a picture: losses against value for every policy, and the calibration."""

from collections import defaultdict
from collections.abc import Sequence
from io import BytesIO

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from phasewise_sim.campaign.intervals import Estimate
from phasewise_sim.campaign.report import title
from phasewise_sim.campaign.settings import ADVICE, CONTINUE, GO_HOME
from phasewise_sim.campaign.summary import CalibrationBand, CampaignSummary, PolicyResult

_TEAL, _GREY, _ORANGE, _VIOLET, _BLACK = "#0b7285", "#868e96", "#d9822b", "#9775fa", "#212529"
_NEAR = 0.04  # of the plot's width and height: points that are nearer share one label


def plot(summary: CampaignSummary, kind: str) -> bytes:
    """Returns the picture as png, svg or pdf."""
    figure = Figure(figsize=(11, 5), layout="constrained")
    key = "Bars are 95% confidence intervals." + " Numbers at the points are loss costs." * bool(summary.setup.variants)
    figure.suptitle(f"{title(summary)}\n{key}", fontsize=10, parse_math=False, wrap=True)
    trade_off, calibration = figure.subplots(1, 2, width_ratios=(5, 3))
    _trade_off(trade_off, summary.policies)
    _calibration(calibration, [band for band in summary.calibration if band.predicted > 0])
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(picture := BytesIO(), format=kind, dpi=100)
    return picture.getvalue()


def _trade_off(axes: Axes, policies: Sequence[PolicyResult]) -> None:
    _points(axes, [policies[CONTINUE]], "always continue", "s", _GREY)
    _points(axes, [policies[GO_HOME]], "go home on any fault", "D", _ORANGE)
    _points(axes, [policies[ADVICE]], "follow the advice: a risk limit only", "^", _BLACK)
    curves: dict[bool, dict[float, PolicyResult]] = defaultdict(dict)
    for result in sorted(policies[GO_HOME + 1 :], key=lambda each: each.settings.loss_cost if each.settings else 0):
        if result.settings:
            curves[result.settings.look_ahead][result.settings.loss_cost] = result
    styles = {False: ("with a loss cost", _VIOLET), True: ("with a loss cost and look-ahead", _TEAL)}
    for look_ahead, curve in sorted(curves.items()):
        _points(axes, list(curve.values()), styles[look_ahead][0], "o-", styles[look_ahead][1])
    half = 50 * policies[GO_HOME].lost.mean
    axes.axhline(half, linestyle=":", linewidth=1, color=_ORANGE, label="half the losses of going home")
    axes.set(xlabel="value delivered a flight", ylabel="vehicles lost, %", title="Losses against value")
    axes.margins(x=0.08)
    axes.set_ylim(bottom=0)
    for look_ahead, curve in curves.items():
        _label_costs(axes, curve, styles[look_ahead][1], below=look_ahead)
    axes.legend(frameon=False, fontsize=8)


def _points(axes: Axes, results: Sequence[PolicyResult], label: str, style: str, colour: str) -> None:
    lost, value = [result.lost for result in results], [result.value for result in results]
    x, y = [each.mean for each in value], [100 * each.mean for each in lost]
    axes.errorbar(x, y, _reach(lost, 100), _reach(value), style, color=colour, label=label, elinewidth=0.7, capsize=2)


def _label_costs(axes: Axes, curve: dict[float, PolicyResult], colour: str, *, below: bool) -> None:
    """Writes each loss cost beside its point."""
    (left, right), (_, top) = axes.get_xlim(), axes.get_ylim()
    labels: list[tuple[float, float, list[str]]] = []
    for cost, result in curve.items():
        x, y = result.value.mean, 100 * result.lost.mean
        if not labels or abs(x - labels[-1][0]) > _NEAR * (right - left) or abs(y - labels[-1][1]) > _NEAR * top:
            labels.append((x, y, []))
        labels[-1][2].append(f"{cost:.12g}")
    for x, y, costs in labels:
        offset, side = ((4, -12), "left") if below else ((-5, 5), "right")
        if y < _NEAR * top:
            offset, side = (2, 12), "left"
        text = axes.annotate(", ".join(costs), (x, y), offset, textcoords="offset points", ha=side, color=colour)
        text.set(fontsize=8, bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5, "alpha": 0.85})


def _reach(estimates: Sequence[Estimate], scale: float = 1) -> list[list[float]]:
    return [[scale * max(e.mean - e.low, 0) for e in estimates], [scale * max(e.high - e.mean, 0) for e in estimates]]


def _calibration(axes: Axes, bands: Sequence[CalibrationBand]) -> None:
    floor = min((band.predicted for band in bands), default=0.01) / 3
    axes.plot([floor, 1], [floor, 1], "--", color=_GREY, linewidth=1, label="perfect")
    seen, spared = [band for band in bands if band.losses], [band for band in bands if not band.losses]
    if seen:
        observed = [band.observed for band in seen]
        predicted, means = [band.predicted for band in seen], [estimate.mean for estimate in observed]
        axes.errorbar(predicted, means, _reach(observed), fmt="o", color=_TEAL, capsize=3, markersize=4)
    if spared:
        # A logarithmic axis has no place for 0.
        predicted, highs = [band.predicted for band in spared], [band.observed.high for band in spared]
        axes.plot(predicted, highs, "v", color=_TEAL, fillstyle="none", label="none lost: upper limit")
    axes.set(xscale="log", yscale="log", xlabel="predicted", ylabel="observed", title="Calibration: chance of loss")
    axes.legend(frameon=False, fontsize=8, loc="lower right")
