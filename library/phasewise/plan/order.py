"""The order in which a mission's items are run, once its jumps are followed."""

from collections import Counter
from collections.abc import Iterator, Mapping, MutableMapping
from dataclasses import dataclass

from phasewise.plan.aircraft import Aircraft
from phasewise.plan.items import JUMPS, PX4, Item, Plan

# An unlimited jump's index, and how often each counted jump has been taken.
_State = tuple[int, frozenset[tuple[int, int]]]


@dataclass(frozen=True, slots=True)
class Untimed:
    """Something that takes a time which the plan does not give. If it is `endless`, only an operator ends it."""

    item: Item
    cause: str
    endless: bool = False

    def __str__(self) -> str:
        return f"{self.item} {self.cause}"


def resets_jumps(plan: Plan, aircraft: Aircraft) -> bool:
    """Whether a spent jump counts afresh when it is next reached, as in current ArduPilot and not in PX4."""
    return plan.autopilot != PX4 if aircraft.resets_jumps is None else aircraft.resets_jumps


def run_order(
    plan: Plan, start: int, jumped: Mapping[int, int], repeats: int | None, most_steps: int, *, resets: bool = False
) -> Iterator[Item | Untimed]:
    """The items from index `start` on. `jumped` is how often the jump at each index has been taken already.

    An endless loop is repeated `repeats` times. If that is None, it is flown once and named. Either way the order
    goes on with the next item, as it does when an operator ends the loop.
    """
    taken = Counter({at: count for at, count in jumped.items() if at < len(plan.items) and _is_counted(plan.items[at])})
    seen, index = set(), start
    laps: Counter[int] = Counter()
    endless: dict[_State, bool] = {}
    for _ in range(most_steps):
        if index >= len(plan.items):
            return
        item, following = plan.items[index], index + 1
        seen.add(index)
        yield item
        if item.command in JUMPS:
            target = plan.target_of(item)
            if target is None:
                yield Untimed(item, f"jumps to {item.params[0]:g}, which is not in the mission")
                return
            if _is_counted(item):
                following = target if _takes(item, index, taken, resets=resets) else following
            elif target not in seen or not _recurs(plan, index, taken, endless, most_steps, resets=resets):
                following = target
            elif repeats is None:
                yield Untimed(item, f"repeats from item {plan.items[target].number} without end", endless=True)
            elif laps[index] < repeats:
                laps[index] += 1
                following = target
        index = following
    yield Untimed(item, f"is still being repeated after {most_steps:,} steps", endless=True)


def count_jumps(plan: Plan, jumped: MutableMapping[int, int], before: int, after: int, *, resets: bool) -> None:
    """Updates `jumped` for a vehicle that has gone on from the item at index `before` to that at `after`.

    A move that no jump explains, such as an operator's choice of item, changes nothing.
    """
    following = plan.next_navigation(before + 1)
    spent: dict[int, int] = {}
    for index in range(before + 1, len(plan.items) if following is None else following):
        jump = plan.items[index]
        if jump.command not in JUMPS or (target := plan.target_of(jump)) is None:
            continue
        has_laps = not _is_counted(jump) or jumped.get(index, 0) < int(jump.params[1])
        if has_laps and after != following and after in (target, plan.next_navigation(target)):
            jumped.update(spent | {index: jumped.get(index, 0) + 1})
            return
        if _is_counted(jump):
            spent[index] = 0 if resets else int(jump.params[1])
    if after == following:
        jumped.update(spent)


def _is_counted(item: Item) -> bool:
    return item.command in JUMPS and item.params[1] >= 0


def _takes(jump: Item, index: int, taken: Counter[int], *, resets: bool) -> bool:
    """Whether a counted jump is taken now. Counts it."""
    if taken[index] < int(jump.params[1]):
        taken[index] += 1
        return True
    if resets:
        del taken[index]
    return False


def _recurs(
    plan: Plan, jump: int, taken: Counter[int], known: dict[_State, bool], most_steps: int, *, resets: bool
) -> bool:
    """Whether an unlimited jump is reached again with the same counts, and so for ever. `known` keeps the answers."""
    first = jump, frozenset((+taken).items())
    if first in known:
        return known[first]
    taken, states, repeated = taken.copy(), dict[_State, int](), None
    index: int | None = jump
    for _ in range(most_steps):
        if index is None or index >= len(plan.items) or plan.ends_at(index):
            break
        item = plan.items[index]
        if item.command in JUMPS and not _is_counted(item):
            state = index, frozenset((+taken).items())
            if (repeated := states.get(state)) is not None:
                break
            states[state] = len(states)
        jumps = item.command in JUMPS and (not _is_counted(item) or _takes(item, index, taken, resets=resets))
        index = plan.target_of(item) if jumps else index + 1
    known.update({state: repeated is not None and order >= repeated for state, order in states.items()})
    return known[first]
