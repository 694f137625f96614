"""Stamps on journal lines, from which a restarted daemon tells how long it was down."""

import functools
import math
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any


@functools.cache
def boot() -> str | None:
    """Changes whenever the monotonic clock starts again. None where the system does not say."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return None


def stamp(reading: float) -> dict[str, float]:
    """`reading` of the monotonic clock, and the Unix time at that reading."""
    return {"uptime": round(reading, 6), "wall": round(time.time() - time.monotonic() + reading, 3)}


def downtime(stamps: Mapping[str, Any]) -> float:
    """Seconds since `stamps`. The wall clock may have been set meanwhile, so it counts only across a reboot."""
    same_boot = boot() is not None and stamps.get("boot") == boot()
    then, now = (stamps.get("uptime"), time.monotonic()) if same_boot else (stamps.get("wall"), time.time())
    return max(now - then, 0.0) if isinstance(then, float) and math.isfinite(then) else 0.0
