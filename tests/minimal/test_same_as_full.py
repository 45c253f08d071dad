"""A minimal checker says what the full one says, or else declines and names that one."""

import ast
import inspect
import pickle
from enum import Enum
from fractions import Fraction
from functools import partial, wraps
from random import Random

import pytest

from plancompile import load_checker
from tests.support.differential import outcome
from tests.support.examples import ROBOT, TAXI
from tests.support.mangling import mangle

DOMAIN = """(define (domain d) (:requirements :adl :fluents :derived-predicates)
  (:types box bot - thing spot ghost) (:constants home - spot)
  (:predicates (on ?t - thing ?s - spot) (lit ?s - spot) (calm) (used ?s - spot))
  (:functions (load ?t - thing) (level) (total-cost))
  (:derived (used ?s - spot) (exists (?t - thing) (on ?t ?s)))
  (:action put :parameters (?t - (either box bot) ?s - spot)
    :precondition (not (exists (?b - box) (on ?b ?s)))
    :effect (and (on ?t ?s) (increase (load ?t) (sqrt (level))) (increase (total-cost) 0.1)))
  (:action light :parameters (?s - spot) :effect (when (used ?s) (lit ?s))))"""
PROBLEM = """(define (problem p) (:domain d) (:requirements :adl)
  (:objects b1 b2 - box r1 - bot s1 s2 - spot loose)
  (:init (on b2 s2) (not (lit s1)) (calm) (= (load b1) 1.5) (= (load r1) -2) (= level 4))
  (:goal (and (lit s1) (or (not (calm)) (= s1 s1)) (forall (?g - ghost) (= ?g loose))
    (forall (?s - spot) (imply (lit ?s) (exists (?t - (either box bot)) (on ?t ?s))))
    (exists (?t) (and (on ?t s1) (used s1) (>= (* 2 (load ?t) 1) (- (+ level 1 2)))))))
  (:metric minimize (+ (total-time) (/ (total-cost) 3) (abs (- (load r1) 1)))))"""
PLAN = "; found\n(put r1 s1) ; first\n\n(PUT b1 s1)\n(light s1)\n"


def both_forms(*files):
    return load_checker(*files, minimal=True), load_checker(*files)


def attempt(checker, problem, plan, **given):
    try:
        return outcome(checker, problem, plan, **given)
    except checker.InputError as error:
        return str(error)


def require_agreement(forms, problem, plan, **given):
    """Gives whether the minimal form took the input."""
    ours, theirs = (attempt(each, problem, plan, **given) for each in forms)
    if not isinstance(ours, str):
        assert ours == theirs, (problem, plan)
    elif "the full checker" not in ours:
        assert isinstance(theirs, str), (ours, problem, plan)
    return not isinstance(ours, str)


def test_a_task_with_every_kind_of_goal_and_a_metric(write):
    minimal, _ = forms = both_forms(write("domain.pddl", DOMAIN))
    result = minimal.check(minimal.parse_problem(PROBLEM), minimal.parse_plan(PLAN))
    assert (result.valid, result.value) == (True, 3 + Fraction(2, 30) + 1)
    assert require_agreement(forms, PROBLEM, PLAN)


@pytest.mark.parametrize("count", [600, pytest.param(20_000, marks=pytest.mark.long)])
def test_mangled_problems_and_plans(count, write):
    random, taken = Random(count), 0
    tasks = [
        (both_forms(write("domain.pddl", DOMAIN)), PROBLEM, PLAN),
        (both_forms(TAXI.domain), TAXI.problem.read_text(), TAXI.plan.read_text()),
    ]
    for _ in range(count):
        forms, problem, plan = random.choice(tasks)
        if random.random() < 0.7:
            taken += require_agreement(forms, mangle(problem, random), plan)
        else:
            taken += require_agreement(forms, problem, mangle(plan, random))
    assert count // 20 < taken < count // 2


@pytest.mark.parametrize("example", [TAXI, ROBOT], ids=lambda e: e.folder.name)
def test_actions_and_rules_have_the_same_code(example):
    def generated(path):
        tree = ast.parse(path.read_text().partition("# ======== The description")[0])
        functions = (x for x in ast.walk(tree) if isinstance(x, ast.FunctionDef))
        set_up = "__init__", "rules_over_time"
        return [ast.dump(each) for each in functions if each.name not in set_up]

    assert generated(example.minimal) == generated(example.generated) != []


def test_the_full_form_has_all_that_the_minimal_form_offers():
    minimal, full = both_forms(ROBOT.domain, ROBOT.spec)
    assert set(full.__all__) - set(minimal.__all__) == {"Monitor", "Server"}
    for name in minimal.__all__:
        ours, theirs = getattr(minimal, name), getattr(full, name)
        if inspect.isfunction(ours):
            wanted = [x for x in inspect.signature(ours).parameters if x != "options"]
            assert list(inspect.signature(theirs).parameters)[: len(wanted)] == wanted
        elif inspect.isclass(ours):
            assert {x for x in dir(ours) if x[0] != "_"} <= set(dir(theirs))
            assert getattr(ours, "_fields", ()) == getattr(theirs, "_fields", ())


def test_problems_steps_and_results_can_be_pickled(write):
    minimal = load_checker(write("domain.pddl", DOMAIN), minimal=True)
    task = minimal.parse_problem(PROBLEM), minimal.parse_plan(PLAN + "(light nowhere)")
    result = pickle.loads(
        pickle.dumps(minimal.check(*pickle.loads(pickle.dumps(task))))
    )
    assert (result.failure.line, result.world.load["b1"]) == (6, Fraction(7, 2))


@pytest.fixture(params=[True, False], ids=["minimal", "full"])
def either(request, write):
    """A checker in each form, and the problem and plan as it reads them."""
    checker = load_checker(write("domain.pddl", DOMAIN), minimal=request.param)
    return checker, checker.parse_problem(PROBLEM), checker.parse_plan(PLAN)


def test_a_result_s_world_has_plain_tables_and_nothing_cached(either):
    checker, problem, plan = either
    world = checker.check(problem, plan).world
    with pytest.raises(KeyError):
        world.load["b2"]
    world.on.discard(("b2", "s2"))
    checker.execute_light(world, "s2")
    assert world.lit == {"s1"}


def test_a_step_that_was_read_can_be_edited(either):
    checker, problem, plan = either
    failure = checker.check(problem, [plan[0]._replace(args=("r1",))]).failure
    assert (failure.kind, failure.step, failure.line) == ("action", 1, None)


def test_a_handler_that_is_falsy_is_called_and_a_step_may_be_in_capitals(either):
    class Recorder(list):
        def __call__(self, permit):
            self.append(permit.step.action)

    checker, problem, plan = either
    handed, steps = Recorder(), [checker.Step("PUT", ("R1", "S1")), *plan[1:]]
    assert checker.execute(problem, steps, handed).valid
    assert handed == [checker.Action.PUT, checker.Action.PUT, checker.Action.LIGHT]


def test_an_unknown_type_has_no_list_of_objects(either):
    problem = either[1]
    with pytest.raises(KeyError):
        problem.objects["boxes"]


def test_a_text_over_the_limit_is_refused(either, monkeypatch):
    checker = either[0]
    monkeypatch.setattr(checker, "_MAX_CHARACTERS", 100)
    with pytest.raises(checker.InputError, match="100 characters"):
        checker.parse_problem(PROBLEM)


def test_an_option_with_no_file_is_left_to_the_full_checker(build, write, capsys):
    files = write("p.pddl", PROBLEM), write("plan", PLAN)
    assert build(DOMAIN, minimal=True).main([*map(str, files), "--config="]) == 2
    assert "the full checker" in capsys.readouterr().err


@pytest.mark.parametrize("minimal", [True, False])
def test_of_two_faults_in_a_step_the_same_one_is_always_reported(minimal, build):
    checker = build(
        """(define (domain d) (:predicates (r ?p ?x)) (:functions (f ?x))
        (:action go :parameters (?p) :effect
          (and (assign (f ?p) 2) (forall (?x) (when (r ?p ?x) (increase (f ?x) 1))))))""",
        minimal=minimal,
    )
    for n in range(20):  # A set gives these names in one order or the other.
        facts = f"(:objects a{n} b{n}) (:init (r a{n} a{n}) (r a{n} b{n}))"
        problem = checker.parse_problem(f"(define (problem p) {facts} (:goal ()))")
        assert checker.check(problem, [f"(go a{n})"]).failure.kind == "inconsistent"


def test_a_comment_is_never_read_as_the_end_of_lpg_s_brackets(either):
    assert either[0].parse_plan("(light o[d:1) ; c:2]")[0].args == ("o[d:1",)


@pytest.mark.filterwarnings("ignore:coroutine .* was never awaited")
def test_a_handler_whose_call_does_nothing_is_refused(either):
    async def later(permit):
        pass

    def lazily(permit):
        yield

    @wraps(print)
    def around(permit):
        yield print(permit)

    class Streaming:
        async def __call__(self, permit):
            yield

    checker, problem, plan = either
    generators = lazily, around, partial(lazily), lambda p: lazily(p)
    for handler in (later, lambda p: later(p), *generators, Streaming()):
        with pytest.raises(checker.InputError, match="no async or yield"):
            checker.execute(problem, plan, handler)


def test_a_handler_may_do_its_step_and_return_a_generator_expression(either):
    done = []

    def handler(permit):
        done.append(permit.step)
        return (name.upper() for name in permit.step.args)

    checker, problem, plan = either
    assert checker.execute(problem, plan, handler).valid
    assert done == list(plan)


@pytest.mark.parametrize("other", ["a", "c"])
def test_the_names_of_objects_do_not_choose_between_two_written_faults(other, judge):
    effects = "(assign (f ?x) 1) (assign (f ?x) 2) (increase (f ?y) 1)"
    domain = (
        f"(:functions (f ?x)) (:action go :parameters (?x ?y) :effect (and {effects}))"
    )
    assert (
        judge(domain, "(:objects b a c)", f"(go b {other})").failure.kind
        == "inconsistent"
    )


def test_an_option_s_file_is_never_taken_for_another_option(either, write):
    files = write("p.pddl", PROBLEM), write("plan", PLAN)
    assert either[0].main([*map(str, files), "--config", "-h"]) == 2


def test_a_condition_that_binds_nothing_keeps_the_objects_in_their_order(judge):
    domain = """(:predicates (q)) (:functions (f ?x)) (:action go :parameters (?o)
      :effect (and (assign (f ?o) 1) (forall (?x) (when (q) (increase (f ?x) 1)))))"""
    result = judge(domain, "(:objects z a) (:init (q) (= (f z) 0))", "(go z)")
    assert result.failure.kind == "inconsistent"


def test_a_member_of_a_str_enum_is_its_label(build):
    class Mode(str, Enum):
        FAST = "fast"

    spec = (
        "enum Mode: slow, fast\nparam mode: Mode\nproperty P:\n    always mode == fast"
    )
    for minimal in (False, True):
        checker = build(DOMAIN, spec, minimal=minimal)
        problem, plan = checker.parse_problem(PROBLEM), checker.parse_plan(PLAN)
        assert checker.check(problem, plan, {"mode": Mode.FAST}).valid
