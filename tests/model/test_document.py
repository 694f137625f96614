import copy
import json
import random
import subprocess
import sys
from pathlib import Path

import pytest

from phasewise.errors import InputError
from phasewise.formats.document import from_document, to_document
from phasewise.formats.reader import model_from_mapping, read_model
from tests.model.writing import MODEL, basic, changed, event, mef, read

MODELS = Path(__file__).parents[1] / "data/models"
JUNK = [None, True, -1, 0, 2, 10**400, 1.5, float("nan"), float("inf"), "", "or", "not", "fog", "hover", [], [[]], {}]


def stored_and_loaded(model):
    return from_document(json.loads(json.dumps(to_document(model), sort_keys=True, allow_nan=False)))


@pytest.mark.parametrize("name", ["uav_small", "noncoherent", "andrews2008"])
def test_a_stored_model_comes_back_bit_for_bit_and_in_order(name):
    model = read_model(MODELS / f"{name}.yaml")
    assert repr(stored_and_loaded(model)) == repr(model)


def test_open_psa_names_that_are_no_expression_survive(tmp_path):
    text = mef(f'<define-gate name="top" role="private">{event("or")}</define-gate>', basic("or", 0.1))
    model = read(tmp_path, text, "m.xml")
    assert stored_and_loaded(model) == model
    assert list(model.tasks) == ["ft.top"]


def test_the_deepest_expression_that_is_read_can_be_stored():
    model = model_from_mapping({"tasks": {"t": {"fails": "not " * 100 + "true"}}})
    assert stored_and_loaded(model) == model


def test_a_later_version_is_refused_by_number(tmp_path):
    with pytest.raises(InputError, match="version 2, not 1"):
        from_document(to_document(read(tmp_path, MODEL)) | {"version": 2})


def places(data):
    for key in data if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from places(data[key])


def test_a_damaged_document_is_refused_or_is_a_whole_model(tmp_path):
    whole = to_document(read(tmp_path, changed("motor or", "atleast(1, motor, not chute) or")))
    generator, refused = random.Random(3), 0
    for _ in range(1500):
        document = json.loads(json.dumps(whole))
        spots = list(places(document))
        (parent, key), (other, other_key) = generator.sample(spots, 2)
        damage = generator.random()
        if damage < 0.2:
            del parent[key]
        else:
            parent[key] = copy.deepcopy(generator.choice(JUNK) if damage < 0.7 else other[other_key])
        try:
            model = from_document(document)
        except InputError:
            refused += 1
        else:
            assert to_document(model) == document
    assert refused > 1000


def test_a_stored_model_loads_without_the_file_parsers():
    code = "import sys, phasewise.formats.document; print({'ruamel', 'pydantic', 'xml'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
