"""`phasewise schema`: the model file's JSON Schema."""

import json


def command() -> None:
    """Print the JSON Schema of the model file, for editors and other programs."""
    from phasewise.model.schema import ModelFile

    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **ModelFile.model_json_schema()}
    print(json.dumps(schema, indent=2))
