"""The `phasewise` program, one module a command."""

from phasewise.cli import run


def main() -> None:
    run(__name__, "phasewise", "Exact risk of phased missions, from fault trees.")
