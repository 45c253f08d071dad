"""The checker of an export, with no spec, against the original checker with the spec."""

from random import Random

import pytest

from plancompile import export_pddl, load_checker
from plancompile.export import additions, effects
from plancompile.reference.stepping import Options
from plancompile.symbolic import rules, terms
from tests.support.differential import Case
from tests.support.small_tasks import OBJECTS, write_random_files

PLANS = 12


def disagreements(seed, folder, target):
    """The count of plans on which the two differ, and of those that are valid."""
    case = Case(Random(seed), folder, timed=False, with_spec=True)
    readings = case.spec_maker.readings()
    files = case.domain, case.problem_path, case.spec
    if target == "classical" and case.maker.numeric:
        return 0, 0
    export = export_pddl(*files, sensors=readings, target=target, bound=4)
    if export.left_out or export.own_parameters:
        return 0, 0
    checker = load_checker(
        case.write("exported.pddl", export.domain), with_constraints=True
    )
    problem, differ, valid = checker.parse_problem(export.problem), 0, 0
    for _ in range(PLANS):
        steps = [f"({e.name} {' '.join(e.args)})" for e in case.plan(Options())][:4]
        expected = case.checker.check(case.problem, steps, sensors=readings).valid
        differ += checker.check(problem, steps).valid != expected
        valid += expected
    return differ, valid


@pytest.mark.parametrize("target", ["classical", "numeric"])
def test_an_export_accepts_just_the_plans_that_pass_the_spec(tmp_path, target):
    outcomes = {seed: disagreements(seed, tmp_path, target) for seed in range(3, 19)}
    assert [seed for seed, (differ, _) in outcomes.items() if differ] == []
    assert sum(valid for _, valid in outcomes.values()) > 20


def small_disagreements(seed, folder, target):
    """On tasks whose rules bite more often, with a reading for each step."""
    random = Random(seed)
    domain, problem, spec = write_random_files(folder, random, target == "numeric")
    readings = [{"safe": random.random() < 0.5} for _ in range(5)]
    export = export_pddl(domain, problem, spec, sensors=readings, target=target)
    if export.left_out:
        assert target == "numeric" and "PDDL has no // or %" in export.left_out[0]
        return []
    (folder / "exported.pddl").write_text(export.domain)
    original, exported = load_checker(domain, spec), load_checker(
        folder / "exported.pddl"
    )
    ours, theirs = original.load_problem(problem), exported.parse_problem(
        export.problem
    )
    plans, found = [[]], []
    for _ in range(150):
        plan = [
            *random.choice(plans),
            f"(act{random.randrange(3)} {' '.join(random.choices(OBJECTS, k=2))})",
        ]
        result = original.check(ours, plan, sensors=readings)
        plans += [plan] * (result.steps == len(plan) < 7)
        found += [plan] * (exported.check(theirs, plan).valid != result.valid)
    return found


@pytest.mark.long
@pytest.mark.parametrize("target", ["classical", "numeric"])
def test_so_does_the_export_of_a_small_task(tmp_path, target):
    assert [
        seed for seed in range(25) if small_disagreements(seed, tmp_path, target)
    ] == []


def forgetting_effects(self, entry, value):
    return []


@pytest.mark.long
@pytest.mark.parametrize(
    ("owner", "name", "fault"),
    [
        (effects.Effects, "changes", forgetting_effects),
        (rules.Rules, "judge_end", lambda self: None),
        (additions.Additions, "apply", lambda *_: None),
        (terms, "all_equal", lambda *_: True),
    ],
)
def test_a_planted_fault_is_caught(tmp_path, monkeypatch, owner, name, fault):
    monkeypatch.setattr(owner, name, fault)
    assert any(small_disagreements(seed, tmp_path, "classical") for seed in range(60))
