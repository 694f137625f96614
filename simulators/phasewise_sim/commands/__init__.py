"""The `phasewise-sim` program, one module a command."""

from phasewise import cli


def main() -> None:
    cli.run(__name__, "phasewise-sim", "Flies simulated vehicles against the Phasewise daemon.")
