"""What the three programs share: finding their commands, and printing bad input in one place.

Each module of a program's `commands` package is one command: a function named `command`, and perhaps a `GROUP` for the
program's help. Only the one that is called gets imported, so that it does not wait for another's dependencies.
"""

import gc
import importlib
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from types import ModuleType

from phasewise.errors import InputError
from phasewise.inputs.notes import showing_notes
from phasewise.parameters import Argument, Option, bind, for_typer
from phasewise.report.text import printable

__all__ = ["Argument", "HelpGroup", "Option", "needs_extra", "run"]


class HelpGroup(StrEnum):
    """What a user wants to do: the headings of `--help`, in their order."""

    LOGS = "Start from your own flight logs"
    QUANTIFY = "Work out the risk of a mission"
    EXPLAIN = "See where the risk comes from"
    FLY = "Get advice in flight"
    SIMULATE = "Try it on simulated flights"
    FILES = "Check and convert files"


_DEFAULT_GROUPS = {"phasewise": HelpGroup.EXPLAIN, "phasewised": HelpGroup.FLY, "phasewise-sim": HelpGroup.SIMULATE}


def run(package: str, program: str, summary: str) -> None:
    """Runs the command that the process's arguments name. Exits with 2 on bad input."""
    if sys.argv[1:] == ["--version"]:
        from importlib.metadata import version

        print(program, version("phasewise"))
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the locale cannot show is spelled out
    try:
        with showing_notes(lambda note: print(f"note: {printable(note)}", file=sys.stderr)):
            _dispatch(package, program, summary)
        sys.stdout.flush()
        gc.freeze()  # saves the last collection, which could only free what the exit frees anyway
    except InputError as error:
        for problem in error.problems:
            print(printable(problem), file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        # The reader left, as `head` does. Without this, Python complains once more while it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        sys.exit(130)


def _dispatch(package: str, program: str, summary: str) -> None:
    # Imports make much that lasts and little garbage, so the collector need never look at it.
    gc.disable()
    called = _module(package, sys.argv[1]) if sys.argv[1:] else None
    gc.freeze()
    gc.enable()
    # A command that has imported typer may rely on it, and has paid for it already.
    if called and "typer" not in sys.modules and (values := bind(called.command, sys.argv[2:])) is not None:
        called.command(**values)
    else:
        _run_with_typer([called] if called else _modules(package), program, summary)


def _module(package: str, name: str) -> ModuleType | None:
    """The module of the command `name`, if there is such a command."""
    if not name.isidentifier() or name.startswith("_"):
        return None
    try:
        return importlib.import_module(f"{package}.{name}")
    except ModuleNotFoundError as error:
        if error.name != f"{package}.{name}":
            raise
        return None


def _modules(package: str) -> list[ModuleType]:
    import pkgutil

    found = pkgutil.iter_modules(importlib.import_module(package).__path__)
    return [module for each in found if (module := _module(package, each.name))]


def _run_with_typer(modules: list[ModuleType], program: str, summary: str) -> None:
    import typer

    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback(help=summary)(lambda: None)
    groups = {module: getattr(module, "GROUP", _DEFAULT_GROUPS[program]) for module in modules}
    for module in sorted(modules, key=lambda module: list(HelpGroup).index(groups[module])):
        app.command(module.__name__.rpartition(".")[2], rich_help_panel=groups[module].value)(for_typer(module.command))
    app(prog_name=program)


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
