"""The policy settings for a daemon that a simulator starts."""

from collections.abc import Mapping
from typing import Any


def daemon_flags(settings: Mapping[str, Any]) -> list[str]:
    """Returns the flags of `phasewised run` for these settings, which are by field of `Policy`."""
    flags = []
    for name, value in sorted(settings.items()):
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            flags.append(f"--{'' if value else 'no-'}{flag}")
        else:
            flags.append(f"--{flag}={value!r}".removesuffix(".0") + "s" * (name in ("settle", "min_remaining")))
    return flags
