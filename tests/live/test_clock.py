import json
from fractions import Fraction
from types import SimpleNamespace

import pytest

from tests.live.test_real_time import CELLAR, TORCH, do
from tests.live.test_stages import BAY, PORT


@pytest.fixture
def time():
    return SimpleNamespace(now=0)


def test_doing_spans_a_step_and_the_next_may_follow_at_once(live, time):
    domain = """(:requirements :durative-actions :fluents) (:predicates (at ?p)) (:functions (far ?p))
      (:durative-action go :parameters (?a ?b) :duration (= ?duration (far ?b))
        :condition (at start (at ?a)) :effect (and (at start (not (at ?a))) (at end (at ?b))))"""
    problem = "(:objects a b) (:init (at a) (= (far a) 2) (= (far b) 5))"
    monitor, steps = live(domain, problem, clock=lambda: time.now), []
    for step in ("(go a b)", "99: (go b a)"):
        with monitor.doing(step) as permit:
            steps += monitor.running.values()
            time.now += permit.step.duration
    assert [step[2:] for step in steps] == [(0, 5), (Fraction("5.001"), 2)]
    assert monitor.finish().valid
    assert monitor.request("(go b a)").kind == "precondition"


def test_a_block_that_raises_cancels_its_step(live, time):
    monitor = live(PORT, BAY, clock=lambda: time.now)
    with pytest.raises(OSError, match="aground"), monitor.doing("(cross a)"):
        raise OSError("aground")
    world = monitor.status().world
    assert (monitor.running, world.moored, world.across) == ({}, {"b"}, set())


def test_a_duration_that_the_domain_leaves_open_is_needed(live, time):
    monitor = live(TORCH, "(:init (= (gas) 10))", clock=lambda: time.now)
    assert "needs a [duration]" in monitor.request("(burn)").message
    assert monitor.request("(burn) [3]").step.duration == 3


def test_a_permit_is_judged_again_when_it_begins(live, time):
    monitor = live(CELLAR, clock=lambda: time.now)
    do(monitor, "(burn)")
    time.now = 1
    permit, time.now = monitor.request("(mend a)"), 1000
    with pytest.raises(Exception, match=r"no longer holds.*overdue"):
        monitor.begin(permit)
    assert monitor.status().failure.kind == "duration"


def test_a_server_times_its_steps_and_shows_their_stages(build, time):
    checker = build(f"(define (domain d) {CELLAR})")
    problem = checker.parse_problem("(define (problem p) (:goal (and)))")
    server = checker.Server(checker.Monitor(problem, clock=lambda: time.now))

    def ask(op, **fields):
        return server.answer(json.dumps({"op": op, **fields}))

    time.now = 2
    assert ask("request", step="(burn)")["duration"] == 8
    ask("begin", permit=1)
    time.now = 3
    status = ask("status")
    shown = {"number": 1, "step": "(burn)", "stage": "starting", "permit": 1}
    assert (status["time"], status["open"]) == (
        3,
        [shown | {"start": 2, "duration": 8}],
    )
    assert "(at 7 (not (light)))" in ask("to_problem")["problem"]
    assert ask("lookahead", plan=["1: (mend a) [5]"], from_now=True)["ok"]
    assert not ask("lookahead", plan=["3: (mend a) [5]"], from_now=True)["ok"]
    assert ask("cancel", number=1, undo=True)["ok"]
    ask("commit", permit=ask("request", step="(burn)")["permit"])
    time.now = 11
    assert (ask("ended", number=2)["ok"], ask("finish")["ok"]) == (True, True)


@pytest.mark.parametrize(
    ("effect", "said"),
    [
        ("(at end (assign (level) (* ?duration (size))))", "(at 3 (= (level) 35))"),
        ("(when (at start (p)) (at end (not (p))))", "(at 3 (not (p)))"),
        ("(at end (increase (level) 1))", "changes (level) from the value"),
        ("(when (at end (p)) (at end (not (p))))", "may change before then"),
        ("(at end (assign (owner) x))", "step 1 (work) cannot be a timed literal"),
        ("(increase (level) (* #t 1))", "continuously"),
    ],
)
def test_a_coming_end_is_a_timed_literal_or_is_refused_by_name(effect, said, build):
    checker = build(
        f"""(define (domain d) (:requirements :durative-actions :adl :fluents :object-fluents :continuous-effects)
        (:constants x) (:predicates (p)) (:functions (level) (size) - number (owner) - object)
        (:durative-action work :duration (= ?duration 5) :effect {effect}))"""
    )
    text = "(define (problem p) (:init (p) (= (level) 0) (= (size) 7)) (:goal (and)))"
    monitor = checker.Monitor(checker.parse_problem(text))
    do(monitor, "0: (work) [5]")
    monitor.advance(2)
    try:
        assert said in monitor.to_problem()
    except checker.InputError as error:
        assert said in str(error)


def test_a_permit_for_an_end_is_judged_again_when_it_begins(live, time):
    monitor = live(CELLAR, clock=lambda: time.now)
    do(monitor, "(burn)")
    time.now = 8
    end, time.now = monitor.request_end(1), 50
    with pytest.raises(Exception, match="no longer holds"):
        monitor.begin(end)


def test_a_step_that_is_stamped_ahead_of_the_clock_does_not_fall_short(live, time):
    domain = f"{CELLAR} (:action strike :effect (light)) (:action wave :precondition (light) :effect (light))"
    monitor = live(domain, clock=lambda: time.now)
    do(monitor, "(strike)", "(wave)", "(wave)")
    with monitor.doing("(burn)") as permit:
        monitor.restore(monitor.snapshot())
        time.now = 8
    assert (permit.step.time, monitor.finish().valid) == (Fraction("0.003"), True)


def test_the_stamps_of_other_steps_make_no_end_late(live, time):
    monitor = live(
        f"{CELLAR} (:action wave :precondition (not (done a)) :effect (not (done a)))",
        clock=lambda: time.now,
    )
    with monitor.doing("(burn)"):
        time.now = 8
        do(monitor, "(wave)", "(wave)", "(wave)")
    assert monitor.finish().valid


WAVING = f"{CELLAR} (:action wave :precondition (not (done a)) :effect (not (done a)))"


@pytest.mark.parametrize(("schedule", "most"), [("", 101), ("(at 0.0105 (light))", 11)])
def test_stamps_run_neither_far_ahead_nor_past_a_literal(schedule, most, live, time):
    monitor = live(WAVING, f"(:init {schedule})", clock=lambda: time.now)
    do(monitor, *["(wave)"] * most)
    assert monitor.request("(wave)").kind == "mutex"


def test_a_later_stamp_is_tried_only_for_interference(live, time):
    spec = "property P:\n    before hum:\n        require time >= 1"
    monitor = live(WAVING, "", spec, clock=lambda: time.now, epsilon=1)
    do(monitor, "(wave)")
    assert monitor.request("(hum)").property == "P"


def test_a_clock_that_goes_back_after_a_question_opens_nothing(live, time):
    monitor = live(
        CELLAR, "(:init (light) (at 3 (not (light))))", clock=lambda: time.now
    )
    time.now = 10
    assert not monitor.status().world.light
    time.now = 1
    assert monitor.request("(look)").kind == "precondition"


@pytest.mark.parametrize(
    "report",
    [
        lambda monitor, _: monitor.ended(1, 5),
        lambda monitor, _: monitor.observe(["(done a)"], time=5),
        lambda monitor, end: monitor.commit(end),
    ],
)
def test_a_late_report_counts_from_the_clocks_time(report, live, time):
    spec = "property P:\n    eventually done(a) within 20"
    monitor = live(CELLAR, "(:init (light))", spec, clock=lambda: time.now)
    do(monitor, "(mend a)")
    time.now = 5
    end, time.now = monitor.request_end(1), 50
    assert report(monitor, end).property == "P"
    assert monitor.finish().failure.property == "P"


def test_a_late_end_has_the_duration_that_was_reported(live, time):
    monitor = live(WAVING, "(:init (light))", clock=lambda: time.now)
    do(monitor, "(wave)", "(wave)", "(wave)", "(mend b)")
    time.now = 50
    assert (monitor.ended(4, 5), monitor.finish().valid) == (None, True)


@pytest.mark.parametrize(
    "call",
    [
        lambda monitor: monitor.request_end(1, 8),
        lambda monitor: monitor.ended(1, 8),
        lambda monitor: monitor.advance(8),
        lambda monitor: monitor.observe(time=8),
    ],
)
def test_no_time_that_is_given_moves_the_present_past_the_clock(call, live, time):
    monitor = live(CELLAR, "(:init (at 5 (light)))", clock=lambda: time.now)
    do(monitor, "(burn)")
    monitor.observe(remove=["(light)"])
    time.now = 1
    call(monitor)
    assert (monitor.time, monitor.request("(look)").kind) == (1, "precondition")


def test_an_end_is_asked_for_at_the_clocks_time(live, time):
    monitor = live(CELLAR, clock=lambda: time.now)
    do(monitor, "(burn)")
    time.now = 50
    assert monitor.request_end(1, 8).kind == "duration"


def test_the_lead_of_an_end_brings_no_literal_forward(live, time):
    schedule = "(:init (light) (at 5.01 (done b)))"
    domain = f"{WAVING} (:action leave :precondition (done b))"
    monitor = live(domain, schedule, clock=lambda: time.now, duration_tolerance=1)
    do(monitor, *["(wave)"] * 30)
    with monitor.doing("(mend a)"):
        time.now = 5
    assert monitor.request("(leave)").kind == "precondition"


def test_a_lookahead_with_no_stamps_starts_at_the_clocks_time(live, time):
    schedule = "(:init (at 1 (light)) (at 20 (not (light))))"
    monitor = live(CELLAR, schedule, clock=lambda: time.now)
    assert not monitor.lookahead(["(look)"]).valid
    time.now = 10
    assert monitor.lookahead(["(look)"]).valid


def test_a_duration_that_the_end_fixes_is_not_needed(live, time):
    domain = "(:requirements :durative-actions) (:durative-action rest :duration (at end (= ?duration 5)))"
    monitor = live(domain, clock=lambda: time.now)
    assert monitor.request("(rest)").step.duration == 5


def test_punctual_steps_keep_their_durations_and_can_follow_for_ever(live, time):
    domain = """(:requirements :durative-actions :fluents) (:predicates (free)) (:functions (spent))
      (:durative-action work :duration (= ?duration 5) :condition (at start (free))
        :effect (and (at end (free)) (at end (increase (spent) ?duration))))"""
    monitor = live(domain, "(:init (free) (= (spent) 0))", clock=lambda: time.now)
    for count in range(1, 121):
        with monitor.doing("(work)"):
            time.now += 5
        assert count > 50 or monitor.status().world.spent == {(): 5 * count}
    assert monitor.finish().valid


def test_a_rule_that_holds_again_by_the_clock_blocks_no_lookahead(live, time):
    schedule = "(:init (light) (at 2 (not (light))) (at 3 (light)))"
    spec = "property P:\n    always light()"
    monitor = live(CELLAR, schedule, spec, clock=lambda: time.now)
    time.now = 5
    assert monitor.lookahead(["(look)"]).valid


def test_a_permit_that_is_given_back_tells_of_a_breach_by_the_clock(live, time):
    schedule, spec = (
        "(:init (light) (at 2 (not (light))))",
        "property P:\n    always light()",
    )
    monitor = live(CELLAR, schedule, spec, clock=lambda: time.now)
    permit, time.now = monitor.request("(look)"), 3
    assert monitor.abort(permit).property == "P"


def test_a_start_that_is_stamped_ahead_hides_no_overrun(live, time):
    monitor = live(WAVING, clock=lambda: time.now)
    do(monitor, *["(wave)"] * 30, "(burn)")
    time.now = 8.02
    assert "lasts 8.02," in monitor.ended(31).message


def test_a_clock_that_is_behind_a_restored_run_stands_still(live, time):
    monitor = live(CELLAR, clock=lambda: time.now)
    time.now = 100
    monitor.advance()
    time.now = 0
    monitor.restore(monitor.snapshot())
    do(monitor, "(burn)")
    time.now = 50
    assert monitor.ended(1).kind == "duration"


def test_a_fixed_duration_is_found_though_the_start_divides_by_it(live, time):
    domain = """(:requirements :durative-actions :fluents) (:functions (pace))
      (:durative-action go :duration (at end (= ?duration 4))
        :effect (at start (assign (pace) (/ 8 ?duration))))"""
    assert live(domain, clock=lambda: time.now).request("(go)").step.duration == 4


def test_an_end_that_is_reported_for_before_it_began_restarts_no_rate(build, time):
    checker = build(
        """(define (domain d) (:requirements :durative-actions :fluents :continuous-effects
        :duration-inequalities) (:functions (level))
        (:durative-action fill :duration (<= ?duration 20) :effect (increase (level) (* #t 1))))"""
    )
    problem = checker.parse_problem(
        "(define (problem p) (:init (= (level) 0)) (:goal (and)))"
    )
    monitor = checker.Monitor(problem, clock=lambda: time.now)
    do(monitor, "(fill) [2]")
    time.now = 2
    monitor.begin(monitor.request_end(1))
    time.now = 9
    assert monitor.ended(1, 1.9).kind == "dynamics"
    assert monitor.status().world.level == {(): 2}


def test_doing_begins_a_step_at_the_time_for_which_it_was_judged(live):
    domain = """(:requirements :durative-actions :timed-initial-literals) (:predicates (open))
      (:durative-action enter :duration (= ?duration 2) :condition (at start (open)))"""
    readings = iter(range(4, 100))
    problem = "(:init (open) (at 4.5 (not (open))))"
    monitor = live(domain, problem, clock=lambda: next(readings))
    with monitor.doing("(enter)") as permit:
        assert permit.step.time == monitor.running[1].time < 4.5
