"""The quick reading of a command line agrees with typer's, and the programs' help is grouped."""

from itertools import product
from pathlib import Path
from typing import Annotated

import pytest
import typer
from typer.testing import CliRunner

import phasewise
from phasewise.cli import Argument, HelpGroup, Option
from phasewise.diagram.effort import Effort
from phasewise.parameters import bind, for_typer
from tests.reference import run

CALLS = []


def command(
    first: Annotated[str, Argument()],
    files: Annotated[list[Path], Argument()],
    name: Annotated[list[str] | None, Option()] = None,
    max_count: Annotated[int, Option(min=0, max=9)] = 3,
    share: Annotated[float | None, Option("--share", "-s")] = None,
    as_json: Annotated[bool, Option("--json")] = False,
    effort: Annotated[Effort, Option()] = Effort.QUICK,
) -> None:
    CALLS.append((first, files, name, max_count, share, as_json, effort))


RIGHT = ["", "c", "--json", "--name x", "--name=y=z", "--name --json", "--max-count 9", "-s -1e3", "--effort none"]
WRONG = ["--help", "--jsn", "--json=1", "--max-count 10", "--max-count 1.5", "--share x", "--effort NONE", "-s=1"]


def test_a_right_line_gives_the_values_that_typer_gives():
    app = typer.Typer()
    app.command()(for_typer(command))
    for before, after in product(RIGHT, RIGHT):
        words = f"a {before} b {after}".split()
        CALLS.clear()
        command(**bind(command, words))
        assert CliRunner().invoke(app, words).exit_code == 0
        assert repr(CALLS[0]) == repr(CALLS[1])


@pytest.mark.parametrize("line", ["", "a", "a b --name", *(f"a b {words}" for words in WRONG)])
def test_any_other_line_is_left_to_typer(line):
    assert bind(command, line.split()) is None


def test_help_lists_the_commands_under_what_a_user_wants_to_do():
    text = run("phasewise", "--help").stdout
    places = [text.index(part) for part in (HelpGroup.EXPLAIN, " cutsets ", HelpGroup.FILES, " compile ")]
    assert places == sorted(places)


@pytest.mark.parametrize("name", ["analyse", "__init__", "os.path"])
def test_an_unknown_command_is_a_usage_error(name):
    done = run("phasewise", name)
    assert (done.returncode, "No such command" in done.stderr) == (2, True)


def test_every_public_name_is_there_on_demand():
    assert [getattr(phasewise, name).__name__ for name in phasewise.__all__] == phasewise.__all__
    assert set(phasewise.__all__) <= set(dir(phasewise))
