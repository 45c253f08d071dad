import pytest

from plancompile.templates.runtime.readers.configs import _Config
from plancompile.templates.runtime.text.errors import InputError
from plancompile.templates.runtime.values.objects import _Objects


def read(given):
    config = _Config({"x": given}, _Objects({"van": {"a": "a", "b": "b"}}))
    return config.param("x", "int", "(van)", ("day",), default=0)


def test_a_table_takes_its_default_where_it_is_not_given():
    assert read({"A": {"day": 3}}) == {("a", "day"): 3, ("b", "day"): 0}


@pytest.mark.parametrize(
    ("given", "said"),
    [
        (3, "x: expected a table"),
        ({"c": {}}, "unknown entry 'c'"),
        ({"a": {"day": 3.0}}, "x.a.day needs int, got 3.0"),
        ({"a": {"day": 1}, "A": {"day": 2}}, "'a' is given twice"),
    ],
)
def test_a_bad_entry_is_named(given, said):
    with pytest.raises(InputError, match=said):
        read(given)
