import pytest

from plancompile import InputError
from tests.support.examples import ROBOT


def before(statement):
    return (
        f"var n: int = 0\nproperty P:\n    before move(r, a, b):\n        {statement}\n"
    )


@pytest.mark.parametrize(
    ("spec", "line", "said"),
    [
        (before("require 1"), 4, "expected bool, but '1' is int"),
        (before("require robot_in(a, r)"), 4, "expected robot for 'robot_in'"),
        (before("require seeled(a)"), 4, "did you mean 'sealed'"),
        (before("require r == a"), 4, "cannot compare robot with room"),
        (before("require loaded"), 4, "must be called"),
        (before("n = 1 / 2"), 4, "expected int, but '1 / 2' is real"),
        (before("r = r"), 4, "not a param or var"),
        (before("require time > 0"), 4, "only in a domain with durative actions"),
        (before('require true, "{m}"'), 4, "unknown name 'm'"),
        (before('require true, "a } b"'), 4, "a lone '}'"),
        (before('require true, "open'), 4, "never closed"),
        (before("requre true"), 4, "expected"),
        (before("n = 1\n      n = 2"), 5, "indentation"),
        (
            before("require " + "(" * 3000 + "true" + ")" * 3000),
            4,
            "nested over 100 deep",
        ),
        ("def f() = g()\ndef g() = f()", 2, "recursive: f -> g -> f"),
        ("param a: int\nvar a: int = 0", 2, "also declared on line 1"),
        ("param a[int]: int", 1, "expected an enum or a PDDL type"),
        ("var a: int = 0\nvar b: int = a", 2, "may read only params"),
        ("propety P:\n    always true", 1, "did you mean 'property'"),
        (
            "property P:\n    before mov:\n        require true",
            2,
            "did you mean 'move'",
        ),
        (
            "property P:\n    before move(r, _, _), disinfect(s):\n        require true",
            2,
            "same names",
        ),
        (
            "sensor s(): bool\nproperty P:\n    after any:\n        require s()",
            4,
            "only a before block",
        ),
        (
            "var n: int = 1\nproperty P:\n    eventually true within n",
            3,
            "fixed for a run",
        ),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_bad_spec_is_refused_with_its_place(spec, line, said, build):
    with pytest.raises(InputError, match=rf"props\.spec:{line}:\d+: ") as caught:
        build(ROBOT.domain.read_text(), spec)
    assert said in str(caught.value)


def test_a_name_that_fits_two_predicates_needs_backticks(build):
    domain = "(define (domain d) (:predicates (at-home) (at_home)))"
    with pytest.raises(InputError, match="ambiguous"):
        build(domain, "property P:\n    always at_home()")
    checker = build(domain, "property P:\n    always `at-home`() and not `at_home`()")
    assert checker.check(
        checker.parse_problem("(define (problem p) (:init (at-home)) (:goal ()))"), []
    )
