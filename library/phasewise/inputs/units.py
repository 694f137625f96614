"""Numbers, durations and rates as people type them. What could mean two things is refused."""

import math
import re
import unicodedata
from collections.abc import Callable

from phasewise.errors import InputError
from phasewise.inputs.wording import shown

_SECONDS = {
    spelling: seconds
    for spellings, seconds in (
        ("ms msec millisecond milliseconds", 1e-3),
        ("s sec secs second seconds", 1.0),
        ("m min mins minute minutes", 60.0),
        ("h hr hrs hour hours fh", 3600.0),
        ("d day days", 86_400.0),
        ("y yr yrs year years", 8760 * 3600.0),
    )
    for spelling in spellings.split()
}
_RATE_NAMES = {"fit": 1e9 * 3600, "fits": 1e9 * 3600, "fpmh": 1e6 * 3600}
_MULTIPLES = {"thousand": 1e3, "million": 1e6, "billion": 1e9}
_LONGEST = 100
_DURATION_FORMS = 'Write a duration as "30 s", "5 min", "1.5 h", "1 h 30 min" or "1:30:00".'
_RATE_FORMS = 'Write a rate as "2e-4/h", "0.01/min", "1e-7/s" or "200 FIT".'

_NUMBER = r"(?:[0-9]{1,3}(?:[ '_][0-9]{3})+(?![0-9])[0-9.,]*|[0-9.,]+)(?:e[+-]?[0-9]+)?"
_SIGNED = re.compile(rf"([+-]?{_NUMBER}) ?(.*)")
_TERM = re.compile(rf"({_NUMBER}) ?([a-z]+)\.? ?")
_CLOCK = re.compile(r"([0-9]+):([0-5][0-9]):([0-5][0-9](?:[.,][0-9]+)?)")
_PER = re.compile(rf"(?:1|f|failures?|events?)? ?(?:/|per ) ?({_NUMBER}|thousand|million|billion)? ?([a-z]+)\.?")
_INVERSE = re.compile(r"([a-z]+)\^?-1")
_POWER_OF_TEN = re.compile(r"( ?[x*\u00d7\u00b7] ?)?(?<![0-9.,])10\^([+-]?[0-9]+)")
_SUPERSCRIPT = re.compile("[\u207b\u2070\u00b9\u00b2\u00b3\u2074-\u2079]+")
_THOUSANDS_POINT = re.compile(r"(?<![0-9.,:'_])(?<![0-9] )[1-9][0-9]{0,2}\.[0-9]{3}(?![0-9.,]|e[+-]?[0-9])")
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})


def parse_number(text: str) -> float:
    """A finite number, with a decimal point or comma."""
    match = _SIGNED.fullmatch(_tidy(text))
    if not match or match[2]:
        raise InputError(f"{shown(text)} is not a number.")
    return _number(match[1], text)


def complement(chance: float) -> float:
    """1 less the decimal that was typed. In floats, 1 - 0.999999999 has only seven digits right."""
    from fractions import Fraction

    return float(1 - Fraction(repr(float(chance))))


def parse_duration(text: str) -> float:
    """Seconds, from a text such as `5 min`, `1 h 30 min` or `1:30:00`."""
    tidy = _tidy(text).removeprefix("+")
    if clock := _CLOCK.fullmatch(tidy):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
    if short := re.fullmatch(r"([0-9]+):([0-5][0-9])", tidy):
        first, second = short.groups()
        raise InputError(
            f'{shown(text)} could be hours or minutes. Write "{first} h {second} min" or "{first} min {second} s".'
        )
    if tidy.startswith("-"):
        raise InputError(f"{shown(text)} is negative, which a duration cannot be.")
    if re.fullmatch(_NUMBER, tidy):
        raise InputError(f'{shown(text)} has no unit. Write "{tidy} s", "{tidy} min" or "{tidy} h".')
    seconds, position, previous = 0.0, 0, math.inf
    while position < len(tidy) or not position:
        term = _TERM.match(tidy, position)
        if not term or _SECONDS.get(term[2], math.inf) >= previous:
            raise InputError(f"{shown(text)} is not a duration. {_DURATION_FORMS}")
        position, previous = term.end(), _SECONDS[term[2]]
        seconds += _number(term[1], text) * previous
    return _finite(seconds, text)


def parse_rate(text: str) -> float:
    """Events per second, from a text such as `2e-4/h`, `3 per million hours` or `200 FIT`."""
    match = _SIGNED.fullmatch(_tidy(text))
    if match and not match[2]:
        bare = match[1]
        raise InputError(f'{shown(text)} has no unit. Write "{bare}/h", "{bare}/min", "{bare}/s" or "{bare} FIT".')
    period = _period(match[2], text) if match else None
    if not match or not period:
        raise InputError(f"{shown(text)} is not a rate. {_RATE_FORMS}")
    count = _number(match[1], text)
    if count < 0:
        raise InputError(f"{shown(text)} is negative, which a rate cannot be.")
    return _finite(count / period, text)


def thousands_note(text: str, *, unit: bool = True) -> str | None:
    """A note if `text` is a duration or rate, or without `unit` a number, whose point could also mark thousands."""
    point = _THOUSANDS_POINT.search(tidy := _tidy(text))
    if not point or (unit and not any(_reads(parse, text) for parse in (parse_duration, parse_rate))):
        return None

    def spelled(number: str) -> str:
        return shown(f"{tidy[: point.start()]}{number}{tidy[point.end() :]}".replace("fit", "FIT"))

    decimal = point[0].rstrip("0").rstrip(".") if point[0].endswith("0") else f"{point[0]}0"
    return (
        f"the point in {shown(text)} is read as a decimal point. If that is meant, write {spelled(decimal)}. "
        f"If it marks thousands, write {spelled(point[0].replace('.', ''))}."
    )


def _reads(parse: Callable[[str], float], text: str) -> bool:
    try:
        parse(text)
    except InputError:
        return False
    return True


def _period(unit: str, text: str) -> float | None:
    """The seconds in which a rate of this unit counts its events."""
    if inverse := _INVERSE.fullmatch(unit):
        return _SECONDS.get(inverse[1])
    if (per := _PER.fullmatch(unit)) and per[2] in _SECONDS:
        return _finite((_MULTIPLES.get(per[1]) or _number(per[1] or "1", text)) * _SECONDS[per[2]], text)
    return _RATE_NAMES.get(unit)


def _tidy(text: str) -> str:
    if len(text) > _LONGEST:
        return ""
    # NFKC would turn a raised exponent into more digits of the number.
    text = unicodedata.normalize("NFKC", _SUPERSCRIPT.sub(r"^\g<0>", text)).translate(_SIGNS)
    text = " ".join(text.lower().split())
    return _POWER_OF_TEN.sub(lambda power: f"{'' if power[1] else '1'}e{power[2]}", text)


def _number(spelled: str, text: str) -> float:
    digits, mark, exponent = re.sub("[ '_]", "", spelled).partition("e")
    if not mark and re.fullmatch(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}", digits):
        raise InputError(
            f"the comma in {shown(text)} could mark decimals or thousands. "
            f"Write {digits.replace(',', '.')} or {digits.replace(',', '')}."
        )
    if re.fullmatch(r"[+-]?[1-9][0-9]{0,2}((,[0-9]{3})+\.[0-9]*|(,[0-9]{3}){2,})", digits):
        digits = digits.replace(",", "")
    elif re.fullmatch(r"[+-]?[1-9][0-9]{0,2}((\.[0-9]{3})+,[0-9]*|(\.[0-9]{3}){2,})", digits):
        digits = digits.replace(".", "")
    try:
        value = float(digits.replace(",", ".") + mark + exponent)
    except ValueError:
        raise InputError(f"{shown(text)} is not a number.") from None
    if value == 0 and digits.strip("+-0.,"):
        raise InputError(f"{shown(text)} is too small to compute with.")
    return _finite(value, text) + 0.0


def _finite(value: float, text: str) -> float:
    if not math.isfinite(value):
        raise InputError(f"{shown(text)} is too large to compute with.")
    return value
