"""Times, lengths and names as a pilot reads them."""

from phasewise_daemon.core.wording import odds

CERTAIN = 0.9995
# The bridge's causes that are no failure, where its word alone is too short for a sentence.
_TROUBLES = {"battery": "too little battery", "headwind": "too little battery against the wind"}
_TROUBLES |= {"wind too strong": "no headway against the wind", "failsafe": "a failsafe"}


def clock(seconds: float) -> str:
    """As on a stopwatch: 1:05, or 1:02:05."""
    minutes, rest = divmod(max(0, int(round(seconds, 1) + 0.5)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"


def lapse(seconds: float) -> str:
    minutes, rest = divmod(int(round(seconds, 1) + 0.5), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    if minutes:
        return f"{minutes} min {rest} s" if rest else f"{minutes} min"
    return f"{rest} s" if rest else "under a second"


def length(metres: float) -> str:
    return f"{metres / 1000:,.1f} km" if metres >= 1000 else f"{metres:.0f} m" if metres >= 3 else f"{metres:.1f} m"


def chance(risk: float) -> str:
    """To two digits, since the rates behind it have no more."""
    if risk >= CERTAIN:
        return "100%"
    if risk > 0.99:
        return "over 99%"
    return odds(float(f"{risk:.2g}") if risk >= 0.01 or risk < 1e-9 else 1 / float(f"{1 / risk:.2g}"))


def figure(value: float, unit: str = "") -> str:
    digits = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}" if abs(value) >= 10 else f"{round(value, 2):.2g}"
    return digits + (unit if unit in ("", "%") else f" {unit}")


def spoken(name: str) -> str:
    return name.replace("_", " ")


def quoted(name: str) -> str:
    return f"“{spoken(name)}”"


def trouble(cause: str) -> str:
    return _TROUBLES.get(cause, cause)


def in_a_sentence(title: str) -> str:
    """The title without its first capital, unless it begins with an abbreviation."""
    return title if title[1:2].isupper() else title[:1].lower() + title[1:]


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
