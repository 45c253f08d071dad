import pytest

from plancompile.templates.runtime.engine.events import _Blame
from plancompile.templates.runtime.engine.options import _Options
from plancompile.templates.runtime.engine.run import _Run
from plancompile.templates.runtime.engine.savepoints import _taken_back
from plancompile.templates.runtime.readers.plans import _as_plan, parse_plan
from plancompile.templates.runtime.values.results import true_atoms

DOMAIN = """(:requirements :fluents) (:predicates (p)) (:functions (f))
  (:action set :effect (p)) (:action clear :effect (not (p)))
  (:action use :precondition (>= (f) 0))
  (:action add :effect (increase (f) 1)) (:action zero :effect (assign (f) 0))"""


@pytest.fixture
def run(install):
    return _Run(install(DOMAIN)("(:init (= (f) 0))"), _Options({}))


def events(run, text):
    return [event for (event,) in run.happenings([_as_plan(parse_plan(text))])]


def test_a_step_counts_only_once_it_is_kept(run):
    (event,) = events(run, "(set)")
    run.apply(event)
    run.undo()
    assert (run.progress.steps, true_atoms(run.world)) == (0, [])
    run.apply(event)
    run.keep()
    run.undo()
    assert (run.progress.steps, true_atoms(run.world)) == (1, ["(p)"])


@pytest.mark.parametrize(
    ("first", "second", "said"),
    [
        ("set", "clear", "deletes (p), which step 1 (set) adds"),
        ("use", "add", "changes (f), which step 1 (use) reads"),
        ("add", "zero", "reads (f), which step 1 (add) changes"),
    ],
)
def test_steps_that_share_a_stamp_interfere(first, second, said, run):
    one, other = events(run, f"0: ({first})\n0: ({second})")
    run.apply(one)
    run.keep()
    with pytest.raises(_Blame) as caught:
        run.apply(other)
    assert said in caught.value.error.message


def test_a_step_that_was_taken_back_interferes_with_nothing(run):
    one, other = events(run, "0: (set)\n0: (clear)")
    run.apply(one)
    run.undo()
    run.apply(other)
    assert run.tried == [other]


def test_going_back_restores_every_field_of_the_progress_even_a_new_one(run):
    run.progress.unheard_of, run.progress.unheard_of_table = 1, {"a": 1}
    with _taken_back(run):
        for event in events(run, "0: (set)\n0: (add)"):
            run.apply(event)
            run.keep()
        run.progress.warn_once("careful")
        run.progress.unheard_of = run.progress.unheard_of_table["a"] = 2
        assert (run.progress.steps, len(run.progress.recent)) == (2, 2)
    assert (run.progress.unheard_of, run.progress.unheard_of_table) == (1, {"a": 1})
    assert (run.progress.steps, run.progress.recent) == (0, {})
    assert (run.progress.warnings.as_shown(), true_atoms(run.world)) == ([], [])
