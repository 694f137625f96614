"""Every key of these features, through each way in and out of a model."""

import copy
import json
import random
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from phasewise import Analyst, InputError, load, save
from phasewise.formats.document import from_document, to_document
from phasewise.formats.model_file.schema import json_schema
from phasewise.formats.open_psa.writer import ExportedOutcome, mission_as_mef
from phasewise.formats.reader import model_from_mapping, read_model
from phasewise.model.notes import notes
from tests.model.test_document import JUNK, places
from tests.model.writing import problems, read, written
from tests.realism.building import exactly

SURVEYOR = Path(__file__).parent / "surveyor.yaml"


def data():
    return YAML(typ="safe").load(SURVEYOR)


def inline_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {inline_toml(each)}" for key, each in value.items()) + "}"
    return f"[{', '.join(map(inline_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def test_json_and_toml_say_what_yaml_says(tmp_path):
    toml = "\n".join(f"{key} = {inline_toml(value)}" for key, value in data().items())
    assert read(tmp_path, toml, "m.toml") == read(tmp_path, json.dumps(data()), "m.json") == read_model(SURVEYOR)


def test_a_compiled_library_keeps_every_key(tmp_path):
    library = load(SURVEYOR, effort="none")
    save(library, tmp_path / "m.pwl")
    assert repr(load(tmp_path / "m.pwl").model) == repr(library.model)


def test_a_damaged_document_is_refused_or_is_a_whole_model():
    whole, generator, refused = to_document(read_model(SURVEYOR)), random.Random(5), 0
    for _ in range(600):
        document = copy.deepcopy(whole)
        (parent, key), (other, other_key) = generator.sample(list(places(document)), 2)
        if (damage := generator.random()) < 0.2:
            del parent[key]
        else:
            parent[key] = copy.deepcopy(generator.choice(JUNK) if damage < 0.7 else other[other_key])
        try:
            assert to_document(from_document(document)) == document
        except InputError:
            refused += 1
    assert refused > 400


def test_a_damaged_file_is_refused_or_read_but_never_crashes():
    generator, refused, whole = random.Random(6), 0, data()
    for _ in range(300):
        damaged = copy.deepcopy(whole)
        (parent, key), (other, other_key) = generator.sample(list(places(damaged)), 2)
        parent[key] = copy.deepcopy(generator.choice(JUNK) if generator.random() < 0.7 else other[other_key])
        try:
            model_from_mapping(damaged)
        except InputError:
            refused += 1
    assert refused > 200


def test_the_json_schema_accepts_the_file_and_not_a_misspelt_distribution():
    jsonschema = pytest.importorskip("jsonschema")
    validator, document = jsonschema.Draft202012Validator(json_schema()), data()
    assert list(validator.iter_errors(document)) == []
    document["missions"]["survey"]["phases"][0]["duration"] = {"unifrom": {"min": "1 s", "max": "2 s"}}
    assert not validator.is_valid(document)


LISTED = """\
components_from: parts.csv
components: {b: {coverage: 0.5}}
common_causes: {pair: {members: [a, b], beta: 0.1}}
tasks: {fly: {fails: a and b or spar or servo.jam}}
"""


def test_a_parts_list_has_columns_for_lognormal_lives_coverage_and_errors(tmp_path):
    table = """\
Name;Mode;Rate (1/h);Median life (h);Sigma;Coverage (%);Error factor;Error group
a;;0,001;;;99,5;3;7
b;;0,001;;;;3;7
spar;;;900;0,5;;;
servo;jam;0,002;;;90;2,5;
servo;float;0,003;;;;;
"""
    written(tmp_path, table, "parts.csv")
    like = {"rate": "0.001/h", "error_factor": 3, "error_group": "7"}
    modes = {"jam": {"rate": "0.002/h", "coverage": 0.9, "error_factor": 2.5}, "float": {"rate": "0.003/h"}}
    parts = {"a": like | {"coverage": 0.995}, "b": like | {"coverage": 0.5}}
    parts |= {"spar": {"lognormal": {"median": "900 h", "sigma": 0.5}}, "servo": {"modes": modes}}
    by_hand = YAML(typ="safe").load(LISTED) | {"components": parts}
    del by_hand["components_from"]
    assert read(tmp_path, LISTED) == model_from_mapping(by_hand)


def test_numbers_under_a_heading_like_coverage_do_not_pass_for_remarks(tmp_path):
    written(tmp_path, "name,rate (1/h),diagnostic coverage\na,0.001,0.9\n", "parts.csv")
    assert problems(tmp_path, LISTED)[0].startswith('parts.csv:1: the column "diagnostic coverage" is not known')


def test_a_problem_in_a_group_has_its_line(tmp_path):
    text = SURVEYOR.read_text()
    line = text[: text.index("members: [gnss1")].count("\n") + 1
    (problem,) = problems(tmp_path, text.replace("members: [gnss1, gnss2]", "members: [gnss1, gnss3]"))
    assert problem.startswith(f'model.yaml:{line}: common cause "gnss" has the member "gnss3", which is not defined.')


def test_check_notes_a_lone_error_group():
    document = data()
    document["components"]["camera"] |= {"error_factor": 2, "error_group": "data shete"}
    remarks = notes(model_from_mapping(document))
    assert remarks[:1] == [
        'only one hazard is in the error group "data shete".',
    ]
    assert len(remarks) == 2


@pytest.mark.parametrize("outcome", ExportedOutcome)
def test_an_export_has_the_groups_the_coverage_and_the_new_laws(tmp_path, outcome):
    library = load(SURVEYOR, effort="none")
    tree = written(tmp_path, mission_as_mef(library.model, library.model.missions["near"], outcome), "tree.xml")
    (exported,) = Analyst(load(tree, effort="none")).rank()
    assert exported.risk.failure == exactly(getattr(Analyst(library).quantify("near"), outcome))


def test_a_random_duration_is_not_exported_as_its_mean():
    model = read_model(SURVEYOR)
    with pytest.raises(InputError, match='phase 1 of mission "survey" has a random duration'):
        mission_as_mef(model, model.missions["survey"])
