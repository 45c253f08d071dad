import sys
from fractions import Fraction

import pytest

from plancompile import InputError, audit_trace, compile_checker, render_report
from tests.support.examples import DRONE, is_permit, run, where

BASE = "(:predicates (on) (rang)) (:functions (x) (v) (n)) (:action wait)"
RISE = BASE + "(:process rise :effect (increase (x) #t))"
ZERO = "(:init (= (x) 0) (= (v) 0) (= (n) 0))"


def bell(condition, effect="(rang)"):
    return (
        f"(:event bell :precondition (and (not (rang)) {condition}) :effect {effect})"
    )


def test_rates_add_up_and_the_result_says_that_it_is_exact(judge):
    domain = RISE + "(:process fall :effect (decrease (x) (* 0.25 #t)))"
    result = judge(domain, ZERO + "(:metric minimize (x))", "0.1: (wait)")
    assert result.value == Fraction(3, 40)
    assert result.to_json()["continuous"] == {"method": "exact"}


@pytest.mark.parametrize(
    ("condition", "plan", "rang"),
    [
        ("(>= (x) 2)", "2: (wait)", True),
        ("(> (x) 2)", "2: (wait)", False),
        ("(> (x) 2)", "2: (wait)\n2.001: @PlanEND", True),
        ("(= (* (x) (x)) 2)", "0: -----waiting---- [2]", True),
        ("(= (* (x) (x)) 5)", "2: (wait)", False),
    ],
)
def test_an_event_fires_at_the_first_moment_that_it_can(judge, condition, plan, rang):
    assert judge(RISE + bell(condition), ZERO + "(:goal (rang))", plan).valid == rang


def test_an_irrational_time_is_bracketed(judge):
    domain = RISE + bell("(>= (^ (x) 2) 2)", "(and (rang) (assign (n) (x)))")
    result = judge(domain, ZERO + "(:metric minimize (n))", "2: (wait)")
    assert result.continuous["method"] == "bracketed"
    assert (result.value - Fraction(1, 10**20)) ** 2 < 2 < result.value**2


def test_an_invariant_may_start_and_end_on_its_threshold(judge):
    domain = """(:functions (x) (v) (n)) (:durative-action hop :duration (<= ?duration 9)
      :condition (over all (> (x) 0))
      :effect (and (at start (assign (v) 2)) (increase (x) (* #t (v))) (decrease (v) #t)))"""
    assert judge(domain, ZERO, "1: (hop) [4]").valid
    late = judge(domain, ZERO, "1: (hop) [4.5]")
    assert (where(late), late.failure.time) == (("invariant", 1), 5)


@pytest.mark.parametrize(
    ("rule", "time"),
    [
        ("always abs(x() - 3) >= 0.5", 2.5),
        ("always x() // 2 != 2", 4),
        ("always time < 3 or x() < 1", 3),
        ("eventually x() > 7 within 6.5", 6.5),
        ("eventually x() == 7 within 7", None),
        ("whenever 1 < x() < 2 eventually x() > 5 within 3", 4),
        ("never x() >= 4 until x() > 4", 4),
    ],
)
def test_rules_hold_between_the_steps(judge, rule, time):
    result = judge(RISE, ZERO, "9: (wait)", f"property P:\n    {rule}\n")
    assert (result.failure and result.failure.time) == time


def test_a_constraint_holds_between_the_steps(judge):
    domain = RISE + "(:constraint c :condition (not (= (x) 3)))"
    failure = judge(domain, ZERO, "9: (wait)").failure
    assert (failure.kind, failure.time) == ("constraint", 3)


@pytest.mark.parametrize(
    ("laws", "cause"),
    [
        (bell("(>= (x) 1)", "(increase (n) 1)"), "endless events"),
        ("(:process p :effect (increase (v) (* #t (+ 1 (^ (v) 2)))))", "blows up"),
        (
            "(:process p :precondition (> (x) 1) :effect (decrease (x) (* #t 2)))",
            "Zeno",
        ),
    ],
)
def test_a_model_with_no_later_state_is_invalid(judge, laws, cause):
    failure = judge(RISE + laws, ZERO, "9: (wait)").failure
    assert failure.kind == "dynamics" and cause in failure.message


def test_events_that_come_ever_faster_are_a_zeno_point(judge):
    halving = bell("(>= (x) (- 2 (n)))", "(scale-down (n) 2)")
    failure = judge(RISE + halving, "(:init (= (x) 0) (= (n) 1))", "9: (wait)").failure
    assert "Zeno" in failure.message and 1.99999 < failure.time < 2


def test_a_process_stops_at_the_boundary_of_its_precondition(judge):
    drain = "(:process p :precondition (>= (x) -2) :effect (decrease (x) #t))"
    assert judge(BASE + drain, ZERO + "(:metric minimize (x))", "9: (wait)").value == -2


def test_a_verdict_within_the_tolerance_is_warned_of(judge):
    domain = BASE + "(:process p :effect (increase (x) (* #t (- 1 (x)))))"
    problem = ZERO + "(:goal (> (x) 0.6321))"  # It ends at 0.63212.
    for tolerance, warns in ((1e-3, True), (1e-9, False)):
        result = judge(domain, problem, "1: (wait)", tolerance=tolerance)
        assert result.continuous == {"method": "integrated", "tolerance": tolerance}
        assert any("tolerance" in each for each in result.warnings) == warns


def test_a_rate_needs_time_as_a_factor(build):
    with pytest.raises(InputError, match="expected a rate of change"):
        build(
            f"(define (domain d) {BASE} (:process p :effect (increase (x) (+ #t 1))))"
        )


def test_other_checkers_carry_none_of_it():
    plain = compile_checker(DRONE.folder.parent / "workshop" / "domain.pddl")
    for module in ("features.curves", "features.maths", "readers.object_fluents"):
        assert f"---- {module} ----" not in plain
    assert "---- features.curves ----" in DRONE.generated.read_text()


def test_the_monitor_moves_the_battery_on_and_an_observation_corrects_it():
    checker, problem, _ = DRONE.load()
    monitor = checker.Monitor(problem)
    assert monitor.observe(values={"(battery)": 100}) is None
    monitor.commit(monitor.request("0: (fly base mast) [15]"))
    assert monitor.advance(5) is None
    assert checker.fluent_values(monitor.status().world)["(battery)"] == 90
    rest = ["16: (inspect mast)", "17: (fly mast base) [15]"]
    assert monitor.lookahead(rest).valid
    monitor.observe(values={"(battery)": 50})
    assert monitor.lookahead(rest).failure.time == 22
    restored = checker.Monitor(problem)
    restored.restore(monitor.snapshot())
    restored.observe(values={"(battery)": 30})
    breach = restored.advance(12)
    assert (breach.property, breach.time) == ("Reserve", 10)
    assert not is_permit(restored.request("12: (unplug)"))
    assert checker.fluent_values(restored.status().world)["(battery)"] == 16


def test_a_request_is_refused_for_the_event_that_it_would_set_off(build):
    domain = f"(define (domain d) {BASE} (:action press :effect (on)) {bell('(on)')})"
    checker = build(domain, "property Quiet:\n    always not rang()\n")
    monitor = checker.Monitor(
        checker.parse_problem("(define (problem p) (:goal (and)))")
    )
    assert monitor.request("1: (press)").property == "Quiet"
    assert is_permit(monitor.request("1: (wait)"))


@pytest.mark.parametrize("plan", ["found.plan", "hasty.plan"])
def test_a_trace_is_audited_and_drawn(tmp_path, plan):
    checker, problem, _ = DRONE.load()
    trace = tmp_path / "trace"
    checker.check(problem, checker.load_plan(DRONE.folder / plan), trace=trace)
    assert audit_trace(DRONE.domain, DRONE.problem, trace, DRONE.spec).confirmed
    assert "L" in render_report(trace).split('<path d="M')[1].split('"')[0]


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ('yield "battery", (), -2', 'yield "battery", (), -1'),
        ("world.battery[()] >= 90", "world.battery[()] >= 91"),
        ("world.battery[()] >= 90", "world.battery[()] >= 89"),
    ],
)
def test_the_audit_catches_a_faulty_checker(write, tmp_path, right, wrong):
    code, trace = DRONE.generated.read_text(), tmp_path / "trace"
    assert right in code
    faulty = write("faulty.py", code.replace(right, wrong))
    run([sys.executable, faulty, DRONE.problem, DRONE.plan, "--trace", trace])
    assert not audit_trace(DRONE.domain, DRONE.problem, trace, DRONE.spec).confirmed


def test_a_flight_drains_the_battery_while_its_start_is_under_way_and_until_its_real_end():
    checker, problem, _ = DRONE.load()
    monitor = checker.Monitor(problem, duration_tolerance="unlimited")
    with monitor.doing("0: (fly base mast) [15]"):
        monitor.advance(4)
    monitor.commit(monitor.request_end(1, 10))
    monitor.advance(30)
    assert checker.fluent_values(monitor.status().world)["(battery)"] == 30
