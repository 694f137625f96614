"""The `phasewise` program, one module a command."""

from phasewise import cli


def main() -> None:
    cli.run(__name__, "phasewise", "Exact risk of phased missions, from fault trees.")
