"""Random tasks for the prover, with few states and many odd corners.

The type `u` may be empty, an object may have two types, and a fluent may lack a value.
"""

DECLARATIONS = """enum Mode: slow, fast
sensor safe(): bool
sensor nearest(): u
sensor mode(): Mode
sensor gap(): real
param limit: int
param chosen: t
var n: int = 0
var marked[t]: bool = false
"""


def random_domain(random, timed):
    pick = random.choice

    def atom(*terms):
        return pick(
            [
                f"(p {pick(terms)})",
                f"(q {pick(terms)})",
                f"(on {pick(terms)} {pick(terms)})",
                "(r)",
            ]
        )

    def literal(*terms):
        return pick(["{}", "(not {})"]).format(atom(*terms))

    def test():
        return pick(
            [literal("?x", "?y")] * 5
            + ["(flag)", "(big ?x)", "(> (w ?y) 0)", "(not (= ?x ?y))"]
        )

    def effect():
        return pick(
            [literal("?x", "?y")] * 6
            + [f"(when {literal('?x')} {literal('?y')})"]
            + [f"(forall (?z - t) (when {literal('?z')} {literal('?z')}))"]
            + ["(when (< (f) 2) (increase (f) 1))"]
        )

    def action(number):
        # Most real actions take one atom and give another.
        taken, given = atom("?x", "?y"), atom("?x", "?y")
        head = f"act{number} :parameters (?x - {pick(['t', 't', 'sub'])} ?y - t)"
        if not timed or random.random() < 0.3:
            more = [effect() for _ in range(pick([0, 0, 1, 2]))]
            return f"""(:action {head} :precondition (and {pick([taken, taken, test()])} {test()})
              :effect (and (not {taken}) {given} {" ".join(dict.fromkeys(more))}))"""
        later = pick(
            ["", f"(over all {test()})", f"(over all {test()})", f"(at end {test()})"]
        )
        more = pick(
            ["", "", f"(at start {effect()})", f"(at end {effect()})"]
            + [f"(when (at start {literal('?x')}) (at end {literal('?y')}))"]
        )
        return f"""(:durative-action {head} :duration (= ?duration {pick("0112")})
          :condition (and (at start {taken}) {later})
          :effect (and (at {pick(["start", "start", "end"])} (not {taken})) (at end {given}) {more}))"""

    flags = (
        ":adl :fluents :derived-predicates"
        + " :durative-actions :timed-initial-literals" * timed
    )
    return f"""(define (domain d) (:requirements {flags}) (:types sub - t t u)
      (:predicates (p ?x - t) (q ?x - t) (on ?x ?y - t) (r) (d) (flag) (big ?x - t) (seen ?x - object))
      (:functions (f) (w ?x - t))
      (:derived (d) (exists (?z - t) (and {literal("?z")} {literal("?z")})))
      (:action look :parameters (?v - {pick(["u", "sub"])}) :precondition {literal_of_none(random)} :effect (seen ?v))
      {" ".join(map(action, range(3)))})"""


def literal_of_none(random):
    return random.choice(["(r)", "(flag)", "(not (flag))"])


def random_spec(random, timed):
    pick = random.choice

    def atom(*names):
        some = [f"{p}({a})" for p in ("p", "q", "marked", "seen") for a in names]
        some += [f"on({a}, {b})" for a in names for b in names]
        found = pick([*some, *some, "r()", "d()"])
        return found.replace("(", "[").replace(")", "]") if "marked" in found else found

    def literal(*names):
        return pick(["", "not "]) + atom("chosen", *names, *names)

    def truth(*names):
        return pick(
            [
                literal(*names),
                f"({literal(*names)} {pick(['and', 'or'])} {literal(*names)})",
                f"{pick(['all', 'any'])}({literal('z')} for z in {pick(['t', 'sub'])})",
                f"count(z for z in t if {atom('z')}) <= {pick(['1', '1', 'limit'])}",
                f"count(z for z in t if p(z)) + count({atom('z')} for z in t) {pick(['<=', '=='])} {pick('12')}",
                f"not any({atom('z')} and {atom('z', 'o')} for z in t for o in t)",
                f"{pick(['all', 'any'])}(w(z) >= 0 for z in t if {literal('z')})",
                f"sum(w(z) for z in t if {atom('z')}) <= 2",
                "not any(seen(z) for z in t)",
                f"n + f() < {pick(['2', '3', 'limit'])}",
            ]
        )

    def sensed():
        return pick(
            ["false", "safe()", "seen(nearest())", "mode() == slow", "gap() <= 0"]
        )

    def rule():
        within = pick(["", " within 2", " within limit"])
        return pick(
            [f"always {truth()}"] * 5
            + [
                f"for x in t:\n        always {truth('x')} or {truth('x')}",
                f"before act0(x, _):\n        require {truth('x')} or {sensed()}",
                f"before act1(x, y):\n        require {sensed()} or {truth('x', 'y')}\n        marked[x] = true",
                f"after act0(x, y):\n        require {truth('x', 'y')}",
                f"after act1(_, x):\n        n = (n + 1) % 3\n        require {truth('x')}",
                f"after act2(x, chosen):\n        marked[x] = false\n        require {truth('x')}",
                f"finally {truth()}",
                f"eventually {truth()}{within}",
                f"whenever {truth()} eventually {truth()}{within}",
                f"never {truth()} until {truth()}",
            ]
            + [f"before act0:\n        require time + duration < 3 or {truth()}"]
            * timed
        )

    return DECLARATIONS + "".join(f"property P{n}:\n    {rule()}\n" for n in range(2))


def random_problem(random, names="ab", has_literals=False):
    """Its text, and a config for it."""
    pick = random.choice
    objects = [f"{name} - {pick(['t', 'sub'])}" for name in names]
    objects += pick([[], [], ["c - u"], [f"{names[0]} - u"]])
    atoms = [f"({p} {a})" for p in ("p", "q", "big") for a in names] + ["(r)", "(flag)"]
    atoms += [f"(on {a} {b})" for a in names for b in names]
    share = pick([0.15, 0.35])
    init = [each for each in atoms if random.random() < share]
    init += [
        f"(= (w {a}) {pick([-1, 0, 1, 1, 2])})" for a in names if random.random() < 0.9
    ]
    init += [
        f"(at {pick('012')} {pick(['{}', '(not {})']).format(pick(atoms))})"
    ] * has_literals
    goal = pick(["(and)", pick(atoms), f"(not {pick(atoms)})"])
    text = f"""(define (problem p) (:domain d) (:objects {" ".join(objects)})
      (:init (= (f) 0) {" ".join(init)}) (:goal {goal}))"""
    return text, {"limit": pick([-1, 0, 1, 2]), "chosen": pick(names)}
