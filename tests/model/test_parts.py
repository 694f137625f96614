import datetime
import io
from pathlib import Path

import pytest

from phasewise.model.laws import Exponential, Weibull
from tests.model.writing import only_problem, problems, read, read_with_notes, written

MODEL = "components_from: parts.csv\ntasks: {hover: {fails: h\u00e9lice}}\n"
CLEAN = "name,rate (1/h),probability\nh\u00e9lice,2.5e-4,\nchute,,0.02\n"


def components(folder, table, model=MODEL):
    written(folder, table, "parts.csv")
    return read(folder, model).components


def workbook(*sheets, percent=()):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    for cell in percent:
        sheet[cell].number_format = "0%"
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_a_parts_list_gives_what_the_same_entries_give_in_the_model(tmp_path):
    own = "components: {h\u00e9lice: {rate: 2.5e-4/h}, chute: {probability: 0.02}}"
    assert components(tmp_path, CLEAN) == read(tmp_path, MODEL.replace("components_from: parts.csv", own)).components


@pytest.mark.parametrize(
    "table",
    [
        'Parts, "rev" B\n;;\nPart;Failure rate [1/h];Probability (%)\nh\u00e9lice;2,5E-04;\n;;\n\nchute;-;2\n'.encode(
            "cp1252"
        ),
        "Component\tRate\tProbability\r\nh\u00e9lice\t2.5e-4 /hr\r\nchute\t\t2%\r\n".encode("utf-16"),
        'sep=,\nID,Name,rate_per_h,Prob,Notes\n1, h\u00e9lice ,"0,00025",,"a, b\nc"\n2,chute,,0.02,\n',
        "name,\u03bb,probability\n,1/h,-\nh\u00e9lice,0.00025,\nchute,,0.02\nTotal,0.00025,0.02\n",
        "name,rate \uff081/h\uff09,probability\nh\u00e9lice,\uff10\uff0e00025,\nchute,,0.02\n",
        "name,rate,unit,probability,Rate source\nh\u00e9lice,0.00025,/h,,handbook\nchute,,,0.02,guess\n",
    ],
)
def test_a_list_as_a_spreadsheet_saves_it_reads_like_the_clean_one(tmp_path, table):
    assert components(tmp_path, table) == components(tmp_path, CLEAN)


def test_a_workbook_is_read_past_its_cover_sheet_and_title(tmp_path):
    rows = [["Parts"], [], [None, "Name", "Rate (1/h)", "Probability (%)"], [None, "h\u00e9lice", 2.5e-4]]
    content = workbook([["Cover"]], [*rows, [None, "chute", None, 0.02]], percent=["D5"])
    assert components(tmp_path, content) == components(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [("=1/5000", "no saved result"), ("#DIV/0!", "the error #DIV/0!"), (datetime.date(2024, 5, 2), "holds the date")],
)
def test_a_workbook_cell_without_a_number_is_not_taken_for_empty(tmp_path, cell, cause):
    written(tmp_path, workbook([["name", "rate (1/h)", "probability"], ["h\u00e9lice", cell, 0.1]]), "parts.csv")
    problem = only_problem(tmp_path, MODEL)
    assert problem.startswith("parts.csv:2: ")
    assert cause in problem


def test_rows_give_modes_lives_ages_and_stress(tmp_path):
    table = (
        "name,mode,FIT,shape,scale (h),age (min),stress hover\nh\u00e9lice,jam,3600,,,2,4\nh\u00e9lice,wear,,2,1,,\n"
    )
    component = components(tmp_path, table)["h\u00e9lice"]
    assert {mode.name: mode.law for mode in component.modes} == {"jam": Exponential(1e-9), "wear": Weibull(2, 3600)}
    assert (component.age, component.stress) == (120, {"hover": 4})


def test_the_model_may_add_stress_to_a_listed_part_but_not_a_second_rate(tmp_path):
    added = components(tmp_path, CLEAN, MODEL + "components: {h\u00e9lice: {stress: {hover: 2}}}")["h\u00e9lice"]
    assert (added.modes[0].law, added.stress) == (Exponential(2.5e-4 / 3600), {"hover": 2})
    problem = only_problem(tmp_path, MODEL + "components: {chute: {rate: 1/h}}")
    assert problem.startswith('model.yaml:3: duplicate component "chute": it is also given at parts.csv:3.')


@pytest.mark.parametrize(
    ("table", "line", "cause"),
    [
        ("name,rate\nP,2e-4", 2, "has no unit"),
        ("name,rate (1/km)\nP,2e-4", 1, "unit of the column"),
        ("name,rate (1/h)\nP,2,5e-4", 2, "decimal comma"),
        ("name,rate (1/h),notes\nP,2,5e-4,", 2, "decimal comma"),
        ("name;mtbf (h)\nP;25.000", 2, "decimals or thousands"),
        ('name,mtbf (h)\nP,"25,000"', 2, "decimals or thousands"),
        ("name,rate (1/h)\nP,1\n\nP,2", 4, "already given at parts.csv:2"),
        ("name,rate (1/h)\nP,1\n,2", 3, "no component name"),
        ("name,rate (1/h)\nP,", 2, "needs one of"),
        ("name,rate (1/h),probabilty\nP,1,0.1", 1, 'Head it "probability"'),
        ("name,rate (1/h),Battery age (h)\nP,1,10", 1, 'Head it "age (h)"'),
        ("name,rate (1/h),FIT\nP,1,1", 1, "give the same thing"),
        ("name,rate (1/h),qty\nP,1,4", 2, "a row is one component"),
        ('name,rate (1/h),notes\nP,1,"open\nb,1,', 2, "quote left open"),
        ("name,rate (1/h)\n", 1, "no row under the header"),
    ],
)
def test_a_doubtful_list_is_refused_by_row(tmp_path, table, line, cause):
    written(tmp_path, table.replace("\nP", "\nh\u00e9lice"), "parts.csv")
    problem = only_problem(tmp_path, MODEL)
    assert problem.startswith(f"parts.csv:{line}: ")
    assert cause in problem


def test_problems_of_the_model_and_of_its_list_come_together(tmp_path):
    written(tmp_path, CLEAN.replace("0.02", "2") + "chute,1,\n", "parts.csv")
    found = problems(tmp_path, MODEL + "gates: {g: shute}")
    assert [problem.split(": ")[0] for problem in found] == ["model.yaml:3", "parts.csv:3", "parts.csv:4"]


def test_a_missing_or_damaged_list_is_refused(tmp_path):
    assert only_problem(tmp_path, MODEL).startswith("model.yaml:1: components_from: there is no file")
    written(tmp_path, workbook([["name", "FIT"]])[:900], "parts.csv")
    assert "not a readable .xlsx" in only_problem(tmp_path, MODEL)


def test_the_manuals_parts_list_is_read(tmp_path):
    page = (Path(__file__).parents[2] / "docs/model-file.md").read_text()
    found = components(tmp_path, page.split("```csv\n")[1].split("```")[0], MODEL.replace("h\u00e9lice", "servo.jam"))
    assert list(found) == ["motor", "gnss", "chute", "servo"]
    assert found["gnss"].modes[0].law == Exponential(1 / (1200 * 3600))


def with_notes(folder, table, model=MODEL):
    written(folder, table.replace("\nP", "\nh\u00e9lice") if isinstance(table, str) else table, "parts.csv")
    model, notes = read_with_notes(folder, model)
    return model.components["h\u00e9lice"], notes


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Operating hours", "50"),
        ("Op. hrs", "50"),
        ("Total flight hours", "50"),
        ("FLIGHT_TIME (min)", "3000"),
        ("Time since new [h]", "50"),
        ("Hours in service", "50"),
        ("Run time", "50:00:00"),
        ("TSN", "50"),
        ("Hours", "50 h"),
    ],
)
def test_the_usual_words_for_an_age_are_read(tmp_path, heading, cell):
    component, notes = with_notes(tmp_path, f"Name,Shape,Scale (h),{heading}\nP,2,100,{cell}")
    assert (component.age, notes) == (50 * 3600, [])


@pytest.mark.parametrize(
    ("columns", "cells", "age", "unread"),
    [
        ("Mass (kg),Supplier,Bought", "0.12,Acme 3D,2024-05-02", 0, ["Mass (kg)"]),
        ("Price,Duty", "$12.50,80%", 0, ["Price", "Duty"]),
        ("Cycles,Remark: serial", "300,1234", 0, ["Cycles"]),
        ("Flight hours,Age (h)", "7,50", 50, ["Flight hours"]),
        ("Hours,Operating hours", "7,50", 50, ["Hours"]),
        ("Operating time", "50", 0, ["Operating time"]),
        ("Operating hours", "unknown", 0, []),
    ],
)
def test_each_column_of_numbers_that_is_not_read_gets_a_note(tmp_path, columns, cells, age, unread):
    component, notes = with_notes(tmp_path, f"name,shape,scale (h),{columns}\nP,2,100,{cells}")
    assert component.age == age * 3600
    assert [note.split(" holds")[0] for note in notes] == [f'parts.csv:1: the column "{name}"' for name in unread]


def test_a_word_among_the_operating_hours_gets_a_note(tmp_path):
    component, notes = with_notes(tmp_path, "name,mtbf (h),Operating hours\nP,100,unknown\nb,100,5")
    assert component.age == 0
    assert notes == ['parts.csv:2: Operating hours: "unknown" is no number, so "h\u00e9lice" counts as new.']


def test_the_models_own_age_wins_over_one_under_another_word(tmp_path):
    model = MODEL + "components: {h\u00e9lice: {age: 1 h}}"
    assert with_notes(tmp_path, "name,mtbf (h),flight hours\nP,100,50", model)[0].age == 3600


def test_a_workbooks_numbers_without_a_heading_or_a_header_get_notes_and_its_points_none(tmp_path):
    content = workbook([["name", "mtbf (h)"], ["h\u00e9lice", 1.125, 7]], [["part no", "life"], *[["x", 1]] * 3])
    component, notes = with_notes(tmp_path, content)
    assert component.modes[0].law == Exponential(1 / 4050)
    assert [note.split(" holds")[0] for note in notes] == [
        "parts.csv[Sheet]:1: column 3",
        "parts.csv[Sheet1]: this sheet",
    ]


def test_a_point_that_could_mark_thousands_gets_a_note_at_its_row(tmp_path):
    assert with_notes(tmp_path, "name,mtbf (h)\nP,10.000")[1][0].startswith('parts.csv:2: the point in "10.000 h"')


@pytest.mark.parametrize("as_workbook", [False, True])
def test_a_list_may_have_as_many_components_as_the_limit_and_no_more(tmp_path, monkeypatch, as_workbook):
    rows = [["Parts"], ["name", "rate"], ["", "1/h"], ["h\u00e9lice", 1], ["b", 1], ["c", 1]]
    content = workbook(rows) if as_workbook else "\n".join(",".join(map(str, row)) for row in rows)
    monkeypatch.setattr("phasewise.inputs.limits.COMPONENTS", 3)
    assert len(components(tmp_path, content)) == 3
    monkeypatch.setattr("phasewise.inputs.limits.COMPONENTS", 2)
    assert only_problem(tmp_path, MODEL) == "parts.csv:2: the list passes the limit of 2 components."


@pytest.mark.parametrize(("listed", "noted"), [("2.5e-4", False), ("9e-4", True)])
def test_a_learned_rate_replaces_the_rows_with_a_note_if_that_has_changed_since(tmp_path, listed, noted):
    learned = "components: {h\u00e9lice: {rate: 1/s}}\nlearned: {priors: {h\u00e9lice: {rate: 2.5e-4 1/h}}}"
    component, notes = with_notes(tmp_path, f"name,rate (1/h)\nP,{listed}", MODEL + learned)
    assert (component.modes[0].law, len(notes)) == (Exponential(1), noted)
