"""A campaign's summary as tables."""

from collections.abc import Iterator

from rich import box
from rich.console import Group
from rich.table import Column, Table
from rich.text import Text

from phasewise.report.text import printable
from phasewise_sim.campaign.intervals import Estimate
from phasewise_sim.campaign.settings import CampaignSetup
from phasewise_sim.campaign.summary import CalibrationBand, CampaignSummary


def tables(summary: CampaignSummary) -> Group:
    policies = _table("Policy", "Lost", "Lost, %", "Value a flight")
    to_advice = _table('Against "follow the advice"', "More lost, %", "More value")
    to_home = _table('Against "go home"', "Times the losses", "More value")
    plans = []
    for result in summary.policies:
        name = result.policy
        policies.add_row(name, str(result.losses), _interval(result.lost, 100), _interval(result.value))
        if result.value_difference:
            lost, value = _interval(result.lost_difference, 100, "+"), _interval(result.value_difference, 1, "+")
            to_advice.add_row(name, lost, value)
        if result.value_difference_to_home:
            to_home.add_row(
                name, _interval(result.lost_ratio_to_home), _interval(result.value_difference_to_home, 1, "+")
            )
        if result.settings:
            counts = ", ".join(f"{plan} {count}" for plan, count in result.plans.items())
            plans.append(Text(printable(f"  {name}: {counts}")))
    calibration = _table("Predicted risk", "Flights", "Lost", "Predicted, %", "Observed, %")
    for band in summary.calibration:
        calibration.add_row(f"{band.low:g} to {band.high:g}", *_band_cells(band))
    if summary.calibration_overall:
        calibration.add_row("all", *_band_cells(summary.calibration_overall))
    heading = Text(f"{title(summary)}. In brackets: 95% confidence intervals.")
    return Group(heading, policies, to_advice, to_home, Text("Plans flown last:"), *plans, calibration)


def title(summary: CampaignSummary) -> str:
    """Returns one line that says what was flown."""
    setup = summary.setup
    settings = [f"wear {setup.wear:g}", f"risk limit {setup.max_risk:g}", f"seed {setup.seed}", *_departures(setup)]
    return printable(f"{summary.flights:,} flights of {setup.route} by {summary.model}: {', '.join(settings)}")


def _departures(setup: CampaignSetup) -> Iterator[str]:
    """Yields, in words, each setting that is not the default."""
    mismatch = setup.mismatch
    if setup.tie:
        yield f"tie {setup.tie:g}"
    if setup.hidden:
        yield f"{len(setup.hidden)} hidden in flight"
    if mismatch.wrong_rates:
        yield "wrong rates" + (f" (error factor {mismatch.error_factor:g})" if mismatch.error_factor > 1 else "")
    if mismatch.rate_bias != 1:
        yield f"true rates {mismatch.rate_bias:g} times the model's"
    if mismatch.miss:
        yield f"monitors miss {100 * mismatch.miss:g}%"
    if mismatch.lag:
        yield f"monitors lag {mismatch.lag:g} s"
    if mismatch.false_alarms:
        yield f"{mismatch.false_alarms:g} false alarms an hour"


def _table(first: str, *others: str) -> Table:
    columns = (Column(header, justify="right", no_wrap=True) for header in others)
    return Table(first, *columns, box=box.SIMPLE_HEAD, collapse_padding=True, pad_edge=False)


def _interval(estimate: Estimate | None, scale: float = 1, sign: str = "") -> str:
    if estimate is None:
        return "-"
    mean, low, high = (format(scale * x, f"{sign}.2f") for x in (estimate.mean, estimate.low, estimate.high))
    return f"{mean} ({low} to {high})"


def _band_cells(band: CalibrationBand) -> tuple[str, ...]:
    return str(band.flights), str(band.losses), f"{100 * band.predicted:.3g}", _interval(band.observed, 100)
