"""The `phasewise-sim` program, one module a command."""

from phasewise.cli import run


def main() -> None:
    run(__name__, "phasewise-sim", "Flies simulated vehicles against the Phasewise daemon.")
