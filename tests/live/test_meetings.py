"""Where two parts of the monitor meet: stages, aborts, real durations and recovery."""

import json

import pytest

from tests.live.test_real_time import CELLAR, do
from tests.support.examples import is_permit

YARD = """(:requirements :adl :typing :fluents :durative-actions :duration-inequalities)
  (:types hand) (:constants a b c d - hand)
  (:predicates (mains) (lamp) (leak) (done) (manned ?h - hand)) (:functions (fuel) (used))
  (:durative-action fly :parameters (?h - hand) :duration (<= ?duration 20)
    :condition (at start (>= (fuel) ?duration))
    :effect (and (at start (decrease (fuel) ?duration)) (at start (increase (used) ?duration))))
  (:durative-action heat :duration (<= ?duration 20) :condition (over all (>= (fuel) 0)))
  (:durative-action read :duration (= ?duration 5) :condition (over all (or (mains) (lamp))))
  (:durative-action sign :duration (= ?duration 5) :condition (at end (lamp)))
  (:durative-action ship :duration (= ?duration 5) :effect (when (over all (mains)) (at end (done))))
  (:durative-action shine :duration (= ?duration 20) :effect (at start (lamp)))
  (:durative-action man :parameters (?h - hand) :duration (= ?duration 5) :effect (at start (manned ?h)))
  (:durative-action guard :duration (<= ?duration 20) :condition (over all (or (lamp) (>= (fuel) 12))))
  (:durative-action bake :duration (= ?duration 5) :effect (when (over all (or (mains) (lamp))) (at end (done))))
  (:durative-action relieve :duration (= ?duration 20) :effect (at start (not (manned a))))
  (:action cut :effect (not (mains))) (:action seal :effect (not (leak))) (:action hum)
  (:action draw :effect (decrease (fuel) 8)) (:action fill :effect (increase (fuel) 50))"""
STOCK = "(:init (mains) (= (fuel) 20) (= (used) 0))"


@pytest.fixture
def yard(live):
    def yard(rule=None, goal=""):
        spec = rule and f"property P:\n    {rule}"
        return live(YARD, f"{STOCK} {goal}", spec, duration_tolerance="unlimited")

    return yard


def begin(monitor, outcome):
    assert is_permit(outcome), outcome
    monitor.begin(outcome)
    return outcome


def test_two_late_ends_cannot_spend_the_same_reserve(yard):
    monitor = yard()
    do(monitor, "0: (fly a) [5]", "0.5: (fly b) [5]")
    first = begin(monitor, monitor.request_end(1, 11))
    assert monitor.request_end(2, 11).kind == "precondition"
    monitor.abort(first)
    do(monitor, (2, 11))


def test_a_recovery_start_spoils_no_mend_that_is_under_way(yard):
    monitor = yard("always not leak() and not lamp()")
    monitor.observe(["(leak)"], time=1)
    begin(monitor, monitor.request("2: (seal)", recovery=True))
    assert monitor.request("3: (shine) [20]", recovery=True).property == "P"
    assert is_permit(monitor.request("3: (man a) [5]", recovery=True))


def test_no_step_counts_on_an_end_that_has_only_begun(yard):
    monitor = yard()
    do(monitor, "0: (read) [5]")
    end = begin(monitor, monitor.request_end(1, 5))
    assert monitor.request("5: (cut)").kind == "invariant"
    monitor.commit(end)
    do(monitor, "5: (cut)")


def test_a_start_is_refused_if_a_correction_would_leave_it_no_abort(yard):
    monitor = yard("always fuel() > 0 or lamp()")
    do(monitor, "0: (fly a) [5]")
    end = begin(monitor, monitor.request_end(1, 4))
    assert monitor.request("4: (shine) [20]").kind == "undefined"
    monitor.commit(end)
    do(monitor, "4: (shine) [20]")


def test_a_start_is_refused_if_another_abort_would_leave_it_none(yard):
    monitor = yard("never done() until all(manned(h) for h in hand)")
    do(monitor, "0: (man a) [5]", "0: (man b) [5]")
    third = begin(monitor, monitor.request("1: (man c) [5]"))
    assert monitor.request("2: (man d) [5]").kind == "undefined"
    monitor.commit(third)
    do(monitor, "2: (man d) [5]")


def test_an_abort_looks_back_at_a_step_that_has_since_ended(yard):
    monitor = yard()
    do(monitor, "0: (read) [5]")
    shine = begin(monitor, monitor.request("1: (shine) [20]"))
    assert monitor.observe(remove=["(mains)"], time=2) is None
    assert (monitor.ended(1, 5), monitor.advance(6)) == (None, None)
    assert monitor.abort(shine).kind == "invariant"


@pytest.mark.parametrize(("how", "kind"), [("abort", "mutex"), ("commit", None)])
def test_an_abort_is_a_breach_if_a_reported_end_read_the_start(how, kind, yard):
    monitor = yard()
    do(monitor, "0: (sign) [5]")
    shine = begin(monitor, monitor.request("1: (shine) [20]"))
    assert monitor.ended(1, 5) is None
    assert getattr(getattr(monitor, how)(shine), "kind", None) == kind


def test_a_correction_looks_back_at_a_step_whose_end_was_aborted(yard):
    monitor = yard()
    do(monitor, "0: (fly a) [10]", "1: (heat) [12]")
    end = begin(monitor, monitor.request_end(2, 2))
    do(monitor, "3: (draw)", "4: (fill)")
    assert (monitor.abort(end), monitor.ended(2, 13)) == (None, None)
    assert monitor.ended(1, 15).kind == "invariant"


@pytest.mark.parametrize(
    ("limit", "passes"), [("2 * count(hand)", False), ("13 - count(hand)", True)]
)
def test_a_start_is_judged_again_among_the_objects_of_its_time(limit, passes, yard):
    monitor = yard(f"before fly:\n        require duration <= {limit}")
    do(monitor, "0: (fly a) [5]")
    monitor.observe(objects={"e": "hand"}, time=8)
    monitor.restore(json.loads(json.dumps(monitor.snapshot())))
    assert (monitor.ended(1, 9) is None, monitor.status().world.used) == (
        passes,
        {(): 9},
    )


def test_an_end_that_has_begun_lasts_until_the_time_that_is_reported(live):
    monitor = live(YARD, STOCK)
    do(monitor, "0: (read) [5]")
    begin(monitor, monitor.request_end(1, 5))
    assert monitor.ended(1, 500).kind == "duration"


def test_an_abort_brings_back_no_value_that_was_seen_to_be_wrong(live):
    monitor = live(
        """(:requirements :typing :object-fluents :durative-actions)
        (:types place) (:constants dock yard - place) (:functions (loc) - place)
        (:durative-action go :duration (= ?duration 5) :effect (at start (assign (loc) yard)))""",
        "(:init (= (loc) dock))",
    )
    go = begin(monitor, monitor.request("0: (go) [5]"))
    monitor.observe(remove=["(loc dock)"], time=1)
    monitor.abort(go)
    assert "(loc)" not in monitor.to_problem()


def test_an_atom_is_not_shared_like_the_fluent_of_its_name(live):
    monitor = live(
        """(:requirements :fluents) (:predicates (lit)) (:functions (lit))
        (:action on :effect (lit)) (:action off :effect (not (lit)))""",
        "(:init (= (lit) 0))",
    )
    begin(monitor, monitor.request("(on)"))
    assert monitor.request("(off)").kind == "mutex"


def test_a_lookahead_that_joins_an_instant_sees_what_a_step_has_lost_in_it(yard):
    monitor = yard(goal="(:goal (done))")
    do(monitor, "0: (ship) [5]", "1: (cut)")
    assert monitor.lookahead(["1: (hum)"]).failure.kind == "goal"


@pytest.mark.parametrize(
    ("rule", "steps"), [("always mains() or lamp()", []), (None, ["0: (read) [5]"])]
)
def test_a_lookahead_that_joins_an_instant_has_to_mend_it(rule, steps, live):
    spec = rule and f"property P:\n    {rule}"
    monitor = live(YARD, "(:init (mains) (at 1 (not (mains))))", spec)
    do(monitor, *steps)
    assert monitor.advance(1)
    assert not monitor.lookahead(["1: (hum)"]).valid
    assert monitor.lookahead(["1: (shine) [20]"]).valid


def test_an_end_waits_for_a_start_that_decides_which_effects_it_has(yard):
    monitor = yard()
    do(monitor, "0: (bake) [5]")
    shine = begin(monitor, monitor.request("1: (shine) [20]"))
    do(monitor, "2: (cut)")
    assert "over all" in monitor.request_end(1, 5).message
    assert monitor.ended(1, 5) is None
    assert monitor.abort(shine).kind == "mutex"


def test_no_correction_follows_a_state_whose_start_was_aborted(yard):
    monitor = yard("always fuel() >= 5 or not any(manned(h) for h in hand)")
    monitor.observe(["(manned a)"])
    do(monitor, "0: (fly a) [5]")
    relieve = begin(monitor, monitor.request("1: (relieve) [20]"))
    do(monitor, "2: (draw)", "3: (fill)")
    assert monitor.abort(relieve) is None
    assert monitor.request_end(1, 9).kind == "duration"


def test_no_abort_is_clean_once_a_condition_that_read_it_is_corrected(yard):
    monitor = yard()
    do(monitor, "0: (guard) [4]")
    shine = begin(monitor, monitor.request("1: (shine) [20]"))
    do(monitor, "2: (fly a) [5]", (1, 4))
    assert monitor.ended(3, 12) is None
    assert monitor.abort(shine).kind == "undefined"


def test_a_correction_does_not_spare_a_step_that_was_due_and_ran_on(yard):
    monitor = yard()
    do(monitor, "0: (guard) [1]", "1: (fly a) [2]", (1, 7))
    assert monitor.ended(2, 11).kind == "invariant"


def test_an_abort_does_not_spare_a_step_that_was_due_and_ran_on(yard):
    monitor = yard()
    do(monitor, "0: (read) [5]")
    shine = begin(monitor, monitor.request("1: (shine) [20]"))
    assert monitor.observe(remove=["(mains)"], time=5) is None
    assert monitor.observe(["(mains)"], time=6) is None
    assert monitor.abort(shine).kind == "invariant"


def test_no_step_relies_on_the_duration_of_a_late_step_that_is_ending(yard):
    monitor = yard()
    do(monitor, "0: (fly a) [5]")
    end = begin(monitor, monitor.request_end(1, 5))
    assert monitor.request("9: (fly b) [15]").kind == "duration"
    monitor.commit(end)
    do(monitor, "9: (fly b) [15]")


@pytest.mark.parametrize(("time", "passes"), [(7, True), (10, False)])
def test_a_begun_end_is_judged_again_at_its_own_real_duration(time, passes, live):
    monitor = live(
        """(:requirements :fluents :durative-actions :duration-inequalities) (:functions (fuel))
        (:durative-action fly :duration (<= ?duration 20) :effect (at start (decrease (fuel) ?duration)))
        (:durative-action land :duration (<= ?duration 20) :condition (at end (>= (fuel) 4))
          :effect (at start (decrease (fuel) ?duration)))""",
        "(:init (= (fuel) 20))",
    )
    do(monitor, "0: (fly) [5]", "0: (land) [2]")
    end = begin(monitor, monitor.request_end(2, 7))
    monitor.ended(1, time)
    monitor.commit(end)
    assert monitor.finish().valid == passes


def test_a_limit_that_an_end_sets_on_its_duration_holds_up_other_ends(live):
    monitor = live(
        """(:requirements :durative-actions :duration-inequalities) (:predicates (held))
        (:durative-action hold :duration (at end (<= ?duration 6)) :effect (at end (not (held))))
        (:durative-action fix :duration (<= ?duration 200) :condition (at end (held)))""",
        "(:init (held))",
    )
    do(monitor, "0: (hold) [2]", "0: (fix) [3]")
    assert is_permit(monitor.request_end(2, 5))
    assert monitor.request_end(2, 100).kind == "duration"


def test_a_number_that_is_none_names_no_step(yard):
    with pytest.raises(Exception, match=r"step \[1\] is not running"):
        yard().ended([1], 5)


def test_no_end_relies_on_an_over_all_condition_that_an_overdue_end_breaks(live):
    monitor = live(CELLAR)
    do(monitor, "0: (burn) [8]", "7: (mend a) [5]")
    assert "overdue" in monitor.request_end(2, 12).message


@pytest.mark.parametrize(("time", "kind"), [(7, None), (10, "invariant")])
def test_an_end_is_judged_on_how_long_a_late_step_has_lasted(time, kind, yard):
    monitor = yard()
    do(monitor, "0: (fly a) [5]", "1: (guard) [6]")
    assert getattr(monitor.request_end(2, time), "kind", None) == kind


def test_no_step_is_permitted_while_one_under_way_is_bound_to_break_a_condition(yard):
    monitor = yard()
    monitor.observe(["(lamp)"])
    do(monitor, "0: (read) [5]")
    begin(monitor, monitor.request("1: (cut)"))
    assert monitor.observe(remove=["(lamp)"]) is None
    assert monitor.request("2: (hum)").kind == "invariant"


def test_what_was_observed_at_the_instant_of_an_aborted_end_counts(yard):
    monitor = yard()
    do(monitor, "0: (read) [5]")
    end = begin(monitor, monitor.request_end(1, 2))
    assert monitor.observe(remove=["(mains)"]) is monitor.observe(["(mains)"]) is None
    assert monitor.abort(end).kind == "invariant"


def test_a_sum_that_an_undo_has_left_without_a_value_is_a_breach(live):
    monitor = live("""(:requirements :fluents :durative-actions) (:functions (count))
        (:durative-action open :duration (= ?duration 5) :effect (at start (assign (count) 0)))
        (:action tick :effect (increase (count) 1))""")
    do(monitor, "0: (open) [5]")
    tick = begin(monitor, monitor.request("1: (tick)"))
    assert monitor.cancel(1, undo=True) is None
    assert monitor.commit(tick).kind == "undefined"


@pytest.mark.parametrize("how", ["advance", "observe", "undo"])
@pytest.mark.parametrize(("step", "kind"), [("press", "dynamics"), ("wait", None)])
def test_to_take_back_a_start_is_a_breach_if_events_went_by_it(step, kind, how, build):
    checker = build(
        """(define (domain d) (:requirements :durative-actions :time :adl) (:predicates (down) (rung) (idle))
        (:durative-action press :duration (= ?duration 5) :effect (at start (down)))
        (:durative-action wait :duration (= ?duration 5) :effect (at start (idle)))
        (:event ring :precondition (and (down) (not (rung))) :effect (rung)))"""
    )
    monitor = checker.Monitor(
        checker.parse_problem("(define (problem p) (:goal (and)))")
    )
    start = begin(monitor, monitor.request(f"0: ({step}) [5]"))
    if how == "undo":
        monitor.cancel(1, undo=True)
    else:
        monitor.advance(1) if how == "advance" else monitor.observe()
        monitor.abort(start)
    assert getattr(monitor.finish().failure, "kind", None) == kind


def test_a_second_correction_goes_by_the_first(live):
    monitor = live(
        """(:requirements :fluents :durative-actions :duration-inequalities) (:functions (fuel))
        (:durative-action heat :duration (<= ?duration 9) :effect (at start (decrease (fuel) ?duration)))
        (:durative-action drive :duration (<= ?duration 9) :condition (at start (>= (fuel) ?duration)))""",
        "(:init (= (fuel) 10))",
    )
    do(monitor, "0: (heat) [5]", "1: (drive) [2]", (2, 5.5))
    assert monitor.request_end(1, 6).kind == "precondition"


TWO_PARTS = """(:metric minimize (is-violated calm)) (:constraints
  (preference calm (and (always (not (leak))) (always (and (not (lamp)) (> (fuel) 12))))))"""


@pytest.mark.parametrize(("seen", "value"), [([], 0), (["(leak)"], 1)])
def test_an_abort_gives_back_only_its_own_part_of_a_preference(seen, value, live):
    monitor = live(
        YARD.replace(":adl", ":adl :preferences :constraints"), STOCK + TWO_PARTS
    )
    shine = begin(monitor, monitor.request("0: (shine) [20]"))
    monitor.observe(seen, time=1)
    monitor.observe(remove=seen, time=2)
    monitor.abort(shine)
    assert monitor.finish().value == value


def test_no_correction_passes_that_loses_a_part_of_a_preference(live):
    monitor = live(
        YARD.replace(":adl", ":adl :preferences :constraints"), STOCK + TWO_PARTS
    )
    do(monitor, "0: (fly a) [5]", "1: (fill)")
    assert monitor.request_end(1, 9).kind == "duration"


def test_a_lost_preference_excuses_an_undefined_part_only_in_a_plan(live, judge):
    domain = YARD.replace(":adl", ":adl :preferences :constraints")
    problem = f"""{STOCK} (:constraints
      (preference calm (and (always (not (lamp))) (always (> (/ 1 (- (fuel) 12)) 0)))))"""
    assert judge(domain, problem, "0: (shine) [20]\n1: (draw)").valid
    monitor = live(domain, problem)
    begin(monitor, monitor.request("0: (shine) [20]"))
    assert monitor.request("1: (draw)").kind == "undefined"
