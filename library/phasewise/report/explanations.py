"""Each explanation as listings, with notes that say what is left out."""

from collections.abc import Iterable, Mapping, Sequence

from phasewise.explain.conditions import Product, probability_of
from phasewise.explain.consequences import CauseConsequence
from phasewise.explain.construction import MOST_NODES
from phasewise.explain.curve import Curve, Shortcut
from phasewise.explain.cut_sets import CutSets
from phasewise.explain.modes import Causes, FailureKind
from phasewise.explain.notation import notation, words
from phasewise.explain.paths import PhasePaths
from phasewise.model.elements import Mission
from phasewise.report.csv_file import Cell
from phasewise.report.listing import Listing, amount, counted
from phasewise.report.tables import probability

KINDS = {
    FailureKind.TRANSITION: "on transition",
    FailureKind.IN_PHASE: "in phase",
    FailureKind.COMBINATION: "and no later phase",
    FailureKind.MINOR: "minor fault",
}
SHORTCUTS = {
    Shortcut.WORST_CASE: "whatever fails one phase counts as a failure in all later ones",
    Shortcut.SUM_OF_PHASES: "the sum of each phase's tree alone, with all that has failed since the start",
    Shortcut.FRESH_PHASES: "the same sum, as if nothing had failed in earlier phases",
    Shortcut.COHERENT: "the phases' disjoint paths, with 1 for the chance that anything works",
}
UNRANKED = "The search stopped at its limit on work: the figures are exact, but a likelier entry may be missing."
PAST_LIMIT = f"The whole diagram passes the limit of {MOST_NODES:,} distinct boxes, or that on work."
_OVERLAP = (
    "A mode's probability is that of the event with its cut set failed. Modes overlap, so all of them add up to at "
    "least the event's."
)
_WORKING = "What else must keep working through the other phases is left out; --working shows it."


def by_name(product: Product) -> Product:
    return tuple(sorted(product, key=lambda condition: (condition.subject.name, condition.subject.level)))


def modules_in(products: Iterable[Product]) -> list[str]:
    modules = {c.subject.name: c.subject.members for product in products for c in product}
    return [
        f"{name} is a module of {', '.join(sorted(members))}."
        for name, members in sorted(modules.items())
        if len(members) > 2
    ]


def _spelled(product: Product, *, timed: bool = True) -> list[Cell]:
    return [notation(by_name(product), timed=timed), words(by_name(product), timed=timed)]


def _place(mission: Mission, phase: int) -> dict[str, Cell]:
    return {"mission": mission.name, "phase": phase or None, "task": mission.phases[phase - 1].task if phase else None}


def _heading(mission: Mission, phase: int) -> str:
    return f"{mission.name}, phase {phase} ({mission.phases[phase - 1].task})" if phase else mission.name


def of_causes(mission: Mission, causes: Causes, *, working: bool) -> Listing:
    rows = [[rank, mode.probability, *_spelled(way)] for rank, mode in enumerate(causes.modes, 1) for way in mode.ways]
    notes = [
        f"Mode {rank} of phase {causes.phase} shows {len(mode.ways)} of its {amount(mode.way_count, 'form')}."
        for rank, mode in enumerate(causes.modes, 1)
        if mode.way_count > len(mode.ways)
    ]
    notes += [UNRANKED] * (not causes.ranked) + [_OVERLAP] * (len(causes.modes) > 1) + [_WORKING] * (not working)
    part = "" if causes.complete else f" (the likeliest {amount(len(causes.modes), 'mode')})"
    last = causes.kind is FailureKind.COMBINATION and causes.phase == len(mission.phases)
    kind = "common to all phases" if last else KINDS[causes.kind]
    facts = {"kind": causes.kind.value, "total": causes.probability, "complete": causes.complete}
    return Listing(
        f"{_heading(mission, causes.phase)}, {kind}: {probability(causes.probability)}{part}",
        _place(mission, causes.phase) | facts | {"ranked": causes.ranked},
        ("rank", "probability", "notation", "words"),
        rows,
        notes + modules_in(way for mode in causes.modes for way in mode.ways),
    )


def of_top_modes(mission: Mission, top: Sequence[Causes], *, working: bool) -> Listing:
    """The listing of a whole mission's likeliest failure modes, as `Modes.of_mission` gives them."""
    modes = [(causes, mode) for causes in top for mode in causes.modes]
    ranked = all(causes.ranked for causes in top)
    rows = [
        [rank, causes.phase, mission.phases[causes.phase - 1].task, causes.kind.value, mode.probability, *_spelled(way)]
        for rank, (causes, mode) in enumerate(modes, 1)
        for way in mode.ways
    ]
    notes = [
        f"Mode {rank} shows {len(mode.ways)} of its {amount(mode.way_count, 'form')}."
        for rank, (_, mode) in enumerate(modes, 1)
        if mode.way_count > len(mode.ways)
    ]
    notes += [UNRANKED] * (not ranked) + [_WORKING] * (not working)
    return Listing(
        f"{mission.name}: " + (f"the likeliest {amount(len(modes), 'failure mode')}" if modes else "it cannot fail"),
        {"mission": mission.name, "ranked": ranked},
        ("rank", "phase", "task", "kind", "probability", "notation", "words"),
        rows,
        notes + modules_in(way for _, mode in modes for way in mode.ways),
    )


def weighed_at(found: CutSets) -> str:
    if found.mission is None:
        return "after 1 h of this task alone, as no mission flies it"
    return f'at the end of phase {found.phase} of "{found.mission}", whatever became of the phases before'


def of_cut_sets(found: CutSets) -> Listing:
    tree = "degrades" if found.minor else "fails"
    total = amount(found.count, "minimal cut set" if found.coherent else "prime implicant")
    part = f", the likeliest {len(found.likeliest)}" if len(found.likeliest) < found.count else ""
    orders = "; ".join(f"{order}: {counted(count)}" for order, count in found.count_by_order.items())
    note = f"{found.task} {tree} with {probability(found.probability)} {weighed_at(found)}."
    facts: dict[str, Cell] = {"task": found.task, "tree": tree, "mission": found.mission, "phase": found.phase}
    return Listing(
        f"{found.task} {tree}: {total}{part}",
        facts | {"total": found.probability, "count": counted(found.count)},
        ("rank", "order", "probability", "notation"),
        [
            [rank, len(cut_set), chance, notation(by_name(cut_set), timed=False)]
            for rank, (chance, cut_set) in enumerate(found.likeliest, 1)
        ],
        [
            f"{note} Count by order: {orders}." if orders else note,
            *modules_in(cut_set for _, cut_set in found.likeliest),
        ],
    )


def of_paths(mission: Mission, found: PhasePaths) -> Listing:
    vanished = f", of which {found.vanished:,} vanish{'es' * (found.vanished == 1)}" if found.vanished else ""
    rows, notes = list[list[Cell]](), [UNRANKED] * (not found.ranked)
    for rank, path in enumerate(found.paths, 1):
        traced = notation(path.traced) if found.vanished is not None else None
        if path.simplified is None:
            simple = "= 0"
        elif traced is None:
            simple = notation(by_name(tuple(c for c in path.simplified if c.is_failure)))
            working = tuple(c for c in path.simplified if not c.is_failure)
            simple += f", with {len(working)} working or absent ({probability(probability_of(working))})"
        else:
            simple = f"= {notation(path.simplified)}"
        rows.append([path.number or rank, path.probability, traced, simple])
    listed = sum(path.probability for path in found.paths)
    part = f"; the likeliest {len(rows)} add up to {probability(listed)}" if len(rows) < found.count else ""
    if found.vanished is None:
        notes.append(
            "Where paths are too many to trace, they are numbered by probability, only their failures are spelled "
            "out, and those that vanish are not counted."
        )
    facts: dict[str, Cell] = {"total": found.probability, "count": counted(found.count), "vanished": found.vanished}
    return Listing(
        f"{_heading(mission, found.phase)}: {probability(found.probability)} on "
        f"{amount(found.count, 'path')}{vanished}{part}",
        _place(mission, found.phase) | facts | {"ranked": found.ranked},
        ("path", "probability", "traced", "notation"),
        rows,
        notes + modules_in(tuple(c for c in path.traced if c.is_failure) for path in found.paths),
    )


def of_outcomes(mission: Mission, diagram: CauseConsequence) -> list[Listing]:
    listings = []
    for outcome in diagram.outcomes:
        causes, notes = list(outcome.causes), list[str]()
        if outcome.boxes is None:
            notes = [f"{PAST_LIMIT} Its figures are still exact; its causes are the likeliest failure modes."]
            notes += [UNRANKED] * (not outcome.ranked)
            boxes = ""
        else:
            boxes = f" in {amount(outcome.boxes, 'box')}"
            boxes += f", the likeliest {len(causes)}" if 0 < len(causes) < outcome.boxes else ""
        consequence = outcome.consequence
        listings.append(
            Listing(
                f"{mission.name}, {consequence}: {probability(outcome.probability)}{boxes}",
                {
                    "mission": mission.name,
                    "consequence": consequence.kind,
                    "phase": consequence.phase,
                    "total": outcome.probability,
                    "boxes": None if outcome.boxes is None else counted(outcome.boxes),
                },
                ("rank", "probability", "notation", "words"),
                [[rank, chance, *_spelled(cause)] for rank, (chance, cause) in enumerate(causes, 1)],
                notes + modules_in(cause for _, cause in causes),
            )
        )
    return listings


def of_box_counts(mission: Mission, counts: Mapping[str, tuple[int | None, int | None]]) -> Listing:
    rows: list[list[Cell]] = [
        [scheme, *(None if count is None else counted(count) for count in pair)] for scheme, pair in counts.items()
    ]
    notes = ["A diagram has one consequence box more than it has decision boxes."]
    notes += [f"Where a count is missing: {PAST_LIMIT}"] * any(None in pair for pair in counts.values())
    title = f"{mission.name}: decision boxes by ordering scheme"
    return Listing(title, {"mission": mission.name}, ("scheme", "by_phase", "whole_mission"), rows, notes)


def of_curve(mission: Mission, curve: Curve, shortcuts: Mapping[Shortcut, Sequence[float]]) -> Listing:
    rows: list[list[Cell]] = [
        [
            point.phase,
            mission.phases[point.phase - 1].task,
            point.time,
            point.failure,
            curve.jumps[point.phase - 1] if point.entry else None,
            *(figures[number] for figures in shortcuts.values()),
        ]
        for number, point in enumerate(curve.points)
    ]
    end = curve.points[-1].failure
    notes = [
        f"{shortcut.value.replace('_', ' ')}: {SHORTCUTS[shortcut]}."
        + (f" It ends at {figures[-1] / end:.6g} times the exact figure." if end else "")
        for shortcut, figures in shortcuts.items()
    ]
    notes += [curve.coarse] if curve.coarse else []
    columns = ("phase", "task", "time_s", "failure", "latent_jump", *(shortcut.value for shortcut in shortcuts))
    title = f"{mission.name}: risk over time{'' if curve.exact else ' (upper bounds)'}"
    return Listing(title, {"mission": mission.name, "exact": curve.exact}, columns, rows, notes)
