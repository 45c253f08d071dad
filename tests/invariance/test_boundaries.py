"""Changes that cannot matter to random processes, all of which start on a boundary."""

from collections import Counter
from random import Random

import pytest

RELATIONS = {"le": "<=", "lt": "<", "ge": ">=", "gt": ">"}
CONDITION = "(and ({name} ?p ?f) ({relation} (level ?f) (limit ?p)))"
RATES = """(forall (?g ?h - gauge) (when (moves ?p ?g ?h)
  (increase (level ?g) (* #t (+ (gain ?p ?g) (* (ramp ?p ?g) (level ?h)))))))"""
AS_PROCESS = f"""(:process {{name}} :parameters (?p - pump ?f - gauge)
  :precondition {CONDITION} :effect {RATES})"""
AS_RATE = f"""(:process {{name}} :effect (forall (?p - pump ?f - gauge) (when {CONDITION}
  (and {" ".join(f"(increase (level {g}) (* #t (push ?p {g})))" for g in "xyz")}))))"""


def domain_with(law):
    laws = (law.format(name=n, relation=r) for n, r in RELATIONS.items())
    kinds = " ".join(f"({name} ?p - pump ?f - gauge)" for name in RELATIONS)
    return f"""(define (domain d) (:types pump gauge) (:constants c x y z - gauge)
      (:predicates {kinds} (moves ?p - pump ?g ?h - gauge))
      (:functions (level ?f - gauge) (limit ?p - pump) (push ?p - pump ?g - gauge)
        (gain ?p - pump ?g - gauge) (ramp ?p - pump ?g - gauge))
      (:action wait) (:process tick :effect (increase (level c) #t)) {" ".join(laws)})"""


def system(random, gauges="xyz", ramps=(0, 0, 1, -1)):
    """A rate reads only a gauge before its own, so the motion is a polynomial."""
    pumps = []
    for _ in range(random.randint(2, 4)):
        rates = {
            gauges[at]: (
                random.choice([-2, -1, 1, 2]),
                random.choice(ramps),
                random.choice("c" + gauges[:at]),
            )
            for at in random.sample(range(3), random.randint(1, 2))
        }
        watched = random.choice([*rates, *rates, *gauges, "c"])
        limit = random.choice([0, 0, 0, 1])
        pumps.append((random.choice(list(RELATIONS)), watched, limit, rates))
    return pumps


def outcome(checker, pumps, times=(3,), unit=1):
    """The levels at the end, or None if the motion is refused."""
    facts = [f"(= (level {gauge}) 0)" for gauge in "cxyzuvw"]
    for number, (kind, watched, limit, rates) in enumerate(pumps):
        pump, scale = f"p{number}", lambda gauge: 1 if gauge == "c" else unit
        facts.append(f"({kind} {pump} {watched})")
        facts.append(f"(= (limit {pump}) {limit * scale(watched):g})")
        facts += [f"(= (push {pump} {g}) {rates.get(g, [0])[0]})" for g in "xyz"]
        for gauge, (gain, ramp, source) in rates.items():
            facts.append(f"(moves {pump} {gauge} {source})")
            facts.append(f"(= (gain {pump} {gauge}) {gain * unit:g})")
            facts.append(f"(= (ramp {pump} {gauge}) {ramp * unit / scale(source):g})")
    names = " ".join(f"p{number}" for number in range(len(pumps)))
    problem = checker.parse_problem(f"""(define (problem p) (:goal (and))
      (:objects {names} - pump u v w - gauge) (:init {" ".join(facts)}))""")
    result = checker.check(problem, [f"{time}: (wait)" for time in times])
    if not result.valid:
        assert result.failure.kind == "dynamics"
        return None
    values = checker.fluent_values(result.world)
    return [round(float(values[f"(level {gauge})"]) / unit, 7) for gauge in "xyz"]


@pytest.mark.parametrize("count", [40, pytest.param(300, marks=pytest.mark.long)])
def test_idle_steps_order_scale_and_bystanders_change_nothing(build, count):
    checker, seen = build(domain_with(AS_PROCESS)), Counter()
    for seed in range(count):
        random = Random(seed)
        pumps, others = system(random), system(random, "uvw")
        plain = outcome(checker, pumps)
        seen[plain is None] += 1
        assert outcome(checker, pumps, (0.37, 1, 2.21, 3)) == plain, seed
        assert outcome(checker, pumps[::-1], unit=1e-25) == plain, seed
        if outcome(checker, others) is not None:
            assert outcome(checker, others + pumps) == plain, seed
    assert seen[False] > seen[True] > 0


def test_a_rate_under_a_condition_is_a_process(build):
    processes, rates = (build(domain_with(law)) for law in (AS_PROCESS, AS_RATE))
    systems = [system(Random(seed), ramps=[0]) for seed in range(80)]
    # Only a whole process can stay off, so a rate is refused more often.
    pairs = [(outcome(rates, each), outcome(processes, each)) for each in systems]
    decided = [pair for pair in pairs if pair[0] is not None]
    assert len(decided) > 20 and all(ours == theirs for ours, theirs in decided)
