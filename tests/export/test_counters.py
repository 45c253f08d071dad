"""Counts that are kept in counters, and the action that follows the rules over time."""

import re
from random import Random

import pytest

from plancompile import Export, export_pddl, load_checker
from plancompile.export import additions

DOMAIN = """(define (domain d) (:requirements :adl) (:types van parcel)
  (:predicates (on ?p - parcel ?v - van) (open ?v - van))
  (:action put :parameters (?p - parcel ?v - van) :effect (on ?p ?v))
  (:action take :parameters (?p - parcel ?v - van) :precondition (on ?p ?v) :effect (not (on ?p ?v)))
  (:action swap :parameters (?p ?q - parcel ?v ?w - van)
    :effect (and (not (on ?p ?v)) (on ?q ?w) (when (open ?v) (not (open ?v)))))
  (:action unlock :parameters (?v - van) :effect (open ?v)))"""
PARCELS, VANS = [f"p{n}" for n in range(13)], ["v", "w"]


def problem(parcels):
    return f"""(define (problem p) (:domain d)
      (:objects v w - van {" ".join(PARCELS[:parcels])} - parcel) (:init (on p0 v)) (:goal (and)))"""


LOAD = "count(p for p in parcel if on(p, x))"


def random_step(random):
    p, q = random.choices(PARCELS[:4], k=2)
    v, w = random.choices(VANS, k=2)
    return random.choice(
        [
            f"(put {p} {v})",
            f"(take {p} {v})",
            f"(swap {p} {q} {v} {w})",
            f"(unlock {v})",
        ]
    )


@pytest.fixture
def exported(write):
    """The export of a rule, once random plans have fared alike in it and in the original."""

    def compared(rule, target):
        paths = write("d.pddl", DOMAIN), write(
            "p.pddl", problem(5 if target == "classical" else 13)
        )
        spec = write("s.spec", f"property Safe:\n    {rule}\n")
        export = export_pddl(*paths, spec, target=target)
        original, checker = load_checker(paths[0], spec), load_checker(
            write("e.pddl", export.domain)
        )
        ours, theirs = original.load_problem(paths[1]), checker.parse_problem(
            export.problem
        )
        random, plans, refused = Random(1), [[]], 0
        for _ in range(200):
            plan = [*random.choice(plans), random_step(random)]
            result = original.check(ours, plan)
            steps = [
                s
                for step in plan
                for s in [f"({export.judge})"] * bool(export.judge) + [step]
            ]
            assert checker.check(theirs, steps).valid == result.valid, plan
            assert export.own_steps("\n".join(steps)).splitlines() == plan
            plans += [plan] * (result.steps == len(plan))
            refused += bool(result.failure and result.failure.property)
        assert refused > 5 and not export.left_out and export.bound is None
        return export

    return compared


@pytest.mark.parametrize("target", ["classical", "numeric"])
@pytest.mark.parametrize(
    "rule",
    [
        f"before put(_, x):\n        require {LOAD} < 2",
        f"after swap(_, _, _, x):\n        require {LOAD} <= 2",
        f"for x in van:\n        always {LOAD} <= 2",
        "before put(q, x):\n        require count(p != q and on(p, x) for p in parcel) < 2",
        "after swap(q, _, _, x):\n        require count(p != q and on(p, x) for p in parcel) < 2",
        "always count(p for p in parcel if any(on(p, x) for x in van)) <= 2",
    ],
)
def test_a_count_is_kept_in_a_counter(exported, rule, target):
    assert "safe-count-1" in exported(rule, target).domain


def test_a_count_that_one_atom_changes_throughout_is_written_out(exported):
    rule = "for x in van:\n        always count(p for p in parcel if on(p, x) and open(x)) < 1"
    assert "safe-count" not in exported(rule, "classical").domain


@pytest.mark.parametrize("target", ["classical", "numeric"])
def test_one_action_follows_a_deadline_in_a_large_task(exported, monkeypatch, target):
    rule = "for x in van:\n        whenever open(x) eventually not open(x) within 2"
    assert exported(rule, target).judge is None
    monkeypatch.setattr(additions, "_MAX_MEMORIES_IN_STEPS", 100)
    export = exported(rule, target)
    assert export.judge == "spec-judge" and "spec-judge" in export.notes[-1]


def test_a_rule_whose_pattern_reads_a_var_of_a_rule_that_is_left_out_is_named(write):
    spec = """param first: van
var closed: van = first
property Note:
    before unlock(v):
        require step % 2 == 1
        closed = v
property Ban:
    before put(_, closed):
        require false
"""
    paths = write("d.pddl", DOMAIN), write("p.pddl", problem(1)), write("s.spec", spec)
    export = export_pddl(*paths, config={"first": "v"}, target="numeric")
    assert [line.partition(",")[0] for line in export.left_out] == [
        "property Note",
        "property Ban",
    ]


def test_a_plan_in_any_form_loses_the_added_steps():
    domain = "(define (domain d)\n  (:action go\n)\n  (:action spec-judge\n))"
    export = Export(
        domain, "", "classical", own_parameters={"go": 1}, judge="spec-judge"
    )
    for plan in (
        "step 0: SPEC-JUDGE\n     1: GO A N1 N2",
        "spec-judge()\ngo(a, n1, n2)",
    ):
        assert export.own_steps(plan) == "(go a)\n"


@pytest.mark.parametrize("names", [("?key-0", "?key-1"), ("?spec-1", "?spec-new")])
@pytest.mark.parametrize("target", ["classical", "numeric"])
def test_a_parameter_may_have_any_name(write, names, target):
    domain = """(define (domain d) (:predicates (tied ?a ?b))
      (:action tie :parameters ({0} {1}) :effect (tied {0} {1})))""".format(*names)
    task = f"(define (problem p) (:objects {' '.join(PARCELS)}) (:init) (:goal (and)))"
    spec = "property Few:\n    before tie(a, _):\n        require count(tied(a, x) for x in object) < 1"
    paths = write("d.pddl", domain), write("p.pddl", task), write("s.spec", spec)
    export = export_pddl(*paths, target=target)
    checker = load_checker(write("e.pddl", export.domain))
    exported = checker.parse_problem(export.problem)
    assert checker.check(exported, ["(tie p1 p2)", "(tie p2 p1)"]).valid
    assert not checker.check(exported, ["(tie p1 p2)", "(tie p1 p3)"]).valid


def test_a_sum_of_odd_weights_is_written_out_by_cases(write):
    weights = dict(zip(PARCELS, [12.35, 20.1, 7.77, 31.03, 15.5]))
    spec = """param weight[parcel]: real
property Light:
    for x in van:
        always sum(weight[p] for p in parcel if on(p, x)) <= 50
"""
    paths = write("d.pddl", DOMAIN), write("p.pddl", problem(5)), write("s.spec", spec)
    export = export_pddl(*paths, config={"weight": weights})
    assert not export.left_out and "light-sum" not in export.domain


def test_one_count_in_two_rules_has_one_counter(exported):
    rules = f"""for x in van:
        always {LOAD} <= 2
        whenever {LOAD} == 2 eventually {LOAD} < 2 within 1"""
    domain = exported(rules, "classical").domain
    assert "safe-count-1" in domain and "safe-count-2" not in domain


def test_a_counter_lacks_the_values_that_no_run_gets_to(exported):
    def values(rule):
        return {*re.findall(r"\bn\d+\b", exported(rule, "classical").domain)}

    assert "n5" not in values(f"for x in van:\n        always {LOAD} <= 2")
    assert "n5" in values(f"for x in van:\n        always {LOAD} != 2 or open(x)")


def test_a_capacity_for_each_of_many_cells_gives_a_small_export(write):
    cells, robots = [f"c{n}" for n in range(40)], [f"r{n}" for n in range(8)]
    domain = """(define (domain d) (:types robot cell) (:predicates (at ?r - robot ?c - cell))
      (:action move :parameters (?r - robot ?a ?b - cell) :precondition (at ?r ?a)
        :effect (and (not (at ?r ?a)) (at ?r ?b))))"""
    task = f"""(define (problem p) (:objects {" ".join(robots)} - robot {" ".join(cells)} - cell)
      (:init {" ".join(map("(at {} {})".format, robots, cells))}) (:goal (and)))"""
    spec = """property Safe:
    always all(count(at(r, c) for r in robot) <= 2 for c in cell)"""
    export = export_pddl(
        write("d.pddl", domain), write("p.pddl", task), write("s.spec", spec)
    )
    assert "safe-count-1" in export.domain and export.problem.count("(") < 1000
    checker = load_checker(write("e.pddl", export.domain))
    start = checker.parse_problem(export.problem)
    plan = ["(move r0 c0 c0)", "(move r1 c1 c0)", "(move r2 c2 c0)", "(move r2 c0 c2)"]
    valid = [checker.check(start, plan[:steps]).valid for steps in (1, 2, 3, 4)]
    assert valid == [True, True, False, False]
