import pytest

from plancompile.templates.runtime.text import sexprs
from plancompile.templates.runtime.text.errors import InputError

TEXT = "(A (b b) ; (not this\n  (b b?c))"


def test_lists_words_and_comments():
    assert sexprs._read_sexprs(TEXT) == [["a", ["b", "b"], ["b", "b", "?c"]]]


def test_a_fault_is_placed_in_its_own_list_and_not_in_an_equal_one():
    top = sexprs._read_sexprs(TEXT)
    last = top[0][2]
    faults = sexprs._Misread("x", last), sexprs._Misread("x", last, last[2])
    places = [str(sexprs._placed(f, top, TEXT, "f")).split(": ")[0] for f in faults]
    assert places == ["f:2:3", "f:2:7"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (") (a)", "f:1:1: this ')' closes nothing"),
        ("(a))", "f:1:4: this ')' closes nothing"),
        ("(a\n (b)", "f:1:1: this '(' is never closed"),
        ("(" * 101 + ")" * 101, "f:1:101: nested over 100 deep"),
    ],
)
def test_brackets_that_do_not_match(text, said):
    with pytest.raises(InputError) as caught:
        sexprs._read_sexprs(text, "f")
    assert str(caught.value).startswith(said)
