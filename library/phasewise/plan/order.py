"""The order in which a mission's items are run, once its jumps are followed."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from phasewise.plan.items import JUMPS, Item, Plan


@dataclass(frozen=True, slots=True)
class Untimed:
    """Something that takes a time which the plan does not give. If it is `endless`, only an operator ends it."""

    item: Item
    cause: str
    endless: bool = False

    def __str__(self) -> str:
        return f"{self.item} {self.cause}"


def run_order(
    plan: Plan, start: int, jumped: Mapping[int, int], repeats: int | None, most_steps: int
) -> Iterator[Item | Untimed]:
    """`jumped` is how often the jump at each index has been taken already.

    An endless loop is repeated `repeats` times. If that is None, it is flown once and named. Either way the order
    goes on with the next item, as it does when an operator ends the loop.
    """
    taken, seen, index = Counter(jumped), set(), start
    laps: Counter[int] = Counter()
    for _ in range(most_steps):
        if index >= len(plan.items):
            return
        item, following = plan.items[index], index + 1
        seen.add(index)
        yield item
        if item.command in JUMPS:
            target, count = plan.target_of(item), item.params[1]
            if target is None:
                yield Untimed(item, f"jumps to {item.params[0]:g}, which is not in the mission")
                return
            if count >= 0:
                if taken[index] < int(count):
                    taken[index] += 1
                    following = target
            elif target not in seen or not _closes_a_loop(plan, index, taken):
                following = target
            elif repeats is None:
                yield Untimed(item, f"repeats from item {plan.items[target].number} without end", endless=True)
            elif laps[index] < repeats:
                laps[index] += 1
                following = target
        index = following
    yield Untimed(item, f"is still being repeated after {most_steps:,} steps", endless=True)


def _closes_a_loop(plan: Plan, jump: int, taken: Mapping[int, int]) -> bool:
    """Whether an unlimited jump leads back to itself, past no end and no counted jump that could yet lead out."""
    index: int | None = jump
    passed = set()
    while index is not None and index < len(plan.items) and index not in passed:
        passed.add(index)
        item = plan.items[index]
        if plan.ends_at(index) or (item.command in JUMPS and taken.get(index, 0) < int(item.params[1])):
            return False
        index = plan.target_of(item) if item.command in JUMPS and item.params[1] < 0 else index + 1
    return index == jump
