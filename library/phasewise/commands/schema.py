"""`phasewise schema`: the model file's JSON Schema."""

import json

from phasewise.cli import HelpGroup

GROUP = HelpGroup.FILES


def command() -> None:
    """Print the JSON Schema of the model file, for editors and other programs."""
    from phasewise.formats.model_file.schema import json_schema

    print(json.dumps(json_schema(), indent=2))
