import contextlib
import math
import random

import pytest

from phasewise.errors import InputError
from phasewise.inputs.units import parse_duration, parse_number, parse_rate

DURATIONS = {
    0: ["0 s", "0:00:00"],
    0.25: ["250 ms", ".25s", "0,250 s"],
    300: ["5min", "5 min", " 5\u00a0MIN ", "5 mins.", "5 minutes", "3e2 s", "+5 m"],
    5400: ["1:30:00", "1.5 h", "1,5 h", "1 h 30 min", "1h30m", "1.5 Hours", "5 400 s", "5,400.0 s", "5.400,0 s"],
    31_536_000: ["1 yr", "365 d", "8760 hr"],
}
PER_HOUR = {
    2e-4: ["2e-4/h", "2E-4 /hr", "0,0002 / h", "2e-4 per hour", "2e-4 1/h", "2e-4 h^-1", "2e-4 h\u207b\u00b9"],
    3e-6: ["3000 FIT", "3 FPMH", "3 per million hours", "3/10^6 h", "3/1e6h", "3 \u00d7 10\u207b\u2076/h"],
    1e-5: ["10^-5/h", "1e\u22125/h", "1/100000 h"],
    3600: ["1/s", "60/min"],
}


@pytest.mark.parametrize("seconds", DURATIONS)
def test_each_spelling_of_a_duration_gives_the_same_seconds(seconds):
    assert {text: parse_duration(text) for text in DURATIONS[seconds]} == dict.fromkeys(DURATIONS[seconds], seconds)


@pytest.mark.parametrize("rate", PER_HOUR)
def test_each_spelling_of_a_rate_gives_the_same_rate(rate):
    found = {text: parse_rate(text) * 3600 for text in PER_HOUR[rate]}
    assert found == pytest.approx(dict.fromkeys(PER_HOUR[rate], rate), rel=1e-15, abs=0)


@pytest.mark.parametrize(
    ("parse", "text", "cause"),
    [
        (parse_duration, "5", 'no unit. Write "5 s", "5 min" or "5 h"'),
        (parse_duration, "1:30", "could be hours or minutes"),
        (parse_duration, "1,500 h", "decimals or thousands. Write 1.500 or 1500"),
        (parse_duration, "-5 s", "negative"),
        (parse_duration, "1 h 30", "not a duration"),
        (parse_duration, "5 s 5 s", "not a duration"),
        (parse_duration, "1:75:00", "not a duration"),
        (parse_duration, "2/h", "not a duration"),
        (parse_duration, "", "not a duration"),
        (parse_duration, "1e308 h", "too large"),
        (parse_rate, "2e-4", 'no unit. Write "2e-4/h"'),
        (parse_rate, "2e-4 h", "not a rate"),
        (parse_rate, "1/0 h", "not a rate"),
        (parse_rate, "nan/h", "not a rate"),
        (parse_rate, "-1/h", "negative"),
        (parse_rate, "1e-400/h", "too small"),
        (parse_number, "1.2.3", "not a number"),
        (parse_number, "1 2", "not a number"),
    ],
)
def test_a_doubtful_quantity_is_refused_with_its_cause(parse, text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text)


def test_random_text_gives_a_finite_quantity_or_a_refusal():
    pieces = [*"0159.,:/ eE-+hsm^_'\u00b2\u0663\0", "min", "FIT", "per ", "10^", "e308", "000", "inf", "/h", " s"]
    generator, accepted = random.Random(1), []
    for _ in range(15_000):
        text = "".join(generator.choices(pieces, k=generator.randint(0, 6)))
        for parse in (parse_duration, parse_rate):
            with contextlib.suppress(InputError):
                accepted.append(parse(text))
    assert len(accepted) > 100
    assert all(0 <= value < math.inf for value in accepted)
