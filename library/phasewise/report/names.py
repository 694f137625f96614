"""Long lists of parts' names, made short."""

import re
from collections.abc import Iterable
from itertools import groupby

_LAST_NUMBER = re.compile(r"(.*?)(?<![0-9])(0|[1-9][0-9]{0,8})(\D*)")
_FIRST_OF_TWO = re.compile(r"(\D*)(0|[1-9][0-9]{0,8})([^-0-9]+[0-9].*)")


def with_ranges(labels: Iterable[str]) -> list[str]:
    """The labels in their order, with rotor1, rotor2 and rotor3 as rotor1-3, and their pieces as rotor1-3_p1-5."""
    return _ranges(_ranges(labels, _LAST_NUMBER), _FIRST_OF_TWO)


def _ranges(labels: Iterable[str], numbered: re.Pattern[str]) -> list[str]:
    series: dict[tuple[str, str | None], list[int]] = {}
    for label in labels:
        match = numbered.fullmatch(label) if " & " not in label else None
        series.setdefault((match[1], match[3]) if match else (label, None), []).append(int(match[2]) if match else 0)
    names = []
    for (stem, ending), numbers in series.items():
        for _, run in groupby(enumerate(sorted(set(numbers))), lambda each: each[1] - each[0]):
            first, *rest = (number for _, number in run)
            names.append(stem if ending is None else f"{stem}{first}{f'-{rest[-1]}' if rest else ''}{ending}")
    return names
