"""Cases whose true answer is known, where an integrator is easily fooled."""

import json
import math
import pickle

import pytest

from plancompile import audit_trace
from tests.support.examples import is_permit
from tests.support.flows import CLOCK, domain_for, drain, final_x, init_for


@pytest.mark.parametrize(
    ("rate", "start", "end", "value"),
    [
        ("(exp (- (^ (/ (- (c) 10) 0.01) 2)))", 0, 20, math.sqrt(math.pi) / 100),
        ("(+ 1 (^ (/ (* (c) (- 20 (c))) 100) 100))", 0, 20, 21.765841586351314),
        ("(+ (* 7 (^ (c) 6)) (* 5 (^ (x) 3)))", 0, 0.5, 0.007812554186),
        ("(- (x))", 1e-20, 50, 1e-20 * math.exp(-50)),
        ("(sqrt (+ (^ (* 3 (c)) 2) (^ (* 4 (c)) 2)))", 0, 20, 1000),
        ("(sqrt (c))", 0, 9, 18),
        ("(exp (- (^ (- (sqrt (* 25 (c) (c))) 10) 2)))", 0, 4, math.sqrt(math.pi) / 5),
        ("(abs (cos (c)))", 0, 3, 2 - math.sin(3)),
        ("(^ 0.5 (sqrt 2))", 0, 1, 0.5 ** math.sqrt(2)),
        ("(sqrt (* (- (c) 1) (- (c) 1)))", 0, 3, 2.5),
    ],
)
def test_the_value_is_right_to_nine_digits(flow, rate, start, end, value):
    found = final_x(flow({"x": rate}, {"x": start}, end))
    assert found == pytest.approx(value, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("level", "floor", "rate"),
    [
        ("(x)", "0", "(c)"),
        ("(x)", "0", "(sqrt (x))"),
        ("(x)", "0", "(+ 0.1 (sqrt (x)))"),
        ("(* 3 (x))", "1", "(x)"),
        ("(* (x) (x))", "2", "(x)"),
        ("(sin (/ (x) 2))", "0.5", "(x)"),
    ],
)
def test_a_level_stays_on_the_threshold_at_which_it_stops(flow, level, floor, rate):
    goal, laws = f"(= {level} {floor})", drain(f"(> {level} {floor})", rate)
    result = flow({}, {"x": 2}, "5: (wait)\n9", goal, f"(>= {level} {floor})", laws)
    assert result.valid, result.failure


def test_a_level_that_only_approaches_a_threshold_never_reaches_it(flow):
    rates = {"x": "(- 1 (x))"}
    assert flow(rates, {"x": 0}, 50, always="(< (x) 1)").valid
    assert flow(rates, {"x": 0}, 200, goal="(>= (x) 1)").failure.kind == "dynamics"


@pytest.mark.parametrize(
    ("rates", "goal", "always"),
    [
        ({"x": "(- (x))"}, "(> (x) 0.36787944117144232159552377016146)", "(and)"),
        ({"x": "(- (x))"}, "(>= (exp (- -70000 (x))) (exp (- -60000 (x))))", "(and)"),
        ({"x": "(- (x))", "y": "(cos (* 2 (c)))"}, "(and)", "(<= (y) 0.5)"),
        ({"x": "(- (x))"}, "(> (* 1e30 (- (x) (exp (- (c))))) 1)", "(and)"),
    ],
)
def test_what_is_too_close_to_call_is_refused(flow, rates, goal, always):
    failure = flow(rates, {"x": 1, "y": 0}, 1, goal, always).failure
    assert failure.kind == "dynamics" and "cannot decide" in failure.message


def test_what_flows_from_one_fluent_to_another_is_conserved(flow):
    rates = {"x": "(- (x))", "y": "(x)"}
    assert flow(rates, {"x": 1, "y": 0}, 10, always="(= (+ (x) (y)) 1)").valid


@pytest.mark.parametrize(
    ("rule", "fails_at"),
    [
        ("eventually c() > 2 within 2", 2),
        ("eventually c() >= 2 within 2", None),
        ("whenever 2 > c() >= 1 eventually c() > 4 within 3", 4),
        ("whenever 2 > c() > 1 eventually c() > 4 within 3", None),
    ],
)
def test_what_holds_only_just_after_a_deadline_is_late(flow, rule, fails_at):
    failure = flow({}, {}, 9, spec=rule).failure
    assert (failure and failure.time) == fails_at


def test_a_root_has_one_value_whether_or_not_its_argument_moves(flow):
    assert flow({}, {"x": 2}, 2, always="(<= (sqrt (c)) (sqrt (x)))").valid


def test_a_division_by_zero_is_not_stepped_over(flow):
    failure = flow({}, {"x": 0}, 3, always="(< (/ (x) (- (c) 1)) 5)").failure
    assert (failure.kind, failure.time) == ("undefined", 1)


def test_a_long_quiet_spell_does_not_coarsen_a_later_fall(flow):
    laws = drain("(and (> (c) 1e10) (> (x) 0))", "1") + """
      (:process r :precondition (and (> (c) 1e10) (> (x) 0))
        :effect (increase (y) (* #t (^ (x) 1.5))))"""
    start, goal = {"x": 1, "y": 0, "z": 1}, "(< (abs (- (y) 0.4)) 1e-8)"
    assert flow({"z": "(* -1e-12 (z))"}, start, 2e10, goal, laws=laws).valid


def test_an_invariant_that_breaks_within_its_error_of_the_end_is_refused(judge):
    domain = """(:functions (x)) (:durative-action cool :duration (= ?duration 1)
      :condition (over all (> (x) LIMIT)) :effect (decrease (x) (* #t (x))))"""
    for limit in ("0.36787944117144232159552", "0.36787944117144232159553"):
        result = judge(
            domain.replace("LIMIT", limit), "(:init (= (x) 1))", "0: (cool) [1]"
        )
        assert result.failure.kind == "dynamics"


def test_a_step_under_way_keeps_the_errors_of_its_effects(build):
    copy = "(:action copy :effect (assign (y) (x))) (:action test :precondition (= (y) (x)))"
    start = {"x": 1, "y": 0}
    checker = build(f"(define (domain d) {domain_for({'x': '(- (x))'}, start, copy)})")
    problem = checker.parse_problem(
        f"(define (problem p) {init_for(start)} (:goal (and)))"
    )
    monitor, restored = (checker.Monitor(problem, epsilon=0) for _ in "12")
    monitor.begin(monitor.request("1: (copy)"))
    restored.restore(json.loads(json.dumps(monitor.snapshot())))
    for each in (monitor, restored):
        each.commit(each.under_way[0])
        marks = {tuple(mark): twin for *mark, twin in each.snapshot()["marks"]}
        assert marks["twin", "fluents", "y"] == marks["twin", "fluents", "x"]


def test_a_tiny_value_can_be_written_as_a_problem(build):
    checker = build(f"(define (domain d) {domain_for({'x': '(- (x))'}, {'x': 1})})")
    problem = "(define (problem p) (:init (= (x) 1e-290)) (:goal (> (x) 0)))"
    monitor = checker.Monitor(checker.parse_problem(problem))
    monitor.advance(50)
    assert checker.check(checker.parse_problem(monitor.to_problem()), []).valid


def test_the_audit_allows_for_rounding_in_an_effect(judge, write, tmp_path):
    third = "(:action third :effect (assign (y) (/ (sqrt (x)) 3)))"
    start, trace = {"x": 1, "y": 0}, tmp_path / "trace"
    sections = f"{init_for(start)} (:goal (and)) (:metric minimize (y))"
    judge(
        domain_for({"x": "(- (x))"}, start, third), sections, "1: (third)", trace=trace
    )
    problem = write("problem.pddl", f"(define (problem p) {sections} )")
    assert audit_trace(tmp_path / "domain.pddl", problem, trace).confirmed


@pytest.mark.parametrize(
    ("start", "method"), [("(x)", "integrated"), ("(/ (sqrt 2) 3)", "bracketed")]
)
def test_a_value_with_no_digits_left_is_refused(judge, start, method):
    laws = f"""(:action seed :effect (assign (y) {start}))
      (:action mix :effect (assign (y) (- (* 2 (y) (y)) 1)))"""
    rates, values = {"x": "(- (x))" if start == "(x)" else "0"}, {"x": 1, "y": 0}
    plan = "\n".join(["1: (seed)", *(f"{n}: (mix)" for n in range(2, 400))])
    result = judge(domain_for(rates, values, laws), init_for(values), plan)
    assert (
        result.failure.kind == "dynamics"
        and "(y) blows up, or" in result.failure.message
    )
    assert result.continuous["method"] == method


def test_a_speed_with_one_component_may_pass_through_zero(flow):
    rate = "(- -1 (* (x) (sqrt (+ (* (u) (u)) (* (x) (x))))))"
    found = final_x(flow({"x": rate}, {"x": 1, "u": 0}, 2))
    assert found == pytest.approx(-math.tanh(2 - math.pi / 4), rel=1e-9)


def test_a_monitor_that_lost_the_motion_waits_to_be_told_where_it_is(build):
    laws = "(:event e :precondition (and (not (rang)) (< (x) 0.367879441171442321595)) :effect (rang))"
    start = {"x": 1}
    checker = build(f"(define (domain d) {domain_for({'x': '(- (x))'}, start, laws)})")
    problem = checker.parse_problem(
        f"(define (problem p) {init_for(start)} (:goal (and)))"
    )
    monitor = checker.Monitor(problem)
    assert monitor.advance(1).kind == "dynamics"
    monitor.observe(add=["(rang)"])
    assert "(x) must be observed" in monitor.request("1.1: (wait)").message
    monitor.observe(values={"(x)": 0.33})
    assert is_permit(monitor.request("1.2: (wait)"))


def test_an_offset_does_not_hide_that_a_value_is_lost(judge):
    step = "(assign (y) (+ 1e6 (- (* 2 (^ (- (y) 1e6) 2)) 1)))"
    laws = (
        f"(:action seed :effect (assign (y) (+ 1e6 (x)))) (:action mix :effect {step})"
    )
    values = {"x": 1, "y": 0}
    plan = "\n".join(["1: (seed)", *(f"1.{n:02}: (mix)" for n in range(1, 100))])
    result = judge(domain_for({"x": "(- (x))"}, values, laws), init_for(values), plan)
    assert "(y) blows up, or" in result.failure.message


@pytest.mark.parametrize(
    "rates",
    [
        {"x": "(* 1e11 (exp (- (^ (- (c) 16) 2))))"},
        {"y": "(- (sin (c)))", "x": "(^ (- (y) (cos (c))) 2)"},
    ],
)
def test_a_value_that_has_only_ever_been_about_zero_is_not_lost(flow, rates):
    assert flow(rates, {"x": 0, "y": 1}, 1, goal="(< (x) 1)").valid


def test_a_root_follows_a_base_that_turns_just_above_zero(flow):
    rates = {"h": "(- (c) 1e-20)", "x": "(sqrt (h))"}
    found = final_x(flow(rates, {"x": 0, "h": "1e-40"}, 2))
    assert found == pytest.approx(math.sqrt(2), rel=1e-9)


def test_the_root_of_a_negative_number_does_not_silence_an_event(flow):
    event = "(:event e :precondition (and (not (rang)) (or (> (sqrt (x)) 5) (< (x) -1))) :effect (rang))"
    assert flow({}, {"x": -4}, 1, laws=event).failure.kind == "undefined"


def test_the_exp_of_a_plain_number_is_not_taken_as_zero(flow):
    assert flow({}, {}, 1, goal="(> (exp -300) 0)").valid


def test_a_root_is_judged_on_the_finished_curve(flow):
    rates = {"y": "(c)", "x": "(sqrt (- (* 4 (y)) (* (c) (c))))"}
    assert final_x(flow(rates, {"x": 0, "y": 0}, 2)) == 2
    assert flow({"x": "(sqrt (- (c)))"}, {"x": 0}, 2).failure.kind == "undefined"


def monitor_for(build, spec=None):
    start = {"c": 0, "x": 2}
    laws = drain("(> (* (x) (x)) 2)", "(x)")
    checker = build(f"(define (domain d) {domain_for(CLOCK, start, laws)})", spec)
    goal = "(:goal (= (* (x) (x)) 2))"
    problem = checker.parse_problem(f"(define (problem p) {init_for(start)} {goal})")
    return checker, problem


def test_a_saved_state_keeps_the_errors_of_its_values(build):
    checker, problem = monitor_for(build)
    monitor, restored = checker.Monitor(problem), checker.Monitor(problem)
    monitor.advance(5)
    restored.restore(json.loads(json.dumps(monitor.snapshot())))
    assert restored.finish().valid


def test_a_host_is_given_plain_numbers(build):
    spec = """sensor safe(level: real): bool
var seen: real = 0
property P:
    before wait:
        require safe(x())
        seen = x()
"""
    checker, problem = monitor_for(build, spec)

    class Host:
        def safe(self, level):
            return isinstance(level, checker.Number)

    result = pickle.loads(
        pickle.dumps(checker.check(problem, ["5: (wait)"], None, Host()))
    )
    assert result.valid
    for value in (result.vars["seen"], result.world.x[()]):
        assert float(value) == pytest.approx(math.sqrt(2), rel=1e-15)
