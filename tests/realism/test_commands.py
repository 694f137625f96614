import csv
import json
import re
import shlex
from pathlib import Path

import pytest

from tests.realism.building import exactly
from tests.reference import model_path, run

MANUAL = (Path(__file__).parents[2] / "docs" / "realism.md").read_text()


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "survey.yaml").write_text(re.search(r"```yaml\n(.*?)```", MANUAL, re.S)[1])
    return tmp_path


def test_the_manuals_examples_run(folder):
    first, second = (run(*shlex.split(line), cwd=folder) for line in re.findall(r"```sh\n(.*)\n```", MANUAL))
    assert re.search(r"three_sites +2 of 3 +0\.895", first.stdout)
    assert re.search(r"three_sites +sparse grid", first.stdout)
    assert "how often each mission comes out best" in second.stdout


def test_json_and_csv_have_the_added_fields_only_where_they_apply(folder):
    options = "--uncertainty", "--samples", 200, "--json", "--csv", "out"
    survey, near = json.loads(run("phasewise", "analyze", "survey.yaml", *options, cwd=folder).stdout)["missions"]
    assert survey.keys() - near.keys() == {"objectives", "error"}
    # Two or three of three sites are clear.
    assert survey["objectives"]["expected_value"] == exactly((2 * 0.384 + 3 * 0.512) * (1 - survey["failure"]))
    assert survey["uncertainty"]["best"] == exactly(survey["uncertainty"]["acceptable"])
    assert survey["uncertainty"]["best"] + near["uncertainty"]["best"] == exactly(1)
    rows = {
        name: list(csv.DictReader((folder / "out" / f"{name}.csv").read_text("utf-8-sig").splitlines()))
        for name in ("uncertainty", "objectives", "duration_errors")
    }
    assert float(rows["uncertainty"][1]["failure_high"]) == near["uncertainty"]["failure"]["high"]
    assert [row["phase"] for row in rows["objectives"]] == ["2", "3", "4"]
    assert float(rows["duration_errors"][0]["failure"]) == survey["error"]["failure"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["survey.yaml", "--seed", 1], "apply only with --uncertainty"),
        (["survey.yaml", "--importance"], "importance needs fixed durations"),
        ([model_path("somani"), "--uncertainty"], "no rate of this model is uncertain"),
    ],
)
def test_what_cannot_be_done_is_refused(folder, arguments, cause):
    result = run("phasewise", "analyze", *arguments, cwd=folder)
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr
