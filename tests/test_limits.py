"""Each limit in docs/pddl.md holds at its edge, and is named when it is passed."""

import json
from contextlib import suppress

import pytest

from plancompile import InputError

DOMAIN = """(define (domain d) (:requirements :timed-initial-literals)
  (:predicates (p)) (:functions (f)) (:action a :precondition {} :effect (p)))"""
PLAIN = DOMAIN.format("(and)")
DEEP = 100_000


def definitions(count):
    return ["def f0() = p()", *(f"def f{n + 1}() = f{n}()" for n in range(count - 1))]


@pytest.mark.parametrize("order", [list, reversed, sorted])
def test_a_chain_of_definitions_in_any_order(build, order):
    def spec(count):
        rule = f"property P:\n    always not f{count - 1}()\n"
        return "\n".join([*order(definitions(count)), rule])

    checker = build(PLAIN, spec(100))
    assert checker.check(
        checker.parse_problem("(define (problem p) (:goal (and)))"), []
    )
    with pytest.raises(InputError, match="nested over 100 deep"):
        build(PLAIN, spec(101))


@pytest.mark.parametrize("link", ["(", "not ", "-", "1 + ", "p() if p() else "])
def test_a_deep_spec_is_refused_before_it_is_all_parsed(build, link):
    # A parser that reached the end would speak of the stray sign.
    with pytest.raises(InputError, match="nested over 100 deep"):
        build(PLAIN, f"property P:\n    always {link * DEEP}$\n")


def test_a_deep_domain_is_refused_before_it_is_parsed(build):
    with pytest.raises(InputError, match="nested over 100 deep"):
        build(DOMAIN.format("(not " * DEEP))


@pytest.mark.parametrize(
    ("init", "goal", "plan"),
    [
        ("(= (f) N)", "(and)", ""),
        ("(at N (p))", "(and)", ""),
        ("(= (f) 0)", "(< (f) N)", ""),
        ("", "(and)", "N: (a)"),
        ("", "(and)", "0.N: (a)"),
        ("", "(and)", "0: (a) [N]"),
    ],
)
def test_a_number_has_300_digits_at_most(build, init, goal, plan):
    checker = build(PLAIN)

    def check(digits):
        problem = f"(define (problem p) (:init {init}) (:goal {goal}))"
        texts = (text.replace("N", "7" * digits) for text in (problem, plan))
        return checker.check(
            checker.parse_problem(next(texts)), checker.parse_plan(next(texts))
        )

    assert check(300).valid
    with pytest.raises(checker.InputError, match="limit of 300 digits"):
        check(301)


def test_the_rest_of_a_long_line_is_never_read_as_steps(build, monkeypatch):
    checker = build(PLAIN)
    monkeypatch.setattr(checker, "_MAX_CHARACTERS", 100_000)
    assert len(checker.parse_plan("(a)\n;" + " " * 99_996 + "(a)\n")) == 1
    with pytest.raises(checker.InputError, match=":2: over the limit of 100000"):
        checker.parse_plan("(a)\n;" + " " * 140_000 + "(a)\n")


def test_quantifiers_count_through_a_chain(build):
    def body(n):
        return "".join(f"(forall (?v{k}) " for k in range(5)) + f"(p{n})" + ")" * 5

    rules = " ".join(f"(:derived (p{n + 1}) {body(n)})" for n in range(50))
    predicates = " ".join(f"(p{n})" for n in range(51))
    with pytest.raises(InputError, match="over 150 deep"):
        build(f"(define (domain d) (:predicates {predicates}) {rules})")
    loops = "".join(
        f"def f{n + 1}() = {'all(' * 5}f{n}(){' for x in object)' * 5}\n"
        for n in range(50)
    )
    with pytest.raises(InputError, match="over 150 deep"):
        build(PLAIN, f"def f0() = p()\n{loops}")


def test_a_bad_row_of_a_batch_spoils_no_other(build, write, capsys, monkeypatch):
    checker, problem = build(PLAIN), "(define (problem p) (:goal (and)))"
    monkeypatch.setattr(checker, "_MAX_CHARACTERS", 2000)
    good = json.dumps({"problem_text": problem, "plan_text": "(a)"})
    bad = [
        " " * 5000 + good,
        '{"problem": "\\ud800", "plan_text": ""}',
        good.replace("{", '{"id": 1e999, '),
        good.replace("{", '{"id": ' + "[" * 900 + "]" * 900 + ", "),
    ]
    checker.main(["--batch", str(write("rows", "\n".join([good, *bad, good])))])
    verdicts = [
        json.loads(line)["verdict"] for line in capsys.readouterr().out.splitlines()
    ]
    assert verdicts == ["valid", *["error"] * 4, "valid"]


@pytest.mark.parametrize(
    "number", ["1.7e308", "9" * 300 + "e999", "1e-999", "-1.5e-400"]
)
def test_a_number_in_a_domain_may_be_long_when_written_out(judge, number):
    domain = f"(:functions (f)) (:action a :precondition (= (f) {number}))"
    assert judge(domain, f"(:init (= (f) {number}))", "0: (a)\n0: (a)").valid
    assert judge(domain, "(:init (= (f) 0))", "(a)").failure.kind == "precondition"


def test_a_sum_may_have_thousands_of_operands(judge):
    domain = f"(:functions (f)) (:action a :precondition (= (+ {'(f) ' * 3500}) 7000))"
    assert judge(domain, "(:init (= (f) 2))", "(a)").valid


def test_a_bracket_may_not_stay_open_for_ever(build):
    checker = build(PLAIN)
    assert len(checker.parse_plan("(a" + "\n" * 1000 + ")")) == 1
    assert len(checker.parse_plan("(a\n) " * 2000)) == 2000
    with pytest.raises(checker.InputError, match="limit of 1000 lines"):
        checker.parse_plan("(a" + "\n" * 1001 + ")")


@pytest.mark.parametrize(("init", "is_valid"), [("(ok a)", True), ("", False)])
def test_a_quantifier_may_have_a_thousand_variables(judge, init, is_valid):
    variables = " ".join(f"?v{n}" for n in range(1100))
    problem = f"(:objects a) (:init {init}) (:goal (exists ({variables}) (ok ?v0)))"
    assert judge("(:predicates (ok ?x))", problem, "").valid == is_valid


def test_a_constraint_of_the_domain_may_be_as_deep_as_any_formula(judge):
    deep = "".join(f"(forall (?v{n}) " for n in range(60)) + "(always (ok))" + ")" * 60
    domain = f"(:predicates (ok)) (:constraints {deep})"
    assert judge(domain, "(:objects a)", "").failure.kind == "constraint"


def test_a_long_chain_of_branches_gives_no_traceback(build):
    branch = "        {} f() == {}:\n            require p()\n"
    branches = "".join(branch.format("elif" if n else "if", n) for n in range(3000))
    with suppress(InputError):  # Where the limit lies depends on the Python.
        checker = build(PLAIN, f"property P:\n    before a:\n{branches}")
        problem = "(define (problem p) (:init (= (f) 2999)) (:goal (and)))"
        assert not checker.check(checker.parse_problem(problem), ["(a)"]).valid
