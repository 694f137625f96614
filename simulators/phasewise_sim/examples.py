"""The vehicle and the scenarios that come with Phasewise."""

from importlib.resources import files
from pathlib import Path

_CONFIG = Path(str(files("phasewise.config")))

VEHICLE = _CONFIG / "vehicle.yaml"


def scenarios() -> dict[str, Path]:
    """Returns by name the shipped scenarios for a daemon with the default policy."""
    return {path.stem: path for path in sorted((_CONFIG / "scenarios").glob("*.yaml"))}


def look_ahead_scenarios() -> dict[str, Path]:
    """Returns by name those for a daemon that looks ahead."""
    return {f"look_ahead/{path.stem}": path for path in sorted((_CONFIG / "scenarios" / "look_ahead").glob("*.yaml"))}
