"""Notes on a file that was read, but perhaps not as its author meant. They are warnings, so no caller misses them."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from phasewise.inputs import limits


class InputNote(UserWarning):
    """A remark on a file that is valid: something in it was left out, or could have been meant in another way."""


def give_notes(notes: Iterable[str]) -> None:
    """Warns of each note, up to a number that can still be read. Each names its file."""
    distinct = list(dict.fromkeys(notes))
    if len(distinct) > limits.NOTES:
        distinct[limits.NOTES :] = [f"There are {len(distinct) - limits.NOTES:,} more notes."]
    for note in distinct:
        warnings.warn(note, InputNote, stacklevel=2)


@contextmanager
def showing_notes(show: Callable[[str], object]) -> Iterator[None]:
    """Passes the notes of every thread to `show`, whatever the warning filters say. Other warnings are left alone."""
    with warnings.catch_warnings(action="always", category=InputNote):
        show_other = warnings.showwarning

        def show_warning(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
            if issubclass(category, InputNote):
                show(str(message))
            else:
                show_other(message, category, *place, **more)

        warnings.showwarning = show_warning
        yield
