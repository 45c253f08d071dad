from random import Random

import pytest

from plancompile.templates.runtime.engine.evaluation import _Evaluator
from plancompile.templates.runtime.engine.options import _Options
from plancompile.templates.runtime.engine.run import _Run

DOMAIN = "(:requirements :adl) (:types t) (:predicates (link ?a ?b) (mark ?a))"
NAMES = ["a", "b", "c"]


def random_formula(random, terms, depth):
    """Its text, and a function that evaluates it by trying every object."""
    kind = random.choice(["link", "mark", "="] if depth == 0 else [*"&|!>EEAA"])
    if depth == 0:
        args = random.choices(terms, k=1 if kind == "mark" else 2)
        return (
            f"({kind} {' '.join(args)})",
            lambda facts, scope: (kind, *(scope.get(t, t) for t in args)) in facts,
        )
    if kind in "EA":
        name, typed = random.choice(["?x", "?y", "?z"]), random.random() < 0.3
        text, body = random_formula(random, [*terms, name, name], depth - 1)
        word, combine = ("exists", any) if kind == "E" else ("forall", all)
        objects = NAMES[:2] if typed else NAMES
        return (
            f"({word} ({name}{' - t' * typed}) {text})",
            lambda facts, scope: combine(
                body(facts, scope | {name: o}) for o in objects
            ),
        )
    (left, p), (right, q) = (
        random_formula(random, terms, random.randrange(depth)) for _ in "12"
    )
    return {
        "&": (f"(and {left} {right})", lambda *state: p(*state) and q(*state)),
        "|": (f"(or {left} {right})", lambda *state: p(*state) or q(*state)),
        ">": (f"(imply {left} {right})", lambda *state: not p(*state) or q(*state)),
        "!": (f"(not {left})", lambda *state: not p(*state)),
    }[kind]


@pytest.mark.parametrize("seed", range(3))
def test_joins_agree_with_trying_every_object(seed, install):
    random, read = Random(seed), install(DOMAIN)
    atoms = [("link", a, b) for a in NAMES for b in NAMES] + [
        ("mark", a) for a in NAMES
    ]
    for _ in range(1000):
        facts = random.sample(atoms, 5)
        text, holds = random_formula(random, ["a"], 5)
        init = " ".join(f"({' '.join(fact)})" for fact in facts)
        problem = read(f"(:objects a b - t c) (:init {init}) (:goal {text})")
        evaluator = _Evaluator(problem, _Run(problem, _Options({})).world)
        expected = holds({*facts, *(("=", o, o) for o in NAMES)}, {})
        assert evaluator.reaches(problem._goal) == expected, (text, init)
