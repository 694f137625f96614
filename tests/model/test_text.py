import pytest

from phasewise.errors import InputError
from phasewise.inputs.text import read_text
from tests.model.writing import MODEL, read, written

ACCENTED = MODEL.replace("motor", "h\u00e9lice")


@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_any_usual_way_to_save_a_file_gives_the_same_text(tmp_path, encoding, line_end):
    assert read_text(written(tmp_path, ACCENTED.replace("\n", line_end).encode(encoding))) == ACCENTED


def test_an_accent_saved_as_two_characters_names_the_same_component(tmp_path):
    assert read(tmp_path, ACCENTED.replace("\u00e9", "e\u0301", 1)) == read(tmp_path, ACCENTED)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a\n\u0434\u0432\u0438\u0433\u0430\u0442\u0435\u043b\u044c".encode("cp1251"), ":2: .* code page"),
        ("\u00e9\n\n".encode() + b"\xe9", ":3: this line is not UTF-8"),
        ("ab".encode("utf-16")[:-1], ":1: the file is marked as utf-16"),
    ],
)
def test_text_that_cannot_be_decoded_with_certainty_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_text(written(tmp_path, content))
