"""The chance that a repairable or periodically tested component is unavailable at a time.

Every result is a sum of terms that are not negative, so a small chance keeps its digits. Impossible arguments raise
ValueError, with the cause.
"""

import math

# The chances of being available, failed unnoticed, and under repair.
_State = tuple[float, ...]
# What becomes of a component that starts in each of those states.
_Step = tuple[_State, ...]


def repairable(on_demand: float, failure: float, repair: float, time: float) -> float:
    """MEF's `GLM`: a component that may be failed at the start, and whose failures are noticed at once."""
    _check((failure, repair, time), (on_demand,))
    both = failure + repair
    return on_demand * math.exp(-both * time) - (failure / both * math.expm1(-both * time) if both else 0.0)


def periodically_tested(*arguments: float) -> float:
    """MEF's `periodic-test`, with 4, 5 or 11 arguments."""
    if len(arguments) == 4:
        return _repaired_at_once(*arguments)
    if len(arguments) == 5:
        failure, repair, period, first, time = arguments
        return _tested(failure, 0.0, repair, period, first, 0.0, 0.0, 1.0, 1.0, 0.0, time)
    if len(arguments) == 11:
        return _tested(*arguments)
    raise ValueError(f"has {len(arguments)} arguments, but takes 4, 5 or 11")


def _check(amounts: tuple[float, ...], chances: tuple[float, ...] = (), period: float = 1.0) -> None:
    if min(amounts) < 0:
        raise ValueError(f"has the negative argument {min(amounts):g}")
    if period <= 0:
        raise ValueError(f"has {period:g} as the time between tests, which must be above 0")
    for chance in chances:
        if not 0 <= chance <= 1:
            raise ValueError(f"has {chance:g} where it needs a probability")


def _repaired_at_once(failure: float, period: float, first: float, time: float) -> float:
    """At the very time of a test, the test is still to come."""
    _check((failure, first, time), period=period)
    return -math.expm1(-failure * (time if time <= first else _since_test(time - first, period)[1] or period))


def _since_test(time: float, period: float) -> tuple[int, float]:
    """The whole periods in `time`, and the rest. Unlike divmod, it finds that 1 is ten times 0.1."""
    count = int(time / period)
    return count, max(time - count * period, 0.0)


def _tested(
    failure: float,
    failure_in_test: float,
    repair: float,
    period: float,
    first: float,
    caused: float,
    length: float,
    available_in_test: float,
    detected: float,
    bad_restart: float,
    time: float,
) -> float:
    _check((failure, failure_in_test, repair, first, length, time), (caused, detected, bad_restart), period)
    if length > period:
        raise ValueError(f"has tests that last {length:g}, which is longer than the time between them")

    def running(span: float) -> _Step:
        working, failed = _repair_then_failure(repair * span, failure * span)
        return (
            (math.exp(-failure * span), -math.expm1(-failure * span), 0.0),
            (0.0, 1.0, 0.0),
            ((1 - bad_restart) * working, failed + bad_restart * working, math.exp(-repair * span)),
        )

    def testing(span: float, *, counts_as_available: bool = True) -> _Step:
        passed = (1 - caused) * math.exp(-failure_in_test * span)
        failed = caused - (1 - caused) * math.expm1(-failure_in_test * span)
        up, down = (passed, 0.0) if counts_as_available else (0.0, passed)
        # A component that is under repair is not tested.
        return (up, down + (1 - detected) * failed, detected * failed), (0.0, 1 - detected, detected), running(span)[2]

    state = running(min(time, first))[0]
    if time > first:
        count, rest = _since_test(time - first, period)
        state = _after_many(state, _then(testing(length), running(period - length)), count)
        if rest <= length:
            state = _after(state, testing(rest, counts_as_available=bool(available_in_test)))
        else:
            state = _after(state, _then(testing(length), running(rest - length)))
    return (state[1] + state[2]) / math.fsum(state)


def _repair_then_failure(repairs: float, failures: float) -> tuple[float, float]:
    """The chances that a repair ends and the component still works, and that it has failed again.

    The arguments are the two rates times the time.
    """
    low, high = sorted((repairs, failures))
    mean_decay = math.exp(-low) * (-math.expm1(low - high) / (high - low) if high > low else 1.0)
    if high > 0.1:
        return repairs * mean_decay, -math.expm1(-low) - low * mean_decay
    # The difference above would cancel here, so its series is summed.
    total, power_sum = 0.0, 0.0
    for order in range(12):
        power_sum = power_sum * high + low**order
        total += (-1) ** order * power_sum / math.factorial(order + 2)
    return repairs * mean_decay, low * high * total


def _after(state: _State, step: _Step) -> _State:
    chances = [math.fsum(start * row[end] for start, row in zip(state, step, strict=True)) for end in range(3)]
    # Repeated squaring would double any rounding of the total at each turn.
    return tuple(chance / math.fsum(chances) for chance in chances)


def _then(first: _Step, second: _Step) -> _Step:
    return tuple(_after(row, second) for row in first)


def _after_many(state: _State, step: _Step, count: int) -> _State:
    if count.bit_length() > 64:
        raise ValueError("has too many tests before the mission time")
    while count:
        state = _after(state, step) if count & 1 else state
        step, count = _then(step, step), count >> 1
    return state
