"""The vehicle and the scenarios that come with Phasewise."""

from importlib.resources import files
from pathlib import Path

_CONFIG = Path(str(files("phasewise.config")))

VEHICLE = _CONFIG / "vehicle.yaml"


def scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted((_CONFIG / "scenarios").glob("*.yaml"))}
