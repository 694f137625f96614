"""`phasewised schema`: JSON Schemas of the messages, from the classes that check and shape them."""

import json
from typing import Annotated

from phasewise.cli import Argument, HelpGroup
from phasewise.errors import InputError

GROUP = HelpGroup.FILES

_DIALECT = "https://json-schema.org/draft/2020-12/schema"


def command(
    topic: Annotated[str | None, Argument(help="A topic such as in/phase. Left out: all, by topic.")] = None,
) -> None:
    """Print the JSON Schema of a topic's payload."""
    from pydantic import TypeAdapter

    from phasewise_daemon.core.decision import Decision
    from phasewise_daemon.core.explanation import Explanation
    from phasewise_daemon.core.messages import quoted
    from phasewise_daemon.core.schemas import TOPICS
    from phasewise_daemon.live.reporting import DaemonStatus, Refusal, RepeatRequest

    kinds: dict[str, type] = {
        **TOPICS,
        "out/decision": Decision,
        "out/explanation": Explanation,
        "out/status": DaemonStatus,
        "out/request": RepeatRequest,
        "out/error": Refusal,
    }
    schemas = {name: {"$schema": _DIALECT, **TypeAdapter(kind).json_schema()} for name, kind in kinds.items()}
    if topic is None:
        print(json.dumps(schemas, indent=2))
        return
    for name, schema in schemas.items():
        if name.split("/")[:2] == topic.split("/")[:2]:
            print(json.dumps(schema, indent=2))
            return
    raise InputError(f"there is no topic {quoted(topic)}. The topics are {', '.join(schemas)}.")
