"""Changes that cannot matter to continuous change: scale, bystanders, and idle steps."""

from fractions import Fraction
from random import Random

import pytest

# The level falls until it reaches the floor, in one of several ways.
DOMAIN = """(define (domain d) (:requirements :adl :fluents :time :constraints)
  (:predicates (dosed))
  (:functions (level) (floor) (unit) (decay) (ramp) (clock) (dose) (bytes) (noise))
  (:action wait)
  (:process run :effect (and (increase (clock) #t) (increase (bytes) #t)
    (increase (dose) (* #t 0.001 (unit))) (decrease (noise) (* #t (noise)))))
  (:process drain :precondition (> (level) (floor))
    :effect (decrease (level) (* #t (+ (* (decay) (level)) (* (ramp) (unit) (clock))))))
  (:event dosing :precondition (and (not (dosed)) (> (dose) (* 0.05 (unit))))
    :effect (dosed)))"""


def tank(random):
    decay, ramp = random.choice([(0, 1), (1, 0), (1, 1), (2, 3)])
    return {"level": random.randint(3, 9), "floor": 1, "decay": decay, "ramp": ramp}


def outcome(checker, values, times, exponent=0, **bystanders):
    """The verdict, whether the dose was reached, and the level in its own unit."""
    values = {"clock": 0, "dose": 0, "bytes": 0, "noise": 0, "unit": 1} | values
    for name in ("level", "floor", "unit"):
        values[name] = f"{values[name]}e{exponent}"
    init = " ".join(f"(= ({name}) {n})" for name, n in (values | bystanders).items())
    problem = checker.parse_problem(f"""(define (problem p) (:init {init})
      (:goal (and (not (dosed)) (= (level) (floor)) (= (clock) {times[-1]})))
      (:constraints (always (>= (level) (floor)))))""")
    result = checker.check(problem, [f"{time}: (wait)" for time in times])
    level = checker.fluent_values(result.world)["(level)"] / Fraction(10) ** exponent
    is_dosed = "(dosed)" in checker.true_atoms(result.world)
    kind = result.failure and result.failure.kind
    return kind, is_dosed, pytest.approx(float(level), rel=1e-9)


def cases(count=25):
    random = Random(0)
    return [(random, tank(random), random.choice([0.5, 1, 6])) for _ in range(count)]


def test_scaling_a_fluent_and_its_thresholds(build):
    checker, kinds = build(DOMAIN), set()
    for random, values, end in cases():
        plain = outcome(checker, values, [end])
        assert outcome(checker, values, [end], random.randint(-20, 13)) == plain
        kinds.add(plain[0])
    assert kinds == {None, "goal"}


def test_adding_unrelated_fluents(build):
    checker = build(DOMAIN)
    for random, values, end in cases():
        others = {"bytes": f"1e{random.randint(12, 15)}", "noise": random.randint(0, 1)}
        assert outcome(checker, values, [end], **others) == outcome(
            checker, values, [end]
        )


def test_splitting_a_stretch_of_time(build):
    checker = build(DOMAIN)
    for random, values, end in cases():
        times = sorted(end * each / 100 for each in random.sample(range(1, 100), 3))
        assert outcome(checker, values, [*times, end]) == outcome(
            checker, values, [end]
        )


@pytest.mark.parametrize("seed", range(4))
def test_time_is_a_clock(build, seed):
    random = Random(seed)
    square = random.choice([2, 3, 5, 7])
    rule = random.choice(
        [
            f"eventually T * T == {square}",
            f"never T * T > {square} until T * T == {square}",
        ]
    )
    specs = (
        f"property P:\n    {rule.replace('T', name)}\n" for name in ("time", "clock()")
    )
    kinds = [outcome(build(DOMAIN, spec), tank(Random(0)), [6])[0] for spec in specs]
    assert kinds == [None, None]
