"""The way in for a mission file of either kind, which is told by its content."""

from pathlib import Path

from phasewise.errors import InputError
from phasewise.inputs.text import plain_spaces, read_text
from phasewise.plan.items import GLOBAL_FRAMES, JUMPS, Plan
from phasewise.plan.qgc import parse_qgc
from phasewise.plan.waypoints import parse_waypoints


def read_plan(path: Path) -> Plan:
    """A QGroundControl .plan, or a Mission Planner .waypoints file. Raises InputError."""
    text = plain_spaces(read_text(path))
    if not text.strip():
        raise InputError(f"{path}: the file is empty.")
    plan, lines = (parse_qgc if text.lstrip().startswith(("{", "[")) else parse_waypoints)(text, str(path))
    problems = []
    for item, line in zip(plan.items, lines, strict=True):
        on_the_map = item.navigates and item.frame in GLOBAL_FRAMES
        if on_the_map and (abs(item.latitude) > 90 or abs(item.longitude) > 180):
            problems.append(f"{path}:{line}: {item} is at {item.latitude:g}, {item.longitude:g}: not on Earth.")
        elif item.navigates and (abs(item.altitude) > 1e5 or max(map(abs, item.params)) > 1e9):
            problems.append(f"{path}:{line}: {item} has an altitude or a parameter that is too large to be meant.")
        elif item.command in JUMPS and plan.target_of(item) is None:
            problems.append(f"{path}:{line}: {item} jumps to {item.params[0]:g}, which is not in the mission.")
    if problems:
        raise InputError(*problems[:20])
    if not any(item.navigates for item in plan.items):
        raise InputError(f"{path}: the mission has no item that flies anywhere.")
    return plan
