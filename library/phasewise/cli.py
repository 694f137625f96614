"""What the three programs share: finding their commands, and printing bad input in one place.

Each module of a program's `commands` package is one command, a function named `command`. Only the one that is
called gets imported, so that a command does not pay at start-up for another's dependencies.
"""

import importlib
import os
import pkgutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from phasewise.errors import InputError
from phasewise.report.text import printable


def run(package: str, program: str, summary: str) -> None:
    """Runs the command that the process's arguments name. Exits with 2 on bad input."""
    if sys.argv[1:] == ["--version"]:
        from importlib.metadata import version

        print(program, version("phasewise"))
        return
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback(help=summary)(lambda: None)
    names = [module.name for module in pkgutil.iter_modules(importlib.import_module(package).__path__)]
    for name in [name for name in names if name in sys.argv[1:2]] or names:
        app.command(name)(importlib.import_module(f"{package}.{name}").command)
    try:
        app(prog_name=program)
    except InputError as error:
        for problem in error.problems:
            print(printable(problem), file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        # The reader left, as `head` does. Without this, Python complains once more while it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    """Around the import of an optional dependency: says how to install it when it is missing."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise InputError(
            f'this needs the package "{error.name}". Install Phasewise with its "{extra}" extra: '
            f'pip install ".[{extra}]" in a clone.'
        ) from error
