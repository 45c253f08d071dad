"""A durative step from the `begin` of its start to its end, its abort or its undoing."""

import json

import pytest

from tests.live.test_overlaps import begun
from tests.live.test_real_time import CELLAR, TORCH, do
from tests.support.examples import is_permit

PORT = """(:requirements :durative-actions :fluents :adl :object-fluents :duration-inequalities)
  (:constants a b c) (:predicates (moored ?f) (across ?f) (calm) (flag))
  (:functions (fuel) - number (pilot) - object)
  (:action hoot :effect (decrease (fuel) 1)) (:action halve :effect (scale-down (fuel) 2))
  (:action swap :parameters (?f) :effect (assign (pilot) ?f))
  (:durative-action cross :parameters (?f) :duration (= ?duration 5)
    :condition (and (at start (moored ?f)) (over all (calm)) (at end (not (across ?f))))
    :effect (and (at start (not (moored ?f))) (at start (flag)) (at start (decrease (fuel) 10))
                 (at start (assign (pilot) ?f)) (at end (across ?f))))"""
BAY = "(:init (moored a) (moored b) (calm) (= (fuel) 100) (= (pilot) c))"


def test_a_start_counts_from_its_begin(live):
    monitor = live(CELLAR)
    start = begun(monitor, "0: (burn) [8]")
    status = monitor.status()
    assert (bool(status.world.light), status.steps, list(monitor.running)) == (
        True,
        0,
        [1],
    )
    assert monitor.advance(1000).kind == "duration"
    monitor.commit(start)
    assert "overdue" in monitor.request("1000: (mend a) [5]").message


def test_an_invariant_is_watched_while_the_start_is_under_way(live):
    monitor = live(CELLAR, "(:init (light) (at 3 (not (light))) (at 4 (light)))")
    with monitor.doing("0: (mend a) [5]"):
        assert monitor.advance(4.5).kind == "invariant"
    do(monitor, (1, 5))
    assert monitor.finish().failure.kind == "invariant"


def test_no_step_may_need_a_start_that_could_be_aborted(live):
    domain = f"{CELLAR} (:action finish :effect (done a))"
    monitor = live(domain, "", "property Lit:\n    always light() or not done(a)")
    start = begun(monitor, "0: (burn) [8]")
    assert monitor.request("1: (finish)").property == "Lit"
    monitor.commit(start)
    assert is_permit(monitor.request("1: (finish)"))


@pytest.mark.parametrize(("how", "kind"), [("commit", None), ("abort", "invariant")])
def test_an_end_that_has_begun_stops_the_step_unless_it_is_aborted(how, kind, live):
    monitor = live(PORT, BAY, duration_tolerance="unlimited")
    do(monitor, "0: (cross a) [5]")
    monitor.begin(end := monitor.request_end(1, 5))
    assert (monitor.running, monitor.observe(remove=["(calm)"], time=6)) == ({}, None)
    monitor.observe(["(calm)"], time=7)
    breach = getattr(monitor, how)(end)
    assert (breach and breach.kind, len(monitor.running)) == (kind, how == "abort")


def test_an_aborted_end_corrects_nothing(live):
    monitor = live(TORCH, "(:init (= (gas) 10))")
    do(monitor, "0: (burn) [4]")
    monitor.begin(end := monitor.request_end(1, 1))
    monitor.abort(end)
    assert (monitor.status().world.gas, monitor.advance(4)) == ({(): 6}, None)
    monitor.begin(end := monitor.request_end(1, 4))
    assert monitor.commit(end) is None


def test_an_end_that_has_happened_counts_whatever_it_breaks(live):
    spec = """var fines: int = 0
property Late:
    after cross:
        require duration < 6
        fines += 1"""
    monitor = live(PORT, BAY, spec)
    do(monitor, "0: (cross a) [5]")
    monitor.observe(["(across a)"])
    assert monitor.ended(1, 60).kind == "duration"
    assert (monitor.running, monitor.status().vars) == ({}, {"fines": 1})
    assert is_permit(monitor.request("61: (cross b) [5]"))
    assert monitor.finish().failure.kind == "duration"


def test_an_end_that_has_happened_corrects_a_start_that_would_be_refused(live):
    monitor = live(TORCH, "(:init (= (gas) 10))")
    do(monitor, "0: (burn) [2]")
    assert monitor.ended(1, 90).kind == "precondition"
    assert monitor.status().world.gas == {(): -80}


def test_a_start_that_cannot_be_worked_out_again_keeps_its_effects(live):
    spec = """sensor spare(): int
var burns: int = 0
property P:
    before burn:
        if duration > 3 and spare() > 0:
            burns += 1
        burns += 1"""
    monitor = live(TORCH, "(:init (= (gas) 10))", spec)
    do(monitor, "0: (burn) [2]")
    assert monitor.ended(1, 4).kind == "sensor"
    assert (monitor.status().world.gas, monitor.status().vars) == (
        {(): 8},
        {"burns": 1},
    )


def test_late_reports_count_from_the_present(live):
    monitor = live(PORT, BAY, duration_tolerance=0.5)
    do(monitor, "0: (cross a) [5]")
    monitor.advance(9)
    assert (monitor.ended(1, 5), monitor.advance(8), monitor.time) == (None, None, 9)
    monitor.observe(remove=["(calm)"], time=8.999)
    assert monitor.request("10: (cross b) [5]").kind == "invariant"


@pytest.mark.parametrize(
    ("later", "fuel", "pilot"),
    [
        ([], 100, "c"),
        (["1: (hoot)", "2: (swap b)"], 99, "b"),
        (["1: (halve)", "2: (hoot)"], 49, "c"),
        ([{"(fuel)": 70, "(pilot)": "b"}, "2: (hoot)"], 69, "b"),
    ],
)
def test_an_undo_spares_what_came_after_the_start(later, fuel, pilot, live):
    spec = (
        "var trips: int = 0\nproperty P:\n    before cross:\n        trips = trips + 1"
    )
    monitor = live(PORT, BAY, spec)
    do(monitor, "0: (cross a) [5]")
    for each in later:
        do(monitor, each) if isinstance(each, str) else monitor.observe(values=each)
    monitor.restore(monitor.snapshot())
    assert monitor.cancel(1, undo=True) is None
    status = monitor.status()
    assert (status.world.fuel, status.world.pilot) == ({(): fuel}, {pilot})
    assert (status.world.moored, status.vars) == ({"a", "b"}, {"trips": 0})


@pytest.mark.parametrize("order", [(1, 2), (2, 1)])
def test_two_starts_can_be_undone_in_either_order(order, live):
    monitor = live(PORT, BAY)
    do(monitor, "0: (cross a) [5]", "1: (cross b) [5]")
    monitor.cancel(order[0], undo=True)
    assert monitor.status().world.flag
    monitor.cancel(order[1], undo=True)
    world = monitor.status().world
    assert (bool(world.flag), world.fuel, world.pilot) == (False, {(): 100}, {"c"})


def test_rules_forget_a_start_that_is_taken_back(live):
    spec = """property Order:
    never done(a) until light()
property Quick:
    whenever light() eventually done(b) within 3"""
    monitor = live(f"{CELLAR} (:action finish :effect (done a))", "", spec)
    start = begun(monitor, "0: (burn) [8]")
    monitor.advance(1)
    monitor.abort(start)
    assert monitor.advance(10) is None
    assert monitor.request("10: (finish)").property == "Order"


def test_a_rule_is_judged_again_in_the_state_after_a_later_step(live):
    domain = f"{TORCH} (:action tap :effect (decrease (gas) 5)) (:action fill :effect (increase (gas) 50))"
    monitor = live(
        domain, "(:init (= (gas) 10))", "property Reserve:\n    always gas() >= 2"
    )
    do(monitor, "0: (burn) [2]", "1: (tap)", "1.5: (fill)")
    assert monitor.request_end(1, 3.5).property == "Reserve"
    do(monitor, (1, 3))
    assert monitor.finish().world.gas == {(): 52}


def test_an_end_is_refused_if_a_later_step_would_have_done_otherwise(live):
    domain = (
        TORCH.replace("(gas))", "(gas) (noted))", 1)
        + " (:action note :effect (assign (noted) (gas)))"
    )
    monitor = live(domain, "(:init (= (gas) 10))")
    do(monitor, "0: (burn) [2]", "1: (note)")
    assert "cannot be corrected" in monitor.request_end(1, 3).message


def test_the_state_does_not_grow_while_a_step_that_read_its_duration_runs(build):
    domain = (
        TORCH.replace("(gas))", "(gas) (heat))", 1)
        + " (:action fan :effect (increase (heat) 1))"
    )
    checker = build(
        f"(define (domain d) {domain})", "property P:\n    always gas() + heat() > 0"
    )
    text = "(define (problem p) (:init (= (gas) 100) (= (heat) 0)) (:goal (and)))"
    monitor, sizes = checker.Monitor(checker.parse_problem(text)), []
    do(monitor, "0: (burn) [99]")
    for time in range(10, 90):
        monitor.observe(values={"(heat)": time}, time=time)
        sizes.append(len(json.dumps(monitor.snapshot())))
    assert sizes[-1] == sizes[0]


def test_rates_of_a_start_that_is_aborted_later_must_be_observed(build):
    checker = build(
        """(define (domain d) (:requirements :durative-actions :continuous-effects :fluents)
        (:functions (charge)) (:action go :precondition (> (charge) 5))
        (:durative-action fill :duration (= ?duration 20) :effect (increase (charge) (* #t 1))))"""
    )
    text = "(define (problem p) (:init (= (charge) 0)) (:goal (and)))"
    monitor = checker.Monitor(checker.parse_problem(text))
    start = begun(monitor, "0: (fill) [20]")
    monitor.advance(10)
    assert monitor.abort(start).kind == monitor.request("10: (go)").kind == "dynamics"
    monitor.restore(monitor.snapshot())
    monitor.observe(values={"(charge)": 6})
    assert is_permit(monitor.request("11: (go)"))


LAMPS = """(:requirements :durative-actions :timed-initial-literals :adl)
  (:constants a b c d) (:predicates (lit ?x) (asked) (done) (read))
  (:action ask :effect (asked)) (:action hush :effect (not (asked))) (:action work :effect (done))
  (:durative-action light :parameters (?x) :duration (= ?duration 9) :effect (at start (lit ?x)))
  (:durative-action shade :duration (= ?duration 9) :effect (at start (not (lit a))))
  (:durative-action study :duration (= ?duration 5) :effect (when (over all (lit a)) (at end (read))))"""
ANY_LIT = "any(lit(x) for x in object)"


def test_a_rule_owes_nothing_to_two_starts_that_are_both_aborted(live):
    monitor = live(LAMPS, "", f"property P:\n    never done() until {ANY_LIT}")
    first, second = begun(monitor, "0: (light a) [9]"), begun(
        monitor, "1: (light b) [9]"
    )
    monitor.advance(2)
    monitor.abort(first)
    assert monitor.request("3: (work)").property == "P"
    monitor.commit(second)
    assert is_permit(monitor.request("3: (work)"))


@pytest.mark.parametrize(("lamps", "kind"), [("ab", "property"), ("abcd", "undefined")])
def test_starts_that_are_all_undone_meet_no_rule(lamps, kind, live):
    monitor = live(LAMPS, "", f"property P:\n    whenever asked() eventually {ANY_LIT}")
    do(monitor, *(f"{at}: (light {x}) [9]" for at, x in enumerate(lamps)))
    do(monitor, "5: (ask)", "6: (hush)")
    for number in list(monitor.running):
        monitor.cancel(number, undo=True)
    assert monitor.finish().failure.kind == kind


def test_two_undos_leave_no_obligation(live):
    monitor = live(LAMPS, "", "property P:\n    whenever lit(a) eventually lit(b)")
    do(monitor, "0: (light a) [9]", "1: (light b) [9]")
    assert [monitor.cancel(number, undo=True) for number in (1, 2)] == [None, None]
    assert monitor.finish().valid


def test_an_abort_shows_a_breach_that_its_start_had_hidden(live):
    schedule = "(:init (lit b) (at 1 (not (lit b))) (at 2 (lit b)))"
    monitor = live(LAMPS, schedule, f"property P:\n    always {ANY_LIT}")
    start = begun(monitor, "0: (light a) [9]")
    assert monitor.advance(3) is None
    assert monitor.abort(start).property == monitor.finish().failure.property == "P"


def test_an_aborted_start_spoils_no_condition_over_all(live):
    monitor = live(LAMPS, "(:init (lit a)) (:goal (read))")
    do(monitor, "0: (study) [5]")
    start = begun(monitor, "1: (shade) [9]")
    monitor.advance(2)
    monitor.abort(start)
    do(monitor, (1, 5))
    assert monitor.finish().valid


USES = f"""{TORCH} (:action use :precondition (>= (gas) 5)) (:action fill :effect (increase (gas) 50))
  (:durative-action lend :duration (= ?duration 9) :effect (at start (increase (gas) 5)))
  (:durative-action hog :duration (= ?duration 9) :effect (at start (decrease (gas) 9)))"""
RESERVE = "property Reserve:\n    always gas() >= 0 or time > 99"


def test_the_state_after_an_undo_is_judged_again_and_an_aborted_one_is_not(live):
    monitor = live(USES, "(:init (= (gas) 10))", RESERVE)
    do(monitor, "0: (lend) [9]", "0.5: (burn) [2]")
    monitor.abort(begun(monitor, "1: (hog) [9]"))
    monitor.cancel(1, undo=True)
    do(monitor, "1.5: (fill)")
    size = len(json.dumps(monitor.snapshot()))
    for time in (1.6, 1.7, 1.8):
        monitor.advance(time)
    assert len(json.dumps(monitor.snapshot())) <= size
    assert monitor.request_end(2, 12).property == "Reserve"
    assert is_permit(monitor.request_end(2, 9))


def test_what_a_late_step_has_used_is_not_there_for_another(live):
    monitor = live(USES, "(:init (= (gas) 15))", duration_tolerance="50%")
    do(monitor, "0: (burn) [10]")
    assert is_permit(monitor.request("9: (use)"))
    assert "overdue" in monitor.request("14: (use)").message
    monitor.advance(14)
    assert "(= (gas) 1)" in monitor.to_problem()


@pytest.mark.parametrize(
    ("rule", "is_valid"),
    [("always fuel() > 0", False), ("eventually fuel() <= 0", True)],
)
def test_the_state_that_a_motion_reaches_counts_before_an_end(rule, is_valid, build):
    checker = build(
        """(define (domain d) (:requirements :durative-actions :continuous-effects :fluents)
        (:functions (fuel)) (:durative-action fly :duration (= ?duration 5)
          :effect (and (decrease (fuel) (* #t 1)) (at end (assign (fuel) 5)))))""",
        f"property P:\n    {rule}",
    )
    text = "(define (problem p) (:init (= (fuel) 5)) (:goal (and)))"
    monitor = checker.Monitor(checker.parse_problem(text))
    do(monitor, "0: (fly) [5]")
    assert is_permit(monitor.request_end(1, 5)) == is_valid
    monitor.ended(1, 5)
    assert monitor.finish().valid == is_valid


def test_a_new_object_hides_no_failed_correction(live):
    lift = "(:action lift :precondition (and (forall (?c) (tied ?c)) (>= (gas) 5)))"
    monitor = live(f"{TORCH} (:predicates (tied ?c)) {lift}", "(:init (= (gas) 10))")
    do(monitor, "0: (burn) [2]", "1: (lift)")
    monitor.observe(["(tied box)"], objects={"box": "object"})
    assert not is_permit(monitor.request_end(1, 8))


@pytest.mark.parametrize("is_undone_first", [True, False])
def test_an_undo_and_a_real_duration_give_no_credit_between_them(is_undone_first, live):
    monitor = live(
        USES, "(:init (= (gas) 10))", "property P:\n    eventually gas() <= 8"
    )
    do(monitor, "0: (lend) [9]", "1: (burn) [2]")
    monitor.advance(1.5)
    calls = [lambda: monitor.ended(2, 2), lambda: monitor.cancel(1, undo=True)]
    for call in calls[::-1] if is_undone_first else calls:
        call()
    assert not monitor.finish().valid


def test_a_reported_end_interferes_with_a_step_under_way(live):
    monitor = live(CELLAR)
    do(monitor, "0: (burn) [8]")
    with monitor.doing("8: (look)"):
        assert monitor.ended(1, 8).kind == "mutex"


def test_aborted_starts_leave_nothing_in_the_state(live):
    monitor, sizes = live(USES, "(:init (= (gas) 99))", RESERVE), []
    do(monitor, "0: (burn) [50]")
    for time in range(20, 29):
        start = begun(monitor, f"{time}: (hog) [9]")
        monitor.advance(time + 1)
        monitor.abort(start)
        sizes.append(len(json.dumps(monitor.snapshot() | {"issued": 0})))
    assert sizes[0] == sizes[-1]


def test_an_end_relies_on_no_other_while_a_step_is_under_way(live):
    monitor = live(
        CELLAR, "(:init (light))", "property P:\n    always done(a) == done(b)"
    )
    do(monitor, "0: (mend a) [5]")
    second = begun(monitor, "0: (mend b) [5]")
    assert monitor.request_end(1, 5).property == "P"
    monitor.commit(second)
    assert is_permit(monitor.request_end(1, 5))


def test_no_rule_is_left_to_rest_on_what_a_late_step_announced(live):
    domain = f"{TORCH} (:action tap :effect (decrease (gas) 3))"
    monitor = live(
        domain, "(:init (= (gas) 10))", RESERVE, duration_tolerance="unlimited"
    )
    do(monitor, "0: (burn) [2]")
    assert [monitor.request(f"{at}: (tap)").kind for at in (6, 20)] == ["duration"] * 2


def test_an_end_that_is_reported_before_its_start_is_a_breach_and_lasted_no_time(live):
    monitor = live(TORCH, "(:init (= (gas) 10))")
    do(monitor, "2: (burn) [2]")
    assert "before it started" in monitor.ended(1, 1).message
    assert monitor.status().world.gas == {(): 10}


@pytest.fixture
def pump(build):
    checker = build(
        """(define (domain d) (:requirements :time :durative-actions :continuous-effects :adl :fluents
        :duration-inequalities) (:predicates (leaked)) (:functions (level) (flow))
        (:event leak :precondition (and (> (level) 20) (not (leaked))) :effect (and (leaked) (decrease (level) 1)))
        (:durative-action lend :duration (= ?duration 9) :effect (at start (increase (level) 50)))
        (:durative-action pour :duration (<= ?duration 9) :effect (increase (flow) (* #t (/ 10 ?duration)))))"""
    )
    text = "(define (problem p) (:init (= (level) 10) (= (flow) 0)) (:goal (and)))"
    return checker.Monitor(checker.parse_problem(text))


def test_an_undo_spares_only_what_an_event_added(pump):
    do(pump, "0: (lend) [9]")
    pump.advance(1)
    pump.cancel(1, undo=True)
    assert pump.status().world.level == {(): 9}


def test_rates_that_read_the_duration_cannot_be_corrected(pump):
    do(pump, "0: (pour) [5]")
    assert is_permit(pump.request_end(1, 5))
    assert "its rates went by" in pump.request_end(1, 8).message


def test_a_start_that_is_under_way_has_its_place_as_step(live):
    monitor = live(CELLAR, "", "property P:\n    always step == 1 or not light()")
    begun(monitor, "0: (burn) [8]")
    assert monitor.advance(1) is None


def test_rates_count_until_a_late_report_and_are_doubted_after_an_undo(pump):
    do(pump, "0: (pour) [5]", "0: (pour) [9]")
    pump.advance(8)
    assert pump.ended(1, 5).kind == "duration"
    assert pump.cancel(2, undo=True).kind == "dynamics"


def test_a_late_step_holds_up_only_what_its_duration_decides(live):
    domain = """(:requirements :durative-actions :fluents) (:predicates (light)) (:functions (wax))
      (:action look :precondition (light)) (:durative-action burn :duration (= ?duration 2)
        :effect (and (at start (light)) (at start (decrease (wax) ?duration))))"""
    monitor = live(domain, "(:init (= (wax) 9))", duration_tolerance=1)
    do(monitor, "0: (burn) [2]", "2.5: (look)", (1, 3))
    assert monitor.finish().world.wax == {(): 6}


def test_recovery_excuses_no_value_that_is_lost(pump):
    do(pump, "0: (pour) [5]")
    pump.advance(3)
    pump.cancel(1, undo=True)
    assert pump.request("3: (lend) [9]", recovery=True).kind == "dynamics"


def test_a_report_of_an_earlier_end_overrules_one_that_has_begun(live):
    monitor = live(CELLAR)
    do(monitor, "0: (burn) [8]")
    monitor.begin(monitor.request_end(1, 8))
    assert (monitor.ended(1, 1).kind, monitor.pending) == ("duration", [])


def test_an_undone_start_can_be_tried_again_at_once(live):
    monitor = live(PORT, BAY)
    do(monitor, "0: (cross a) [5]")
    monitor.cancel(1, undo=True)
    do(monitor, "0: (cross a) [5]")
    assert list(monitor.running) == [2]


@pytest.fixture
def mill(build):
    checker = build(
        """(define (domain d) (:requirements :time :durative-actions :continuous-effects :adl :fluents)
        (:predicates (fan) (hot) (spill)) (:functions (speed) (way))
        (:event heat :precondition (and (fan) (not (hot))) :effect (hot))
        (:durative-action blow :duration (= ?duration 9) :effect (at start (fan)))
        (:durative-action tune :duration (= ?duration 9) :effect (at start (assign (speed) 2)))
        (:durative-action move :duration (= ?duration 9) :effect (increase (way) (* #t (speed)))))""",
        "property P:\n    always fan() or not hot()\nproperty Dry:\n    always not spill()",
    )
    text = "(define (problem p) (:init (= (way) 0)) (:goal (and)))"
    return checker.Monitor(checker.parse_problem(text))


def test_a_start_must_be_safe_to_abort_after_its_own_events(mill):
    assert mill.request("0: (blow) [9]").property == "P"


def test_a_start_needs_the_values_that_its_rates_read(mill):
    assert mill.request("0: (move) [9]").kind == "undefined"
    tuning = begun(mill, "0: (tune) [9]")
    assert mill.request("1: (move) [9]").kind == "mutex"
    mill.commit(tuning)
    assert is_permit(mill.request("1: (move) [9]"))


def test_a_recovery_start_too_must_be_safe_to_abort_after_its_own_events(mill):
    mill.observe(["(spill)"])
    assert mill.request("0: (blow) [9]", recovery=True).property == "P"
    assert is_permit(mill.request("0: (tune) [9]", recovery=True))


def test_to_cancel_a_step_that_is_ending_aborts_its_end(live):
    monitor = live(PORT, BAY, duration_tolerance="unlimited")
    do(monitor, "0: (cross a) [5]")
    monitor.begin(monitor.request_end(1, 5))
    monitor.observe(remove=["(calm)"], time=6)
    monitor.observe(["(calm)"], time=7)
    assert monitor.cancel(1).kind == monitor.finish().failure.kind == "invariant"


def test_an_end_that_is_cut_short_still_interferes_with_its_instant(live):
    domain = """(:requirements :durative-actions :fluents) (:functions (level))
      (:durative-action fill :duration (= ?duration 1)
        :effect (and (at end (assign (level) 3)) (at end (increase (level) 1))))
      (:action dip :precondition (> (level) 0))"""
    monitor = live(domain, "(:init (= (level) 3))")
    monitor.commit(monitor.request("0: (fill) [1]"))
    assert monitor.ended(1, 1)
    assert monitor.request("1: (dip)").kind == "mutex"
