"""A vehicle's name and its topics. The name is also a folder's, so one rule keeps both safe."""

import re
from dataclasses import dataclass

from phasewise.errors import InputError

__all__ = ["DEFAULT_VEHICLE", "Topics"]

DEFAULT_VEHICLE = "uav"
_NAME = re.compile(r"[^\W_][\w.-]{0,59}")


@dataclass(frozen=True, slots=True)
class Topics:
    """Raises InputError for a name that could add a topic level, be a wildcard or leave a folder."""

    vehicle: str

    def __post_init__(self) -> None:
        if not _NAME.fullmatch(self.vehicle):
            raise InputError(
                f'"{self.vehicle[:80]}" cannot name a vehicle. Use up to 60 letters, digits, "_", "-" and ".", '
                "starting with a letter or a digit."
            )

    def full(self, topic: str) -> str:
        """`in/phase` as the broker knows it."""
        return f"phasewise/{self.vehicle}/{topic}"

    def short(self, topic: str) -> str:
        """The reverse of `full`."""
        return topic.removeprefix(f"phasewise/{self.vehicle}/")
