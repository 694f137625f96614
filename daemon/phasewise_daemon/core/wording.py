"""Risks, times and lists of names, as a pilot would say them."""

from collections.abc import Sequence
from functools import lru_cache

_NAMED = 3


def listed(names: Sequence[str]) -> str:
    if len(names) > _NAMED:
        return f"{', '.join(names[: _NAMED - 1])} and {len(names) - _NAMED + 1} others"
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


@lru_cache(maxsize=16)  # The limit is said in every decision.
def odds(probability: float) -> str:
    if probability >= 0.01:
        return f"{probability * 100:.3g}%"
    if probability < 1e-9:
        return "under 1 in a billion" if probability else "0"
    return f"1 in {float(f'{1 / probability:.3g}'):,.0f}"


def span(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 2 else f"{seconds:.1f} s"
