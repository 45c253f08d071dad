import copy
import pickle
import sys

import pytest

from tests.support.examples import ROBOT, TAXI, WORKSHOP, run, where


def test_typed_steps_equal_read_ones():
    taxi, _, plan = TAXI.load()
    step = taxi.drive(taxi.Taxi("taxi1"), taxi.Location("loc1"), taxi.Location("loc2"))
    assert (step, step.action) == (plan[0], taxi.Action.DRIVE)


def test_a_step_given_as_text_claims_no_line():
    taxi, problem, plan = TAXI.load()
    failure = taxi.check(problem, [plan[0], str(plan[0])], TAXI.config()).failure
    assert (failure.step, failure.line) == (2, None)


def test_check_leaves_the_problem_as_it_was():
    taxi, problem, plan = TAXI.load()
    first, second = (
        taxi.check(problem, plan, TAXI.config()).to_json(world=True) for _ in "12"
    )
    assert first == second
    assert first["verdict"] == "valid"


@pytest.mark.parametrize(
    ("config", "handled"), [("config", 3), ("low-fuel", 2), ("unfair", 1)]
)
def test_execute_never_hands_over_a_refused_step(config, handled):
    taxi, problem, plan = TAXI.load()
    permits = []
    result = taxi.execute(problem, plan, permits.append, config=TAXI.config(config))
    assert ([permit.step for permit in permits], result.steps) == (
        plan[:handled],
        handled,
    )


@pytest.mark.parametrize("order", [[0, 1], [0, 2, 1]])
def test_execute_hands_over_nothing_of_a_plan_that_is_invalid_as_pddl(order):
    taxi, problem, plan = TAXI.load()
    permits = []
    result = taxi.execute(
        problem, [plan[n] for n in order], permits.append, config=TAXI.config()
    )
    assert (permits, result.valid, result.steps, result.vars["fuel"]) == (
        [],
        False,
        0,
        3,
    )


def test_execute_reads_each_sensor_once_and_just_in_time():
    robot, problem, plan = ROBOT.load()
    events = []

    class Host:
        def battery(self, name):
            events.append("read")
            return 90

    assert robot.execute(
        problem, plan, lambda permit: events.append(permit.number), sensors=Host()
    )
    assert events == [1, 2, "read", 3, 4, "read", 5, 6, "read", 7, 8, 9]


def test_a_handler_that_raises_stops_the_run():
    taxi, problem, plan = TAXI.load()
    calls = []

    def handler(permit):
        calls.append(permit)
        raise OSError("the motor stalled")

    with pytest.raises(OSError, match="stalled"):
        taxi.execute(problem, plan, handler, config=TAXI.config())
    assert len(calls) == 1


def test_problems_steps_and_results_can_be_pickled_for_another_process(write):
    checker, problem, plan = WORKSHOP.load()
    result = checker.check(problem, plan[1:])
    assert (
        where(pickle.loads(pickle.dumps(result))) == where(result) == ("invariant", 2)
    )
    path = write("job.pickle", pickle.dumps((checker.check, problem, plan)))
    code = "import pickle, sys; f, *args = pickle.load(open(sys.argv[1], 'rb')); print(f(*args).value)"
    assert run([sys.executable, "-c", code, path]).stdout == "91/5\n"


def test_a_world_shows_the_domain_and_keeps_the_released_names_of_the_rest():
    checker, problem, _ = TAXI.load()
    world = checker.World(problem.objects)
    assert [name for name in vars(world) if name[0] != "_"] == [
        "taxi_in",
        "person_in",
        "spec",
    ]
    world.taxi_in.add(("taxi1", "loc1"))
    world.step = 7
    checker.execute_drive(world, "taxi1", "loc1", "loc1")
    assert (world.step, world.notes) == (7, [("taxiin", "taxi1", "loc1")])
    assert (world.time, world.duration, world.epsilon) == (0, 0, 0)
    assert (world.derived, world.marks, world.violations, world.held) == (
        {},
        {},
        {},
        set(),
    )


def test_a_shallow_copy_of_a_world_has_its_own_step():
    checker, problem, _ = TAXI.load()
    world = checker.World(problem.objects)
    world.time = 3
    twin = copy.copy(world)
    twin.step = 7
    assert (world.step, twin.step, twin.time) == (0, 7, 3)
    assert twin.taxi_in is world.taxi_in


def test_a_copy_of_a_lookahead_s_world_stays_as_it_was():
    checker, problem, plan = TAXI.load()
    monitor = checker.Monitor(problem, TAXI.config())
    expected = checker.true_atoms(monitor.lookahead(plan[:1]).world)
    twin = copy.copy(monitor.lookahead(plan[:1]).world)
    for step in plan:
        monitor.commit(monitor.request(step))
    assert checker.true_atoms(twin) == expected


def test_a_durative_action_s_function_works_on_a_world_of_no_run(build):
    checker = build("""(define (domain d) (:predicates (lit))
        (:durative-action burn :duration (= ?duration 2) :effect (at start (lit))))""")
    world = checker.World({})
    world.duration = 3
    with pytest.raises(Exception, match="it lasts 3"):
        checker.start_burn(world)
    world.duration = 2
    checker.start_burn(world)
    assert checker.true_atoms(world) == ["(lit)"]
