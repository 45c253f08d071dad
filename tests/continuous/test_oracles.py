"""Seeded random systems, against sympy and scipy."""

import math
import os
from fractions import Fraction
from random import Random

import pytest
import sympy
from scipy.integrate import solve_ivp

from tests.support.smooth_systems import kind_found, smooth_case

SYSTEMS = int(os.environ.get("PLANCOMPILE_SMOOTH_SYSTEMS", "20"))
# x0 is a polynomial, whose derivatives at the start are x0 to x4.
CHAIN = """(define (domain chain) (:functions (x0) (x1) (x2) (x3) (x4) (unit))
  (:durative-action go :duration (= ?duration 4)
    :condition (over all ({} (x0) 0))
    :effect (and (increase (x0) (* #t (/ (x1) (unit)))) (increase (x1) (* #t (x2)))
                 (increase (x2) (* #t (x3))) (increase (x3) (* #t (x4))))))"""
T = sympy.Symbol("t")


def first_breach(checker, polynomial):
    terms = [*reversed(sympy.Poly(polynomial, T).all_coeffs()), 0, 0, 0, 0][:5]
    scale = sympy.ilcm(*(sympy.Rational(term).q for term in terms))
    values = [
        f"(= (x{n}) {scale * c * math.factorial(n)})" for n, c in enumerate(terms)
    ]
    text = f"(define (problem p) (:init (= (unit) 1) {' '.join(values)}) (:goal (and)))"
    result = checker.check(checker.parse_problem(text), ["0: (go) [4]"])
    assert result.continuous["method"] != "integrated"
    return result.failure and float(result.failure.time)


def test_the_first_root_of_a_polynomial_is_sympys(build):
    random, checker, broken = Random(1), build(CHAIN.format(">")), 0
    for _ in range(60):
        polynomial = random.randint(1, 9) + sum(
            random.randint(-4, 4) * T**power for power in range(1, 5)
        )
        roots = [float(r) for r in sympy.real_roots(polynomial, T) if 0 < r < 4]
        expected = pytest.approx(roots[0], abs=1e-14) if roots else None
        assert first_breach(checker, polynomial) == expected, polynomial
        broken += bool(roots)
    assert 10 < broken < 50


def test_narrow_dips_and_tangent_touches_are_all_found(build):
    random, strict, lax = Random(2), build(CHAIN.format(">")), build(CHAIN.format(">="))
    for _ in range(20):
        square = sympy.Rational(random.randint(1, 1500), 100)
        touch, time = (T**2 - square) ** 2, pytest.approx(math.sqrt(square), abs=1e-7)
        depth = sympy.Rational(1, 10 ** random.randint(16, 30))
        assert first_breach(strict, touch) == time
        assert first_breach(lax, touch) is None
        assert first_breach(lax, touch - depth) == time
        assert first_breach(strict, touch + depth) is None


RATES = {
    "(* -0.3 (x))": lambda x, y: -0.3 * x,
    "(y)": lambda x, y: y,
    "(sin (y))": lambda x, y: math.sin(y),
    "(cos (* (x) (y)))": lambda x, y: math.cos(x * y),
    "(/ 1 (+ 1 (^ (x) 2)))": lambda x, y: 1 / (1 + x**2),
    "(exp (- (^ (y) 2)))": lambda x, y: math.exp(-(y**2)),
    "(- (sqrt (+ 1 (* (x) (x)))))": lambda x, y: -math.sqrt(1 + x * x),
    "(abs (- (y) 1))": lambda x, y: abs(y - 1),
}


@pytest.mark.long
@pytest.mark.parametrize("seed", range(12))
def test_an_integrated_system_and_its_event_are_scipys(judge, seed):
    random = Random(seed)
    first, second = random.sample(sorted(RATES), 2), random.sample(sorted(RATES), 2)
    start = [random.randint(-9, 9) / 10 for _ in "xy"]
    solution = solve_ivp(
        lambda _, state: [
            sum(RATES[r](*state) for r in each) for each in (first, second)
        ],
        (0, 3),
        start,
        method="DOP853",
        events=lambda _, state: abs(state[0]) - 1,
        rtol=1e-12,
        atol=1e-12,
    )
    domain = f"""(:predicates (seen)) (:functions (x) (y) (t) (stamp)) (:action wait)
      (:process p :effect (and (increase (t) #t) (increase (x) (* #t (+ {" ".join(first)})))
                               (increase (y) (* #t (+ {" ".join(second)})))))
      (:event e :precondition (and (not (seen)) (>= (abs (x)) 1))
                :effect (and (seen) (assign (stamp) (t))))"""
    init = f"(:init (= (t) 0) (= (stamp) 0) (= (x) {start[0]}) (= (y) {start[1]}))"
    values = judge(domain, init, "3: (wait)").to_json(world=True)["values"]
    ours = [float(Fraction(values[name])) for name in ("(x)", "(y)", "(stamp)")]
    theirs = [*solution.y[:, -1], [*solution.t_events[0], 0][0]]
    assert ours == pytest.approx(theirs, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("seed", [2, 4, 6, 7])
def test_a_smooth_system_gets_scipys_verdict(build, seed):
    case = smooth_case(seed)
    assert kind_found(build, case) == case.kind


@pytest.mark.long
@pytest.mark.parametrize("first", range(0, SYSTEMS, 10))
def test_many_smooth_systems_get_scipys_verdict_or_are_refused(build, first):
    refused = 0
    for seed in range(first, first + 10):
        case = smooth_case(seed)
        found = kind_found(build, case)
        assert found in (case.kind, "dynamics"), seed
        refused += found == "dynamics"
    print(f"refused: {refused} of 10")
    assert refused <= 2
