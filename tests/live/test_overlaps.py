"""Plain steps under way together, and what is observed meanwhile."""

import pytest

from tests.support.examples import is_permit

DOORS = """(:requirements :adl :fluents) (:predicates (open ?d) (swept ?d)) (:functions (cost))
  (:action open :parameters (?d) :effect (open ?d))
  (:action shut :parameters (?d) :effect (not (open ?d)))
  (:action sweep :parameters (?d) :effect (and (swept ?d) (increase (cost) 1)))"""
MANY = [f"d{n}" for n in range(30)]
ROOMS = f"(:objects {' '.join(MANY)}) (:init (= (cost) 0))"


def begun(monitor, step, **options):
    permit = monitor.request(step, **options)
    assert is_permit(permit), permit
    monitor.begin(permit)
    return permit


def test_a_step_counts_against_a_deadline_that_one_under_way_may_open(live):
    spec = "property Shut:\n    for d in object:\n        whenever open(d) eventually not open(d) within 3"
    monitor = live(DOORS, ROOMS, spec)
    for step in ("(open d0)", "(sweep d1)", "(sweep d2)"):
        begun(monitor, step)
    refusal = monitor.request("(sweep d3)")
    assert (refusal.property, refusal.step) == ("Shut", 4)


def test_a_step_may_not_rely_on_coming_last(live):
    monitor = live(
        DOORS,
        ROOMS,
        "property P:\n    never any(open(d) for d in object) until any(swept(d) for d in object)",
    )
    sweeping = begun(monitor, "(sweep d0)")
    assert monitor.request("(open d1)").property == "P"
    monitor.commit(sweeping)
    assert is_permit(monitor.request("(open d1)"))


def test_many_steps_can_overlap_if_few_bear_on_each_rule(live):
    spec = (
        "property P:\n    for d in object:\n        always not (open(d) and swept(d))"
    )
    monitor = live(DOORS, ROOMS, spec)
    permits = [begun(monitor, f"(sweep {door})") for door in MANY[:12]]
    assert monitor.request("(open d0)").property == "P"
    assert not any(map(monitor.commit, permits))
    assert monitor.status().world.cost == {(): 12}


def test_too_many_on_one_rule_are_refused(live):
    monitor = live(DOORS, ROOMS, "property P:\n    always cost() < 100")
    for door in MANY[:8]:
        begun(monitor, f"(sweep {door})")
    assert "too many steps" in monitor.request("(sweep d9)").message


@pytest.mark.parametrize(
    ("effect", "level"),
    [
        (
            "(when (rail) (assign (level) 100)) (when (not (rail)) (decrease (level) 10))",
            2,
        ),
        ("(scale-down (level) 4)", 3),
        ("(assign (level) (- (level) (use)))", 7),
        ("(increase (level) (- 200 (level)))", 200),
        ("(assign (level) (use))", 5),
        ("(when (> (level) 50) (decrease (level) (use)))", 7),
    ],
)
def test_a_commit_goes_by_the_latest_value_of_its_own_fluent(effect, level, live):
    domain = f"""(:requirements :adl :fluents) (:predicates (rail)) (:functions (level) (use))
      (:action go :effect (and {effect}))"""
    monitor = live(domain, "(:init (= (level) 100) (= (use) 5))")
    with monitor.doing("(go)"):
        monitor.observe(["(rail)"], values={"(level)": 12, "(use)": 1})
    assert monitor.status().world.level == {(): level}


def test_an_object_fluent_has_one_value_after_a_commit(live):
    domain = """(:requirements :object-fluents) (:functions (place) - object)
      (:action go :parameters (?to) :effect (assign (place) ?to))"""
    monitor = live(domain, "(:objects a b c) (:init (= (place) a))")
    with monitor.doing("(go c)"):
        monitor.observe(values={"(place)": "b"})
    assert "(:init (= (place) c))" in monitor.to_problem()


def test_step_is_a_position_whatever_was_aborted(live):
    spec = "var last: int = 0\nproperty P:\n    before open:\n        last = step"
    monitor = live(DOORS, ROOMS, spec)
    first, second = begun(monitor, "(sweep d0)"), begun(monitor, "(sweep d1)")
    assert "reads `step`" in monitor.request("(open d2)").message
    monitor.commit(second)
    monitor.abort(first)
    assert monitor.lookahead(["(open d2)"]).vars == {"last": 2}
    monitor.commit(monitor.request("(open d2)"))
    assert monitor.status().vars == {"last": 2}


KITCHEN = """(define (domain d) (:requirements :time :negative-preconditions)
  (:predicates (gas) (flame) (fire) (spill) (hiss))
  (:action turn :effect (gas)) (:action strike :effect (flame)) (:action listen :precondition (hiss))
  (:event leak :precondition (and (gas) (not (hiss))) :effect (hiss))
  (:event ignite :precondition (and (gas) (flame) (not (fire))) :effect (fire)))"""


@pytest.fixture
def kitchen(build):
    spec = (
        "property NoFire:\n    always not fire()\nproperty Dry:\n    always not spill()"
    )
    checker = build(KITCHEN, spec)
    return checker.Monitor(checker.parse_problem("(define (problem p) (:goal (and)))"))


def test_events_count_beside_a_step_under_way_and_in_a_recovery(kitchen):
    turning = begun(kitchen, "1: (turn)")
    assert kitchen.request("1: (strike)").property == "NoFire"
    kitchen.commit(turning)
    kitchen.observe(["(spill)"])
    assert kitchen.request("2: (strike)", recovery=True).property == "NoFire"


def test_events_come_after_all_the_steps_of_their_instant(kitchen):
    kitchen.commit(kitchen.request("1: (turn)"))
    assert kitchen.status().world.hiss
    assert kitchen.request("1: (listen)").kind == "precondition"
    assert is_permit(kitchen.request("1.5: (listen)"))


def test_a_step_may_not_need_what_an_event_could_take_away(build):
    checker = build(
        """(define (domain d) (:requirements :time) (:predicates (tripped) (open))
        (:action trip :effect (tripped)) (:action enter :precondition (open))
        (:event slam :precondition (and (tripped) (open)) :effect (not (open))))"""
    )
    text = "(define (problem p) (:init (open)) (:goal (and)))"
    monitor = checker.Monitor(checker.parse_problem(text))
    tripping = begun(monitor, "1: (trip)")
    assert "could set off an event" in monitor.request("2: (enter)").message
    monitor.abort(tripping)
    begun(monitor, "2: (enter)")
    assert "could set off an event" in monitor.request("3: (trip)").message


HALL = """(:requirements :object-fluents :constraints :adl) (:predicates (seen ?x))
  (:functions (place) - object) (:action go :parameters (?to) :effect (assign (place) ?to))
  (:action vanish :effect (assign (place) undefined)) (:action see :parameters (?x) :effect (seen ?x))"""


def test_a_step_under_way_keeps_its_permit_and_bears_on_new_objects(live):
    rule = "(forall (?x) (always (imply (seen ?x) (= (place) ?x))))"
    monitor = live(HALL, f"(:objects a b) (:init (= (place) a)) (:constraints {rule})")
    going = begun(monitor, "(go b)")
    monitor.observe(values={"(place)": "barn"}, objects={"barn": "object"})
    monitor.set_goal("(= (place) b)")
    assert monitor.request("(see barn)").kind == "constraint"
    assert (monitor.commit(going), monitor.finish().valid) == (None, True)


def test_an_object_fluent_is_left_with_no_value_or_one(live):
    monitor = live(HALL, "(:objects a b)")
    with monitor.doing("(vanish)"):
        monitor.observe(values={"(place)": "b"})
    with pytest.raises(Exception, match="given two values"):
        monitor.observe(["(place a)", "(place b)"])
    assert not monitor.status().world.place


def test_a_step_that_is_committed_first_is_the_first_step(live):
    monitor = live(
        DOORS,
        ROOMS,
        "property P:\n    never any(open(d) for d in object) until step >= 3",
    )
    waiting = [begun(monitor, f"(sweep d{n})") for n in (0, 1)]
    monitor.commit(monitor.request("(sweep d2)"))
    assert not any(map(monitor.abort, waiting))
    assert monitor.request("(open d3)").property == "P"


def test_a_recovery_may_not_undo_that_of_a_step_under_way(live):
    domain = f"{DOORS} (:action refund :effect (decrease (cost) 1))"
    monitor = live(domain, ROOMS, "property P:\n    always cost() <= 10")
    monitor.observe(values={"(cost)": 11})
    begun(monitor, "(refund)", recovery=True)
    assert monitor.request("(sweep d0)", recovery=True).property == "P"
    assert is_permit(monitor.request("(open d0)", recovery=True))


def test_with_a_clock_a_rule_that_reads_step_allows_no_overlap(live):
    domain = DOORS.replace(":adl", ":adl :timed-initial-literals")
    monitor = live(
        domain,
        ROOMS,
        "property P:\n    always step > 1 or not any(open(d) for d in object)",
    )
    begun(monitor, "0: (sweep d0)")
    assert "reads `step`" in monitor.request("0: (open d1)").message


def test_a_lone_step_minds_the_events_that_its_instant_has_yet_to_fire(build):
    checker = build(
        """(define (domain d) (:requirements :time :adl) (:predicates (armed) (shut) (inside))
        (:action arm :effect (armed)) (:action enter :effect (inside))
        (:event slam :precondition (and (armed) (not (shut)) (not (inside))) :effect (shut)))""",
        "property P:\n    always not (shut() and inside())",
    )
    monitor = checker.Monitor(
        checker.parse_problem("(define (problem p) (:goal (and)))")
    )
    monitor.commit(monitor.request("1: (arm)"))
    assert monitor.request("1: (enter)").property == "P"
