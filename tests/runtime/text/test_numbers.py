from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from plancompile.templates.runtime.text import (
    json_data,
    json_input,
    numbers,
    numerals,
    ticks,
)


@given(
    st.from_regex(
        r"-?([0-9]{1,12}\.?[0-9]{0,12}|\.[0-9]{1,12})(e-?[0-9])?", fullmatch=True
    )
)
def test_a_numeral_is_exact_as_a_number_and_in_ticks(text):
    assert numbers._numeral(text) == numerals._numeral_sooner(text) == Fraction(text)
    assert ticks._from_ticks(ticks._numeral_in_ticks(text)) == Fraction(text)


@pytest.mark.parametrize(
    "text", ["", "-", ".", "1/2", "nan", "1e9999", "1_0", "1.2.3", "0x1"]
)
def test_other_words_are_not_numerals(text):
    assert numbers._numeral(text) is numerals._numeral_sooner(text) is None


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (0.1, Fraction(1, 10)),
        (Decimal("2.50"), Fraction(5, 2)),
        (True, None),
        (float("inf"), None),
        ("1", None),
    ],
)
def test_what_a_caller_s_value_means(value, expected):
    assert numbers._exact(value) == expected


@given(st.fractions() | st.integers() | st.just(10**400))
def test_numbers_survive_json(number):
    text = json_data._to_json({"x": json_data._plain(number, exact=True)})
    assert json_data._from_plain(json_input._parse_object(text, "")) == {"x": number}
