"""`phasewised replay`: the decisions that a LOG of messages leads to."""

import os
import sys
from pathlib import Path
from typing import Annotated

from phasewise.cli import Argument, Option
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
    from phasewise_daemon.journal.replay import LogReplay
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
    replay = LogReplay(library, standing.over(Policy.of(library.model)), asked_for.over, _report)
    for decision in replay.decisions(log):
        sys.stdout.buffer.write(
            encode_line({**decision, "explanation": replay.advisor.explain()} if explain else decision)
        )
        sys.stdout.buffer.flush()


def _report(problem: str) -> None:
    print(printable(problem), file=sys.stderr)
