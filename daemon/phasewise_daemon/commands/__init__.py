"""The `phasewised` program, one module a command."""

from phasewise.cli import run


def main() -> None:
    run(__name__, "phasewised", "Ranks a vehicle's options from its telemetry, and recommends one.")
