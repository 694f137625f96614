"""A card as a pilot reads it: like cases in one row, like moments in one column, and the words for each."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

from phasewise.card.cases import Card, Contingency, Instruction
from phasewise.card.moments import CardMoment
from phasewise.report.names import with_ranges

_MOST_PAIR_ROWS, _MOST_NAMES = 12, 40
_LONGEST_NEEDLESS_LIST = 150

Urgency = Literal["carry-on", "later", "divert", "over", "lost"]


@dataclass(frozen=True, slots=True)
class CardCell:
    """An instruction in words, with the greatest risk among its cases and moments."""

    urgency: Urgency
    action: str
    risk: str
    failure: float


@dataclass(frozen=True, slots=True)
class CardColumn:
    """Moments in a row, at all of which every case has the same instruction."""

    phases: str
    times: str
    where: str


@dataclass(frozen=True, slots=True)
class CardRow:
    """Cases with the same instructions. `chance` is that of one of them coming in the flight."""

    names: str
    chance: str
    cells: Sequence[CardCell]


@dataclass(frozen=True, slots=True)
class Danger:
    """Failures after which no option is acceptable, at these `places`."""

    places: str
    names: str
    chance: str


@dataclass(frozen=True, slots=True)
class CardLayout:
    """`unsafe` names the places where no option is acceptable even with nothing failed."""

    card: Card
    settings: str
    columns: Sequence[CardColumn]
    sound: CardRow
    singles: Sequence[CardRow]
    pairs: Sequence[CardRow]
    unsafe: str
    dangers: Sequence[Danger]
    about_pairs: str


def lay_out(card: Card) -> CardLayout:
    by_name = {case.failures[0].label: case.actions for case in card.singles}
    telling = [case for case in card.pairs if all(case.actions != by_name[each.label] for each in case.failures)]
    every = [card.sound, *card.singles, *telling]
    runs = groupby(range(len(card.moments)), lambda at: [case.instructions[at].action for case in every])
    columns = [list(run) for _, run in runs]

    def row(cases: Sequence[Contingency], names: str) -> CardRow:
        cells = [_cell(card, [case.instructions[at] for case in cases for at in run], run) for run in columns]
        return CardRow(names, odds(_either(cases)), cells)

    groups = sorted(_alike(card.singles), key=lambda cases: cases[0].actions == card.sound.actions)
    pair_groups = _alike(telling)
    unsafe = [at for at, each in enumerate(card.sound.instructions) if each.status != "ok"]
    return CardLayout(
        card,
        _settings(card),
        [_column([card.moments[at] for at in run]) for run in columns],
        row([card.sound], "nothing"),
        [
            row(
                cases,
                _other(groups) if cases is groups[-1] and cases[0].actions == card.sound.actions else _names(cases),
            )
            for cases in groups
        ],
        [row(cases, _names(cases)) for cases in pair_groups[:_MOST_PAIR_ROWS]],
        _places(card, unsafe),
        _dangers(card, unsafe),
        _about_pairs(card, len(telling), sum(map(len, pair_groups[_MOST_PAIR_ROWS:]))),
    )


def odds(chance: float) -> str:
    """A chance to two digits, rounded upwards."""
    if chance >= 0.01:
        step = 1 if chance >= 0.1 else 0.1
        return f"{math.ceil(round(100 * chance / step, 6)) * step:g}%"
    if chance < 1e-9:
        return "under 1 in a billion" if chance else "0"
    step = 10 ** (math.floor(math.log10(1 / chance)) - 1)
    count = math.floor(round(1 / chance / step, 6)) * step
    return f"1 in {count / 1e6:g} million" if count >= 1e6 else f"1 in {count:,.0f}"


def _either(cases: Iterable[Contingency]) -> float:
    return -math.expm1(sum(math.log1p(-min(case.chance, 1 - 1e-16)) for case in cases))


def _alike(cases: Iterable[Contingency]) -> list[list[Contingency]]:
    """The cases grouped by their instructions, the likeliest group first. A likely loss is a group apart."""
    groups: dict[object, list[Contingency]] = {}
    for case in cases:
        likely_loss = any(each.failure >= 0.5 for each in case.instructions)
        groups.setdefault((case.actions, likely_loss), []).append(case)
    return sorted(groups.values(), key=lambda group: -_either(group))


def _cell(card: Card, alike: Sequence[Instruction], moments: Sequence[int]) -> CardCell:
    worst, moment = max(alike, key=lambda each: each.failure), card.moments[moments[0]]
    if worst.is_hopeless:
        return CardCell("lost", "no way out", "", 1.0)
    risk, route = ("" if worst.exact else "at most ") + odds(worst.failure), moment.route.mission.name
    urgency: Urgency = "divert"
    action = worst.recommended
    if worst.recommended == route and worst.after is not None:
        task = moment.route.phases[worst.after - moment.number].task
        alone = all(each.task != task or each.number == worst.after for each in card.moments)
        urgency, action = "later", f"{worst.divert_to} after {task if alone else f'phase {worst.after}'}"
    elif worst.recommended == route:
        urgency, action = "carry-on", "continue"
    return CardCell(urgency if worst.status == "ok" else "over", action, risk, worst.failure)


def _column(moments: Sequence[CardMoment]) -> CardColumn:
    phases = ", ".join(dict.fromkeys(f"{each.number} {each.task}" for each in moments))
    ends = moments[0], moments[-1]
    times = " to ".join(dict.fromkeys(_clock(each.time) for each in ends))
    return CardColumn(phases, times, " to ".join(dict.fromkeys(each.where for each in ends)))


def _dangers(card: Card, unsafe: Sequence[int]) -> list[Danger]:
    groups: dict[tuple[int, ...], list[Contingency]] = {}
    for case in card.singles:
        over = tuple(at for at, each in enumerate(case.instructions) if each.status != "ok" and at not in unsafe)
        if over:
            groups.setdefault(over, []).append(case)
    likeliest = sorted(groups.items(), key=lambda group: -_either(group[1]))
    return [Danger(_places(card, over), _names(cases), odds(_either(cases))) for over, cases in likeliest]


def _places(card: Card, moments: Sequence[int]) -> str:
    """The moments by their phases. A phase of which only some stretches are meant gets their times."""
    if len(moments) == len(card.moments) > 1:
        return "the whole flight"
    places = []
    for number, run in groupby((card.moments[at] for at in moments), lambda each: each.number):
        first, *_ = some = list(run)
        whole = len(some) == sum(each.number == number for each in card.moments)
        times = "" if whole else f" at {', '.join(_clock(each.time) for each in some)}"
        places.append(f"{number} {first.task}{times}")
    return ", ".join(places)


def _other(groups: Sequence[Sequence[Contingency]]) -> str:
    """The name of the last group, whose failures do not change the advice."""
    names = _names(groups[-1])
    return names if len(names) <= _LONGEST_NEEDLESS_LIST else f"any {'other ' * (len(groups) > 1)}one part"


def _names(cases: Sequence[Contingency]) -> str:
    """The failures by name. Pairs that have a part in common name it once."""
    if len(cases[0].failures) == 1:
        return _series(case.failures[0].label for case in cases)
    pairs = [[(each.label, *each.in_series) for each in case.failures] for case in cases]
    by_partners: dict[str, list[str]] = {}
    while pairs:
        ((common, _),) = Counter(unit for pair in pairs for unit in pair).most_common(1)
        others = (unit for pair in pairs if common in pair for unit in pair if unit != common)
        partners = _series(label for unit in others for label in unit)
        by_partners.setdefault(partners, []).extend(common)
        pairs = [pair for pair in pairs if common not in pair]
    return "; ".join(
        " + ".join(f"({names})" if ", " in names else names for names in (_series(commons), partners))
        for partners, commons in by_partners.items()
    )


def _series(labels: Iterable[str]) -> str:
    """The labels in a row. Of very many, only the first are named."""
    names = with_ranges(labels)
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES + 1 else ""
    return ", ".join(sorted(names[:_MOST_NAMES] if more else names)) + more


def _about_pairs(card: Card, telling: int, left_out: int) -> str:
    if not card.pairs:
        return ""
    alike = len(card.pairs) - telling
    about = f"Of the {len(card.pairs):,} likeliest pairs, {alike:,} get the advice that one of the two gets alone."
    return about + (f" {left_out:,} unlikely ones are left off; --json has them all." if left_out else "")


def _settings(card: Card) -> str:
    policy = card.policy
    words = [f"The limit on risk is {odds(policy.max_risk or 0.0)}"]
    words += [f"a loss costs {policy.loss_cost:g}"] if policy.loss_cost else []
    return ", ".join(words) + f", and look-ahead is {'on' if policy.look_ahead else 'off'}."


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes}:{rest:02}" if minutes < 60 else f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
