"""A contingency card for the terminal, and as JSON."""

import json
from dataclasses import asdict
from itertools import groupby

from phasewise.card.cases import Card
from phasewise.card.layout import CardLayout, CardRow
from phasewise.report.paragraphs import print_paragraph, wrapped
from phasewise.report.tables import print_table


def card_as_json(card: Card) -> str:
    """The card as JSON: every case by itself, with an entry under `advice` for each of the `moments`."""
    document = {
        "format": 1,
        "name": card.name,
        "model": card.model,
        "policy": card.policy.given(),
        "moments": [
            {"t": each.time, "phase": each.number, "task": each.task, "where": each.where} for each in card.moments
        ],
        "cases": [
            {
                "failed": [
                    {"name": each.component, "mode": each.mode, "in_series": each.in_series} for each in case.failures
                ],
                "chance": case.chance,
                "advice": [asdict(each) for each in case.instructions],
            }
            for case in (card.sound, *card.singles, *card.pairs)
        ],
        "notes": card.notes,
    }
    return json.dumps(document, indent=1, allow_nan=False)


def print_card(layout: CardLayout) -> None:
    """Prints each row as a small table, since a terminal is too narrow for a column to each phase."""
    print_paragraph(f"Contingency card: {layout.card.name}, flown by {layout.card.model}. {layout.settings}")
    print()
    _print_row(layout, layout.sound, "With nothing failed")
    for row in (*layout.singles, *layout.pairs):
        _print_row(layout, row, f"If this fails ({row.chance}): {row.names}")
    if layout.unsafe:
        print_paragraph(f"Even with nothing failed, no option is acceptable in: {layout.unsafe}.")
    for danger in layout.dangers:
        print_paragraph(f"No option is acceptable in {danger.places} after: {danger.names} ({danger.chance}).")
    if not layout.unsafe and not layout.dangers:
        print_paragraph("After any one failure, some option is acceptable in every phase.")
    for note in filter(None, (layout.about_pairs, *layout.card.notes)):
        print_paragraph(note)


def _print_row(layout: CardLayout, row: CardRow, title: str) -> None:
    lines = []
    for _, alike in groupby(
        zip(layout.columns, row.cells, strict=True), lambda each: (each[1].urgency, each[1].action)
    ):
        columns, cells = zip(*alike, strict=True)
        worst = max(cells, key=lambda cell: cell.failure)
        ends = dict.fromkeys((columns[0].phases.split(", ")[0], columns[-1].phases.split(", ")[-1]))
        times = dict.fromkeys((columns[0].times.split(" to ")[0], columns[-1].times.split(" to ")[-1]))
        over = "over the limit" if worst.urgency == "over" else ""
        lines.append([" to ".join(ends), " to ".join(times), worst.action, worst.risk, over])
    *first, last = wrapped(title)
    for line in first:
        print(line)
    print_table(last, ["in", "at", "advice", "risk", ""], lines, left=5)
