"""`phasewised replay`: the decisions that a LOG of messages leads to."""

import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from phasewise.cli import Argument, Option
from phasewise.errors import InputError
from phasewise.report.text import printable
from phasewise_daemon.core.policy import Policy
from phasewise_daemon.policy_flags import (
    LookAhead,
    LossCost,
    MaxRisk,
    MinRemaining,
    Settle,
    SilenceFails,
    SilenceWarns,
    Tie,
    read_flags,
)

if TYPE_CHECKING:
    from phasewise import Library
    from phasewise_daemon.core.advisor import Advisor
    from phasewise_daemon.core.decision import Decision


def command(
    model: Annotated[Path, Argument(help="A model file, a compiled library or Open-PSA XML.")],
    log: Annotated[Path, Argument(help="One message a line, or a journal; - is standard input.")],
    max_risk: MaxRisk = None,
    settle: Settle = None,
    min_remaining: MinRemaining = None,
    silence_warns: SilenceWarns = None,
    silence_fails: SilenceFails = None,
    explain: Annotated[bool, Option("--explain", help='Add an "explanation" to each decision.')] = False,
    loss_cost: LossCost = None,
    look_ahead: LookAhead = None,
    tie: Tie = None,
    config: Annotated[
        Path | None, Option(metavar="FILE", help="Take the policy from this settings file of `run`.")
    ] = None,
) -> None:
    """Print the decision after each message of a log, one JSON object a line.

    A bad line is reported on standard error and left out.

    A journal is replayed under the policy that it records, except for --config and the flags that are given.
    """
    from phasewise import load
    from phasewise_daemon.live.settings import read_policy
    from phasewise_daemon.log_file import encode_line

    flags = read_flags(
        max_risk=max_risk,
        settle=settle,
        min_remaining=min_remaining,
        silence_warns=silence_warns,
        silence_fails=silence_fails,
        loss_cost=loss_cost,
        look_ahead=look_ahead,
        tie=tie,
    )
    standing = read_policy(config, os.environ) | flags
    # What happens to be in the environment must not change what a journal says was flown.
    asked_for = read_policy(config, {}) | flags
    library = load(model)
    for advisor, decision in _decisions(library, log, standing.over(Policy.of(library.model)), asked_for.over):
        sys.stdout.buffer.write(encode_line({**decision, "explanation": advisor.explain()} if explain else decision))
        sys.stdout.buffer.flush()


def _decisions(
    library: "Library", log: Path, policy: Policy, overridden: Callable[[Policy], Policy]
) -> Iterator[tuple["Advisor", "Decision"]]:
    from phasewise_daemon.core.advisor import Advisor
    from phasewise_daemon.core.messages import PROBE
    from phasewise_daemon.core.salvage import UnheardFailureError, failure_in_line
    from phasewise_daemon.journal import snapshot
    from phasewise_daemon.log_file import BadLineError, read_log

    advisor = Advisor(library, policy)
    models = {library.fingerprint}
    used = refused = 0
    for number, line in read_log(log):
        if not isinstance(line, InputError) and snapshot.is_snapshot(line):
            # The lines that follow mean nothing without it, so a snapshot that cannot be used ends the replay.
            try:
                recorded = snapshot.policy_in(line)
                if (policy := overridden(recorded)) != advisor.policy:
                    advisor = Advisor(library, policy)
                same_model = line.get("model") == library.fingerprint
                advisor.restore(line, any_model=True, keep_choice=used > 0 and (policy != recorded or not same_model))
            except InputError as error:
                raise InputError(*(f"{log}:{number}: {problem}" for problem in error.problems)) from None
            if str(line.get("model")) not in models:
                models.add(str(line.get("model")))
                _report(f"{log}:{number}: the journal was written under another model, so its decisions may differ.")
            used += 1
            continue
        if isinstance(line, dict) and line.get("topic") == PROBE:
            continue
        try:
            if isinstance(line, InputError):
                raise line
            decision = advisor.replay(line)
        except InputError as error:
            refused += 1
            text = line.text if isinstance(line, BadLineError) else _unless_well_formed(line)
            if not isinstance(error, UnheardFailureError) and (name := failure_in_line(text)):
                advisor.caveats.note_unheard(name, f"line {number}: {' '.join(error.problems)}", known=False)
            for problem in error.problems:
                _report(f"{log}:{number}: {problem}")
        else:
            used += 1
            yield advisor, {"line": number, **decision}
    if refused and not used:
        raise InputError(f"{log}: no line holds a valid message.")
    if not used:
        _report(f"{log}: the log is empty.")


def _unless_well_formed(line: dict[str, Any]) -> str:
    """A line's text, or nothing if it has a payload that the advisor has judged."""
    return "" if isinstance(line.get("payload"), dict) and "topic" in line and "t" not in line else str(line)


def _report(problem: str) -> None:
    print(printable(problem), file=sys.stderr)
