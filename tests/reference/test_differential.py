from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plancompile.generate import code, conditions, derived, effects, statements
from tests.support.differential import Case, MinimalCase


@pytest.mark.long
@pytest.mark.parametrize("timed", [False, True])
@settings(max_examples=20)
@given(random=st.randoms(use_true_random=True))
def test_the_checker_and_the_interpreter_agree(timed, random, tmp_path_factory):
    case = Case(random, tmp_path_factory.mktemp("case"), timed)
    for _ in range(5):
        case.compare_plan()


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_one_problem_serves_many_plans_in_any_order(timed, seed, tmp_path):
    Case(Random(seed), tmp_path, timed).compare_in_any_order(4)


@pytest.mark.parametrize(
    "seeds", [range(12), pytest.param(range(12, 200), marks=pytest.mark.long)]
)
def test_the_minimal_form_agrees_with_the_interpreter_and_the_full_form(
    seeds, tmp_path
):
    for seed in seeds:
        case = MinimalCase(Random(seed), tmp_path)
        for _ in range(5):
            case.compare_plan()


def add_before_deleting(patch):
    original = effects.Effects.set_atoms
    swapped = {"add": "discard", "discard": "add"}
    patch.setattr(
        effects.Effects,
        "set_atoms",
        lambda self, bound, method: original(self, bound, swapped[method]),
    )


def keep_stale_derived_atoms(patch):
    patch.setattr(effects.Effects, "forget_derived", lambda self: [])


def let_equals_pass_a_strict_comparison(patch):
    patch.setitem(code.OPPOSITE, "<", ">")
    patch.setitem(code.OPPOSITE, ">", "<")


def forget_a_quantifier_s_type(patch):
    patch.setattr(
        conditions.Source,
        "__str__",
        lambda self: f"for {', '.join(self.targets) or '_'} in {self.iterable}",
    )


def stop_recursion_early(patch):
    patch.setattr(
        derived,
        "block",
        lambda header, body: code.block(header.replace("while", "if"), body),
    )


def skip_open_obligations(patch):
    patch.setattr(statements.Statements, "at_end", lambda *_: [])


@pytest.mark.long
@pytest.mark.parametrize(
    "plant",
    [
        add_before_deleting,
        keep_stale_derived_atoms,
        let_equals_pass_a_strict_comparison,
        forget_a_quantifier_s_type,
        stop_recursion_early,
        skip_open_obligations,
    ],
)
def test_a_planted_fault_is_caught(plant, monkeypatch, tmp_path):
    plant(monkeypatch)
    with pytest.raises(AssertionError):
        for seed in range(400):
            case = Case(Random(seed), tmp_path, timed=False)
            for _ in range(3):
                case.compare_plan()
