import pytest
from hypothesis import given
from hypothesis import strategies as st

from plancompile.templates.runtime.values import keys, tables
from plancompile.templates.runtime.values.refusals import _Refusal

KEYS = st.tuples(st.sampled_from("ab"), st.sampled_from("ab"))


@given(st.lists(st.tuples(KEYS, st.booleans(), st.none() | st.integers())))
def test_taking_back_restores_facts_indexes_and_values(writes):
    journal = []
    start = tables._Contents({"p": {("a", "b")}}, {"f": {("a", "a"): 1}})
    made = tables._Tables(start, journal)
    facts, values = made.predicate("p", indexed=True), made.function("f")
    index = made.index("p", 0)
    for key, truth, number in writes:
        facts.put(key, truth)
        values.put(key, number)
        assert index.get("a", set()) == {fact for fact in facts if fact[0] == "a"}
    tables._take_back(journal, 0)
    assert (made.contents, journal) == (start, [])
    assert {key: found for key, found in index.items() if found} == {"a": {("a", "b")}}


def test_a_missing_value_is_named():
    with pytest.raises(_Refusal, match=r"\(f a\) has no value"):
        tables._Tables(journal=[]).function("f")["a"]


def test_a_table_nests_like_a_config():
    assert keys._nested({(): 3}) == 3
    assert keys._nested({("a", "x"): 1, ("a", "y"): 2}) == {"a": {"x": 1, "y": 2}}
