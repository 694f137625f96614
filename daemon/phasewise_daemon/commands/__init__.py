"""The `phasewised` program, one module a command."""

from phasewise import cli


def main() -> None:
    cli.run(__name__, "phasewised", "Ranks a vehicle's options from its telemetry, and recommends one.")
