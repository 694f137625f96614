import pytest

from phasewise.card.planned import read_option_settings
from phasewise.errors import InputError


def test_a_misspelt_value_of_a_map_is_refused_as_the_bridge_refuses_it(tmp_path):
    (path := tmp_path / "map.yaml").write_text("candidates:\n  values:\n    retrun_home: 5\n")
    with pytest.raises(InputError, match=r"map\.yaml:3: .*retrun_home"):
        read_option_settings(str(path))
