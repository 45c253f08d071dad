"""Random smooth systems, with what scipy says of them.

Each is written in a unit of its own, from 1e-20 to 1e13. scipy gets the same system in
the unit 1, with a step bound below the width of any pulse.
"""

import math
from random import Random
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

END = 4
# PDDL over X, Y and (t), and the same in Python. Each is bounded or damped.
TERMS = {
    "(* -0.7 X)": lambda t, x, y: -0.7 * x,
    "(- Y X)": lambda t, x, y: y - x,
    "(sin (* 2 Y))": lambda t, x, y: math.sin(2 * y),
    "(cos (* 3 (t)))": lambda t, x, y: math.cos(3 * t),
    "(- (^ X 3))": lambda t, x, y: -(x**3),
    "(/ 1 (+ 1 (* Y Y)))": lambda t, x, y: 1 / (1 + y * y),
    "(- 1 (sqrt (+ 1 (* X X))))": lambda t, x, y: 1 - math.sqrt(1 + x * x),
    "(* 0.001 (^ (t) 6))": lambda t, x, y: 0.001 * t**6,
}


class Case(NamedTuple):
    domain: str
    problem: str
    kind: str | None  # Of the failure that scipy's solution leads to.


def _pulse(random):
    at, width = random.randint(10, 35) / 10, random.choice([0.3, 0.05, 0.01])
    shape = f"(^ (/ (- (t) {at}) {width}) 2)"
    if random.random() < 0.5:
        text = f"(/ (exp (- {shape})) {width})"
        return text, lambda t, x, y: math.exp(-(((t - at) / width) ** 2)) / width
    text = f"(/ 1 (* {width} (^ (+ 1 {shape}) 2)))"
    return text, lambda t, x, y: 1 / (width * (1 + ((t - at) / width) ** 2) ** 2)


def _stiff(random):
    speed = random.choice([30, 100, 1000])
    return f"(* {speed} (- (sin (t)) X))", lambda t, x, y: speed * (math.sin(t) - x)


def _rate(random, special):
    terms = dict(random.sample(sorted(TERMS.items()), 2) + special)
    return f"(+ {' '.join(terms)})", lambda *at: sum(f(*at) for f in terms.values())


def smooth_case(seed):
    random = Random(seed)
    first = _rate(random, [_pulse(random)] if seed % 2 else [])
    second = _rate(random, [_stiff(random)] if seed % 3 == 0 else [])
    start = [random.randint(-9, 9) / 10 for _ in "xy"]
    solution = solve_ivp(
        lambda t, s: [first[1](t, s[0], s[1]), second[1](t, s[1], s[0])],
        (0, END),
        start,
        method="DOP853",
        rtol=1e-12,
        atol=1e-13,
        max_step=0.002,
        dense_output=True,
    )
    peak = solution.sol(np.linspace(0, END, 400_001))[0].max()
    # Each threshold is a little to one side of what the solution reaches.
    ceiling, target = (
        value + random.choice([-1, 1, 1]) * 10.0 ** -random.randint(1, 6)
        for value in (peak, solution.y[1, -1])
    )
    kind = "constraint" if ceiling < peak else None
    kind = kind or ("goal" if target < solution.y[1, -1] else None)
    units = {name: f"1e{random.randint(-20, 13)}" for name in "xy"}
    x, y = (f"(/ ({name}) {units[name]})" for name in "xy")
    rates = [
        f"(increase ({name}) (* #t {units[name]} {text.replace('X', own).replace('Y', other)}))"
        for name, text, own, other in (("x", first[0], x, y), ("y", second[0], y, x))
    ]
    domain = f"""(define (domain d) (:requirements :fluents :time :constraints)
      (:functions (t) (x) (y)) (:action wait)
      (:process p :effect (and (increase (t) #t) {" ".join(rates)})))"""

    def scaled(value, name):
        return f"{value:.12f}{units[name][1:]}"

    problem = f"""(define (problem p) (:domain d)
      (:init (= (t) 0) (= (x) {scaled(start[0], "x")}) (= (y) {scaled(start[1], "y")}))
      (:goal (< (y) {scaled(target, "y")}))
      (:constraints (always (< (x) {scaled(ceiling, "x")}))))"""
    return Case(domain, problem, kind)


def kind_found(build, case):
    checker = build(case.domain)
    failure = checker.check(
        checker.parse_problem(case.problem), [f"{END}: (wait)"]
    ).failure
    return failure and failure.kind
