"""Reads the parameter files of Mission Planner (NAME,VALUE), MAVProxy (NAME VALUE) and QGroundControl."""

import math
import re
from pathlib import Path

from phasewise.errors import InputError
from phasewise.inputs import limits
from phasewise.inputs.text import decode, plain_spaces, read_bytes

_NAME = r'"?(?P<name>[A-Za-z_][A-Za-z0-9_]*)"?'
_VALUE = r'"?(?P<value>[^\s";@]+?)"?'
_PLAIN = re.compile(rf"{_NAME}\s*[,;=\s]\s*{_VALUE}[,;\s]*(?:@READONLY)?")
_QGROUNDCONTROL = re.compile(rf"(?P<system>[0-9]+)\s+(?P<component>[0-9]+)\s+{_NAME}\s+{_VALUE}\s+[0-9]+")
_NUMBER = re.compile(r"[-+]?(?:(?:[0-9]+[.,]?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|nan|inf)", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r";\s*\"?-?[0-9]+,[0-9]")
_HEADING = re.compile(r'"?(?:name|param\w*)"?[,;\s]+"?value"?', re.IGNORECASE)
_AUTOPILOT = "1"  # MAV_COMP_ID_AUTOPILOT1
_FORMS = "A parameter file has lines such as FRAME_CLASS,2, as Mission Planner, MAVProxy or QGroundControl save them."


def read_parameters(path: Path) -> tuple[dict[str, float], list[str]]:
    """The autopilot's parameters, and sentences on what was left out. Raises InputError."""
    values: dict[str, float] = {}
    notes: list[str] = []
    system = None
    content = read_bytes(path, limits.TEXT_BYTES)
    if b"\0" not in content:
        content = re.sub(rb"#[^\r\n]*", b"", content)  # A comment may be in any code page.
    whole = plain_spaces(decode(content, str(path)))
    ambiguous = re.compile(rf"[-+]?[1-9][0-9]{{0,2}}[,{'.' * bool(_DECIMAL_COMMA.search(whole))}][0-9]{{3}}")
    for number, text in enumerate(whole.split("\n"), 1):
        line = text.partition("#")[0].strip()
        if not line.strip(",; \t") or (not values and _HEADING.fullmatch(line)):
            continue
        if line.startswith("@include"):
            notes.append(f"Line {number} includes another file, which was not read.")
            continue
        if match := _QGROUNDCONTROL.fullmatch(line):
            if match["component"] != _AUTOPILOT:
                notes.append(f"The parameters of component {match['component']}, which is no autopilot, are left out.")
                continue
            if match["system"] != (system := system or match["system"]):
                raise InputError(f"{path}:{number}: a second vehicle begins here. Save each one to a file of its own.")
        elif not (match := _PLAIN.fullmatch(line)):
            raise InputError(f'{path}:{number}: "{_shown(line)}" is not a parameter and its value. {_FORMS}')
        name, value = match["name"].upper(), _number(match["value"])
        if value is None:
            raise InputError(f'{path}:{number}: {name} is "{_shown(match["value"])}", which is not a number. {_FORMS}')
        if ambiguous.fullmatch(match["value"]):
            raise InputError(
                f'{path}:{number}: {name} is "{match["value"]}", which may be thousands or decimals. '
                "Write numbers with a decimal point, and with nothing between the thousands."
            )
        if not math.isfinite(value):
            notes.append(f"Line {number} gives {name} no finite value, and is left out.")
            continue
        if values.get(name, value) != value:
            notes.append(f"Line {number} sets {name} again. Its value, {value:g}, counts.")
        values[name] = value
    if not values:
        raise InputError(f"{path}: the file holds no parameters. {_FORMS}")
    return values, list(dict.fromkeys(notes))


def _number(text: str) -> float | None:
    if re.fullmatch("0[xX][0-9a-fA-F]{1,8}", text):
        return float(int(text, 16))
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def _shown(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text[:60])
