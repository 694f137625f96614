"""The clock's rules: how a message's `t` stands to now, as one table. `State` acts on the answer."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING

from phasewise_daemon.core.clock import DAY, JITTER, Clock

if TYPE_CHECKING:
    from phasewise_daemon.core.schemas import Message


class Dating(Enum):
    """What time a message is given."""

    NO_NEWS = auto()
    """It changes nothing."""
    NOW = auto()
    """It is taken as of now, and does not move the clock."""
    ANY_AGE = auto()
    """It is retained and has no `t`, so it is taken only if its age does not matter."""
    FIRST = auto()
    """It sets the clock's origin."""
    BEFORE_STEP = auto()
    """It was sent before the clock last stepped, and is dated on the clock as it was."""
    MISFIT = auto()
    """It is late or too far ahead, unless more like it show that the clock has stepped."""
    IN_STEP = auto()
    """It is taken at its `t`, and now moves up to that."""


@dataclass(frozen=True, slots=True)
class Latest:
    """A topic's latest time, as flight time and as it was sent, and digests of the messages that came with it."""

    time: float
    t: float | None
    digests: tuple[int, ...]


@dataclass(slots=True)
class Stamped:
    """What the rules ask about a message. `ahead` is the seconds by which its `t` is later than now."""

    t: float | None
    ahead: float
    retained: bool
    # The state that it reports of a component, if it does.
    state: str | None
    # Whether it is an `ok` of a component whose failure was heard live, or a copy of a message that has been taken.
    clears_live_failure: bool
    is_copy: bool
    in_flight: bool
    live: bool


def _outruns(message: Stamped, clock: Clock) -> bool:
    """Whether a retained message is ahead of a clock that live messages have set, as one of an earlier boot may be."""
    return message.retained and clock.confirmed and message.ahead > 0


# The first row that applies gives the dating.
RULES: tuple[tuple[Callable[[Stamped, Clock], object], Dating], ...] = (
    (lambda m, _: m.retained and m.clears_live_failure and m.t is not None, Dating.NO_NEWS),
    (lambda m, _: m.t is None and m.retained, Dating.ANY_AGE),
    (lambda m, _: m.t is None, Dating.NOW),
    (lambda _, clock: not clock.anchored, Dating.FIRST),
    # After a step, or if it was taken as of now, a copy would get another flight time, and so look new. And senders
    # repeat their failures, which must not disturb the search for a step.
    (lambda m, clock: m.is_copy and (clock.step or m.retained or m.ahead >= 0 or m.state == "failed"), Dating.NO_NEWS),
    (lambda m, clock: clock.before_step(m.t, retained=m.retained) is not None, Dating.BEFORE_STEP),
    (lambda m, clock: _outruns(m, clock) and m.state == "failed", Dating.NOW),
    (lambda m, clock: _outruns(m, clock) and m.live and m.ahead <= JITTER, Dating.NOW),
    (_outruns, Dating.NO_NEWS),
    (lambda m, _: m.ahead < -JITTER or (m.ahead > DAY and m.in_flight), Dating.MISFIT),
)


def dating_of(message: Stamped, clock: Clock) -> Dating:
    for applies, dating in RULES:
        if applies(message, clock):
            return dating
    return Dating.IN_STEP


def digest_of(message: "Message") -> int:
    """A number that is the same for messages that say the same, however they are spelled, and whatever their `t`."""
    if message.kind == "component":
        text = repr((message.state, message.mode, 1.0 if message.stress is None else message.stress)).encode()
    else:
        text = message.__pydantic_serializer__.to_json(message, exclude={"t"})
    return zlib.crc32(text) << 16 | len(text) & 0xFFFF


def mark_of(topic: str, t: float | None, digest: int) -> int:
    """One bit of 61, which is the same for repeats. Two messages that share it at one `t` will not at the next."""
    return 1 << zlib.crc32(f"{topic} {t!r} {digest}".encode()) % 61
