"""Which processes run when the state is on the boundary of a condition."""

import math

import pytest

from tests.support.flows import domain_for, drain, final_x, init_for, process

NEAR = process("near", "(<= (x) 0)", x=1)


def when(condition, effect):
    return f"(when {condition} (increase {effect}))"


@pytest.mark.parametrize("also", ["(and)", "(>= (c) 0)"])
def test_only_the_process_that_ends_its_own_precondition_is_held_off(flow, also):
    laws = drain(f"(and {also} (>= (x) 0))", "1")
    laws += "(:process heat :precondition (>= (x) 0) :effect (increase (y) #t))"
    goal = "(and (= (x) 0) (= (y) 10))"
    assert flow({}, {"x": 0, "y": 0}, 10, goal, laws=laws).valid


def test_a_process_that_runs_for_no_time_starts_no_other(flow):
    laws = """(:process spark :precondition (<= (c) 0) :effect (increase (x) #t))
      (:process blaze :precondition (> (x) 0) :effect (increase (x) #t))"""
    assert final_x(flow({}, {"x": 0}, 10, laws=laws)) == 0


@pytest.mark.parametrize(
    ("level", "effects"),
    [
        ("(x)", "(increase (x) (* #t (- (c) 2)))"),
        ("(+ (x) (y))", "(and (increase (x) (* #t (c))) (decrease (y) (* #t 2)))"),
    ],
)
def test_a_process_that_is_held_off_resumes_when_it_can(flow, level, effects):
    laws = f"(:process q :precondition (>= {level} 0) :effect {effects})"
    failure = flow({}, {"x": 0, "y": 0}, 6, always=f"(< {level} 1)", laws=laws).failure
    assert float(failure.time) == pytest.approx(2 + math.sqrt(2))


def test_one_process_hands_over_to_another_at_a_threshold(flow):
    laws = """(:process slow :precondition (<= (x) 2) :effect (increase (x) #t))
      (:process fast :precondition (> (x) 2) :effect (increase (x) (* #t 2)))"""
    assert final_x(flow({}, {"x": 0}, 3, laws=laws)) == 4


def test_a_process_may_take_over_later_from_one_that_is_held_off(flow):
    far = process("far", "(and (> (x) 0) (> (c) 2))", x=1)
    assert final_x(flow({}, {"x": 0}, 4, laws=NEAR + far)) == 2


def test_a_process_may_take_over_by_way_of_a_second_fluent(flow):
    laws = NEAR + process("far", "(> (x) 0)", v=1)
    assert final_x(flow({"x": "(v)"}, {"x": 0, "v": 0}, 4, laws=laws)) == 8


@pytest.mark.parametrize(
    "laws",
    [
        process("leak", "(and)", x=-1)
        + process("pump", "(>= (x) 0)", x=2)
        + process("gate", "(<= (y) 0)", y=1, x=-5),
        f"(:process q :effect {when('(<= (x) 0)', '(x) #t')})",
        process("use", "(and)", x=-1)
        + process("refill", "(<= (x) 0)", x=1)
        + process("crack", "(< (x) 0)", x=-1)
        + process("blip", "(<= (c) 0)", x=5),
        process("leak", "(and)", x=-1)
        + process("pump", "(>= (x) 0)", x=2)
        + process("blip", "(<= (c) 0)", x=-5),
        process("pump", "(<= (x) 0)", x=1, y=1) + process("drain", "(> (y) 0)", x=-2),
        process("pump", "(<= (x) 0)", x=1, v=1)
        + process("move", "(and)", y="(v)")
        + process("drain", "(> (y) 0)", x=-2),
        NEAR
        + process("far", "(> (x) 0)", x=1)
        + process("seed", "(<= (x) 0)", y=1)
        + process("grow", "(> (y) 0)", y=1),
        process("kink", "(<= (abs (x)) 0)", x=-1),
    ],
)
def test_a_boundary_with_more_than_one_reading_is_refused(flow, laws):
    failure = flow({}, {"x": 0, "y": 0, "v": 0}, 4, laws=laws).failure
    assert (failure.kind, failure.time) == ("dynamics", 0)


def test_a_process_that_stays_off_holds_up_no_other(flow):
    curved = process("curved", "(>= (y) (* (x) (x)))", x=1, y="(* 4 (x))")
    laws = curved + process("q", "(>= (y) 0)", y=-1) + process("r", "(> (c) 2)", z=1)
    result = flow({}, {"x": 0, "y": 0, "z": 0}, 3, "(<= (x) 1)", laws=laws)
    assert not result.valid
    full = NEAR + process("r", "(> (c) 2)", z=1)
    assert flow({}, {"x": 0, "z": 0}, 3, "(= (z) 1)", laws=full).valid


def test_a_repeated_variable_does_not_double_a_process(judge):
    domain = """(:predicates (link ?a ?b)) (:functions (x)) (:action wait)
      (:process p :parameters (?a ?b) :precondition (and (link ?a ?a) (= ?a ?b))
        :effect (increase (x) #t))"""
    problem = "(:objects a b) (:init (link a a) (link b a) (= (x) 0)) (:goal (= (x) 3))"
    assert judge(domain, problem, "3: (wait)").valid


def test_no_process_starts_on_an_unfinished_curve(flow):
    rates, boost = {"z": "(c)", "x": "(- (^ (c) 3) (z))"}, process(
        "boost", "(> (x) 0)", x=1
    )
    found = final_x(flow(rates, {"x": 0, "z": 0}, 0.5, laws=boost))
    assert found == pytest.approx(0.5**4 / 4 - 0.5**3 / 6)


def test_a_process_is_not_blamed_for_what_another_would_do(judge):
    laws = process("push", "(<= (x) 0)", v=1) + process("leak", "(<= (v) 0)", w=1)
    start = {"x": 0, "v": 0, "w": 0}
    problem = f"{init_for(start)} (:goal (<= (w) 0))"
    assert not judge(domain_for({"x": "(v)"}, start, laws), problem, "4: (wait)").valid


@pytest.mark.parametrize(
    ("laws", "x", "y"),
    [
        (process("push", "(or (<= (x) 0) (> (c) 2))", x="(v)", v=1), 2, 0),
        (process("fall", "(>= (x) 0)", x="(v)", v=-10), 0, 0),
        (process("own", "(or (<= (x) 0) (> (y) 0))", x=1, y="(v)", v=1), 4, 8),
        (NEAR + process("far", "(> (^ (x) 3) 0)", x=2), 8, 0),
        (
            NEAR + process("far", "(> (x) 0)", x=1) + process("hum", "(<= (x) 0)", y=1),
            4,
            0,
        ),
        (
            process("gravity", "(and)", v=-10)
            + process("fly", "(and (>= (x) 0) (> (c) 0))", x="(v)", v=30),
            160,
            0,
        ),
        (NEAR + process("pump", "(and (>= (x) 0) (rang))", x=-2), 0, 0),
        (
            process("a", "(<= (x) 0)", x=1, y="(- (c))")
            + process("b", "(<= (y) 0)", y=1, x="(- (c))"),
            -4.5,
            -4.5,
        ),
        (
            process("engine", "(and)", v=1)
            + process("move", "(> (v) 0)", x="(v)")
            + process("queue", "(<= (x) 0)", y=1, v=1),
            8,
            0,
        ),
        (
            process("push", "(<= (x) 0)", x="(y)", y=1)
            + process("burn", "(> (y) 0)", y=1),
            0,
            0,
        ),
        (NEAR + process("alarm", "(> (x) 0)", y=1), 0, 0),
        (
            process("drain", "(>= (x) 0)", x=-1)
            + process("inflow", "(> (c) 0)", x=2)
            + process("collapse", "(< (x) 0)", x=-5),
            4,
            0,
        ),
        (
            process("brake", "(>= (v) 0)", v=-1)
            + process("roll", "(and)", x="(v)")
            + process("toll", "(> (x) 0)", y=1),
            0,
            0,
        ),
        (
            process("a", "(>= (x) 0)", x=-1, y=2)
            + process("b", "(>= (y) 0)", y=-1, x=2)
            + process("never", "(<= (v) 0)", v=1, x=-5, y=-5),
            4,
            4,
        ),
        (
            f"(:process q :precondition (>= (x) 0) :effect {when('(> (c) 2)', '(x) (* #t -1)')})",
            0,
            0,
        ),
    ],
)
def test_a_process_stays_off_just_when_it_could_not_last(flow, laws, x, y):
    goal = f"(and (= (x) {x}) (= (y) {y}))"
    result = flow({}, {"x": 0, "y": 0, "v": 0}, 4, goal, laws=laws)
    assert result.valid, result.failure


def test_a_root_of_a_square_keeps_the_slope_of_what_is_added_to_it(flow):
    laws = process("q", "(<= (sqrt (+ (* (x) (x)) (y))) 1)", x=1, y=-4)
    assert final_x(flow({}, {"x": 1, "y": 0}, 0.5, laws=laws)) == 1.5


def test_a_row_of_empty_tanks_stays_empty(flow):
    laws = process("a", "(>= (x) 0)", x=-2, y=2) + process("b", "(>= (y) 0)", y=-1, z=1)
    goal = "(and (= (x) 0) (= (y) 0) (= (z) 2))"
    assert flow({}, {"x": 2, "y": 0, "z": 0}, 4, goal, laws=laws).valid


@pytest.mark.parametrize("inflow", ["(and)", "(<= (x) 0)"])
def test_flows_that_balance_on_a_boundary_both_run(flow, inflow):
    laws = process("a", inflow, x=1) + process("b", "(>= (x) 0)", x=-1, y=1)
    assert flow({}, {"x": 0, "y": 0}, 4, "(= (y) 4)", laws=laws).valid


def test_a_takeover_goes_against_a_steady_loss(flow):
    laws = process("low", "(<= (x) 1)", x=2) + process("high", "(> (x) 1)", x=3)
    assert final_x(flow({"x": "-1"}, {"x": 0}, 3, laws=laws)) == 5


@pytest.mark.parametrize("width", ["1", "1e-30"])
def test_a_threshold_near_a_boundary_is_not_on_it(flow, width):
    laws = NEAR + process("far", f"(> (x) {width})", x=1)
    assert final_x(flow({}, {"x": 0}, 4, laws=laws)) == 0


@pytest.mark.parametrize(
    ("level", "start"),
    [
        ("(* (x) (x))", 1),
        ("(/ 1 (- 2 (x)))", 1),
        ("(sqrt (x))", 1),
        ("(exp (x))", 0),
        ("(+ 1 (sin (x)))", 0),
        ("(- (+ 1 (cos 1)) (cos (x)))", 1),
        ("(abs (- (x)))", 1),
    ],
)
def test_the_slope_of_any_formula_says_whether_a_process_ends_itself(
    flow, level, start
):
    laws = process("out", f"(<= {level} 1)", x=1, y=1)
    assert flow({}, {"x": start, "y": 0}, 1, "(= (y) 0)", laws=laws).valid


def test_a_rate_is_not_switched_on_by_an_unfinished_curve(flow):
    rates = {"z": "(* 4 (c))", "x": "(- (z) (* (c) (c)))"}
    laws = f"(:process q :effect {when('(or (< (x) 0) (> (y) 0))', '(y) #t')})"
    assert flow(rates, {"x": 0, "y": 0, "z": 0}, 1, "(= (y) 0)", laws=laws).valid


@pytest.mark.parametrize(
    ("effects", "goal"),
    [
        ([when("(< (x) 1)", "(x) #t"), "(increase (y) #t)"], "(= (y) 2)"),
        (
            [when("(<= (x) 1)", "(x) #t"), when("(> (x) 1)", "(x) (* #t 0.25)")],
            "(= (x) 1.25)",
        ),
        (["(increase (x) (* #t 2))", when("(>= (c) 0)", "(y) #t")], "(= (y) 1)"),
        (["(increase (y) #t)", when("(>= (c) 0)", "(x) (* #t 2)")], "(= (y) 1)"),
    ],
)
def test_a_rate_under_a_condition_runs_like_a_process_within_its_owner(
    flow, effects, goal
):
    laws = f"(:process q :precondition (<= (x) 2) :effect (and {' '.join(effects)}))"
    assert flow({}, {"x": 0, "y": 0}, 2, goal, laws=laws).valid


def test_a_rate_under_a_condition_needs_all_its_values(judge):
    laws = f"(:process q :effect {when('(> (y) 0)', '(x) #t')})"
    domain = domain_for({}, {"x": 0, "y": 0}, laws)
    assert judge(domain, init_for({"x": 0}), "1: (wait)").failure.kind == "undefined"


def test_a_conditional_rate_may_hide_a_parameter_of_its_process(judge):
    domain = """(:predicates (feeds ?a ?b)) (:functions (level ?a) (top ?a)) (:action wait)
      (:process fill :parameters (?a) :effect (forall (?b) (when (feeds ?a ?b) (forall (?a)
        (when (and (= ?a ?b) (< (level ?a) (top ?a))) (increase (level ?a) #t))))))"""
    problem = """(:objects a b c) (:goal (and (= (level b) 3) (= (level c) 5)))
      (:init (feeds a b) (feeds b c) (= (level b) 0) (= (level c) 0)
             (= (top b) 3) (= (top c) 5))"""
    assert judge(domain, problem, "9: (wait)").valid


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("zero_rate", [{}, {"x": 0}])
def test_all_that_a_stopped_process_would_enable_take_over(flow, order, zero_rate):
    both = " ".join(["(<= (x) 2)", "(<= (y) 2)"][::order])
    laws = process("slow", f"(and {both})", x=1, y=1) + process("q", "(> (x) 2)", x=1)
    laws += process("r", "(> (y) 2)", y=1, **zero_rate)
    goal = "(and (= (x) 3) (= (y) 3))"
    assert flow({}, {"x": 0, "y": 0}, 3, goal, laws=laws).valid


def test_a_process_is_not_held_off_by_the_slope_on_one_side_of_a_kink(flow):
    rates = {"x": "1", "y": "(- (abs (x)) (c))"}
    turn = process("turn", "(and (> (c) 0) (>= (y) 0))", x=-3)
    assert flow(rates, {"x": 0, "y": 0}, 2, "(= (y) 2)", laws=turn).valid


def test_a_threshold_behind_another_counts_when_a_process_is_stopped(flow):
    laws = process("prop", "(and (>= (v) 0) (>= (y) 0))", y=1)
    laws += process("slip", "(or (< (v) 0) (< (y) 0))", v=-1)
    laws += process("drain", "(and (> (c) 0) (>= (x) 0))", x=-1, y=-1)
    start = {"x": 0, "y": 0, "v": 0}
    assert not flow({"y": "-1"}, start, "1: (wait)\n2", "(< (y) 0)", laws=laws).valid


@pytest.mark.parametrize("motor", ["(< (x) 2)", "(<= (x) 2)"])
def test_a_cart_stays_at_its_end_stop(flow, motor):
    laws = process("move", "(<= (x) 2)", x="(v)") + process("motor", motor, v=1)
    assert final_x(flow({}, {"x": 0, "v": 0}, 10, laws=laws)) == 2


def test_a_robot_that_drives_along_an_axis_stops_at_its_distance(flow):
    far = "(>= (sqrt (+ (^ (x) 2) (^ (y) 2))) 1)"
    laws = process("drive", far, x=-1, y="(v)")
    assert final_x(flow({}, {"x": 5, "y": 0, "v": 0}, 10, laws=laws)) == 1


def test_a_rate_of_zero_puts_no_process_on_a_threshold(flow):
    laws = drain("(>= (x) 0)", "1") + process("outlet", "(> (y) 0)", z="(/ 1 (y))")
    assert final_x(flow({"y": "0"}, {"x": 1, "y": 0, "z": 0}, 3, laws=laws)) == 0


@pytest.mark.parametrize("parameters", ["?a", "?a ?b"])
@pytest.mark.parametrize("later", ["(open ?a)", "(> (flow ?a) 0)"])
def test_a_later_condition_hides_no_division_by_zero(judge, parameters, later):
    domain = f"""(:predicates (open ?a)) (:functions (size ?a) (flow ?a) (x)) (:action wait)
      (:process p :parameters ({parameters}) :effect (increase (x) #t)
        :precondition (and (> (/ 1 (size ?a)) 2) {later}))"""
    problem = "(:objects a) (:init (= (size a) 0) (= (x) 0))"
    assert judge(domain, problem, "1: (wait)").failure.kind == "undefined"


@pytest.mark.parametrize("order", [1, -1])
def test_a_process_that_is_switched_off_needs_no_rate(flow, order):
    both = " ".join(["(> (x) 0)", "(rang)"][::order])
    laws = drain("(>= (x) 0)", "1") + process("heat", f"(and {both})", y="(/ 5 (x))")
    assert final_x(flow({}, {"x": 1, "y": 0}, 3, laws=laws)) == 0
