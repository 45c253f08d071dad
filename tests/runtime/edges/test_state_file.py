import pytest

from plancompile.templates.runtime.edges.state_file import _StateFile
from plancompile.templates.runtime.text.errors import InputError


def test_one_user_at_a_time_and_the_next_finds_what_was_saved(tmp_path):
    first = _StateFile(tmp_path / "state")
    assert first.saved is None
    first.save({"steps": 1})
    with pytest.raises(InputError, match="another process"):
        _StateFile(tmp_path / "state")
    first.lock.close()
    assert _StateFile(tmp_path / "state").saved == {"steps": 1}
