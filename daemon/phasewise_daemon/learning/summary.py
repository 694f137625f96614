"""What a run of `phasewised learn` has found, as text and as JSON. Rates are per hour, for one part."""

import json
from collections import Counter
from collections.abc import Sequence

from phasewise.inputs.wording import listed
from phasewise.report.names import with_ranges
from phasewise.report.paragraphs import print_paragraph
from phasewise.report.tables import print_table
from phasewise_daemon.learning.fleet import FleetCount
from phasewise_daemon.learning.learner import LearnedRate, Learner
from phasewise_daemon.learning.record import CountedFailure

_LONGEST_NAMES = 40
_MOST_FAILURES = 30


def summary_as_json(learner: Learner, count: FleetCount, rates: Sequence[LearnedRate]) -> str:
    unseen, fixed = learner.unchanged(rates)
    document = {
        "format": 1,
        "frame": learner.record.frame,
        "flights": len(learner.record.flights),
        "new_flights": len(count.flights),
        "rates": [
            {
                "parts": each.parts.names,
                "prior": each.parts.per_hour,
                "prior_error_factor": each.parts.error_factor,
                "hours": each.hours,
                "stressed_hours": each.stressed_hours,
                "failures": each.posterior.failures,
                "rate": each.parts.per_hour * each.posterior.mean,
                "low": each.parts.per_hour * each.posterior.low,
                "high": each.parts.per_hour * each.posterior.high,
                "error_factor": each.posterior.error_factor,
            }
            for each in rates
        ],
        "new_failures": [each.model_dump() for each in count.failures],
        "blips": count.blips,
        "faulty_from_the_start": count.faulty,
        "unseen": unseen,
        "cannot_learn": fixed,
        "left_out": count.left_out,
        "notes": [*learner.notes, *count.notes],
    }
    return json.dumps(document, indent=2, allow_nan=False)


def print_summary(learner: Learner, count: FleetCount, rates: Sequence[LearnedRate]) -> None:
    flights, (unseen, fixed) = learner.record.flights, learner.unchanged(rates)
    hours = _hours(sum(each.seconds for each in flights) / 3600)
    title = f"rates per hour, from {len(flights):,} flight{'s' * (len(flights) != 1)} ({len(count.flights):,} new)"
    headers = ["parts", "prior", "hours", "under stress", "failures", "result", "90% interval"]
    print_table(f"{learner.record.frame}: {title}, {hours} h in all", headers, map(_row, rates))
    for failure in count.failures[:_MOST_FAILURES]:
        print_paragraph(_failure(failure))
    if len(count.failures) > _MOST_FAILURES:
        print_paragraph(f"The model's record has these failures and {len(count.failures) - _MOST_FAILURES:,} more.")
    remarks = {
        "Not counted, as they cleared again": _counted(count.blips),
        "Not counted, as they were faulty before they had worked in the air": _counted(count.faulty),
        "No monitor has seen these, so they are unchanged": with_ranges(unseen),
        "These have a law that cannot be scaled, or an error factor of 1, so they are unchanged": with_ranges(fixed),
        "These had no error factor, and were given that of --error-factor": with_ranges(
            name for each in rates if each.parts.assumed for name in each.parts.names
        ),
    }
    for remark, names in remarks.items():
        if names:
            print_paragraph(f"{remark}: {listed(names, most=40)}.")


def _row(rate: LearnedRate) -> list[str]:
    names, prior, result = ", ".join(with_ranges(rate.parts.names)), rate.parts.per_hour, rate.posterior
    if len(names) > _LONGEST_NAMES and len(rate.parts.names) > 1:
        names = f"{rate.parts.names[0]} and {len(rate.parts.names) - 1} more"
    figures = _hours(rate.hours), _hours(rate.stressed_hours), f"{round(result.failures, 2):g}"
    interval = f"{prior * result.low:.1e} to {prior * result.high:.1e}"
    return [names, f"{prior:.2e}", *figures, f"{prior * result.mean:.2e}", interval]


def _failure(failure: CountedFailure) -> str:
    shares = Counter(failure.causes).most_common()
    causes = [name if len(shares) == 1 else f"{name} ({share:.0%})" for name, share in shares if share >= 0.005]
    what = f"{failure.log}, {failure.t:.0f} s after lift-off: {listed(failure.names)} failed"
    if not causes:
        return f"{what}, which no one part's failure explains. It is not counted."
    return f"{what}." if causes == failure.names else f"{what}, which is put down to {listed(causes, 'or', most=6)}."


def _counted(names: Counter[str]) -> list[str]:
    return [name if times == 1 else f"{name} ({times:,} times)" for name, times in names.most_common()]


def _hours(hours: float) -> str:
    return f"{hours:,.0f}" if hours >= 100 else f"{hours:.3g}"
