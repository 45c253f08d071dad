"""A formula means the same wherever it stands, and whatever its variables are called."""

from random import Random

import pytest

VOCABULARY = """(:requirements :adl :fluents :object-fluents :constraints)
  (:types box place) (:constants a b - box x y - place)
  (:functions (fuel) (toll ?p - place) - number
              (loc ?b - box) - place (mate ?b - box) - box (held) - box)"""
# Names that a lowering of object fluents might make up.
AWKWARD = ["?loc", "?loc-1", "?loc-2", "?mate", "?mate-1", "?held", "?held-1"]
COUNT = 40


class Formulas:
    """The same seed gives the same formulas, with the names given."""

    def __init__(self, seed, names):
        self.random, self.names = Random(seed), names

    def term(self, kind, scope, depth=2):
        options = [name for name in scope if scope[name] == kind] * 2
        options += ["a", "b", "held", "(held)"] if kind == "box" else ["x", "y"]
        if depth and self.random.random() < 0.5:
            inner = self.term("box", scope, depth - 1)
            return f"(mate {inner})" if kind == "box" else f"(loc {inner})"
        return self.random.choice(options)

    def literal(self, scope):
        random, kind = self.random, self.random.choice(["box", "place"])
        inner = self.term("box", scope)
        number = random.choice(["fuel", "(fuel)", "(- fuel 1)", "(* 2 fuel)"])
        return random.choice(
            [
                f"(= {self.term(kind, scope)} {self.term(kind, scope)})",
                f"(= (loc {inner}) undefined)",
                f"(= undefined (mate {inner}))",
                f"(lit {self.term('place', scope)})",
                f"(>= {number} 3)",
                f"(< {number} (toll {self.term('place', scope)}))",
            ]
        )

    def formula(self, scope, depth=3):
        head = self.random.choice(["and", "or", "not", "imply", "exists", "forall", ""])
        if not (head and depth):
            return self.literal(scope)
        if head in ("exists", "forall"):
            slot = (self.random.randrange(3) * 3 + depth) % len(self.names)
            name = self.names[slot]
            if name in scope:
                return self.literal(scope)
            kind = self.random.choice(["box", "place"])
            body = self.formula(scope | {name: kind}, depth - 1)
            return f"({head} ({name} - {kind}) {body})"
        parts = [
            self.formula(scope, depth - 1) for _ in range(1 if head == "not" else 2)
        ]
        return f"({head} {' '.join(parts)})"


def formulas(seed, names):
    writer = Formulas(seed, names)
    return [writer.formula({}) for _ in range(COUNT)]


def state(random):
    facts = [f"(= (fuel) {random.randint(0, 6)}) (= (toll x) 2) (= (toll y) 5)"]
    facts += [f"(lit {place})" for place in "xy" if random.random() < 0.5]
    terms = {"(loc a)": "xy", "(loc b)": "xy", "(mate a)": "ab", "(mate b)": "ab"}
    for term, values in (terms | {"(held)": "ab"}).items():
        if random.random() < 0.7:
            facts.append(f"(= {term} {random.choice(values)})")
    return " ".join(facts)


def checker_for(build, texts):
    actions = [
        f"""(:action need{n} :precondition {text})
            (:action test{n} :effect (when {text} (done)))"""
        for n, text in enumerate(texts)
    ]
    return build(
        f"""(define (domain d) {VOCABULARY}
      (:predicates (lit ?p - place) (done)) {" ".join(actions)}
      (:action burn :effect (decrease (fuel) 3)) (:action fill :effect (increase (fuel) 3)))"""
    )


def passes(checker, init, plan, goal="(and)", constraint="(and)"):
    sections = f"(:init {init}) (:goal {goal}) (:constraints {constraint})"
    problem = checker.parse_problem(f"(define (problem p) (:domain d) {sections})")
    return checker.check(problem, plan).valid


@pytest.mark.parametrize("seed", range(3))
def test_a_formula_may_stand_anywhere(build, seed):
    texts, random, seen = formulas(seed, AWKWARD), Random(seed), set()
    checker = checker_for(build, texts)
    for n, text in enumerate(texts):
        for init in (state(random) for _ in range(6)):
            holds = passes(checker, init, [f"(need{n})"])
            seen.add(holds)
            assert passes(checker, init, [], goal=text) == holds, (text, init)
            assert passes(checker, init, [f"(test{n})"], "(done)") == holds, (
                text,
                init,
            )
            at_end = f"(at end {text})"
            assert passes(checker, init, [], constraint=at_end) == holds, (text, init)
    assert seen == {True, False}


@pytest.mark.parametrize("seed", range(3))
def test_always_is_a_precondition_in_every_state(build, seed):
    texts, random = formulas(seed, AWKWARD), Random(seed)
    checker = checker_for(build, texts)
    for n, text in enumerate(texts):
        for init in (state(random) for _ in range(6)):
            guarded = [f"(need{n})", "(burn)", f"(need{n})", "(fill)"]
            plan, always = ["(burn)", "(fill)"], f"(always {text})"
            watched = passes(checker, init, plan, constraint=always)
            assert watched == passes(checker, init, guarded), (text, init)


def test_a_variable_may_have_any_name(build):
    checker, random = checker_for(build, []), Random(0)
    plain = [f"?v{n}" for n in range(len(AWKWARD))]
    for seed in range(12):
        for ours, theirs in zip(formulas(seed, plain), formulas(seed, AWKWARD)):
            init = state(random)
            assert passes(checker, init, [], ours) == passes(checker, init, [], theirs)
