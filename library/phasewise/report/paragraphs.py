"""Sentences for the terminal, wrapped with a hanging indent. A name is not broken at its hyphens."""

import textwrap

from phasewise.report.text import printable

_WIDTH = 110


def wrapped(text: str) -> list[str]:
    return textwrap.wrap(printable(text), _WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def print_paragraph(text: str) -> None:
    print("\n".join(wrapped(text)))
