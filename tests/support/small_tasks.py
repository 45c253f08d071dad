"""Random tasks with so few states that all of them can be visited."""

OBJECTS = ("a", "b")


def random_files(random, numeric=True):
    """The states are few: two objects, and a var and a fluent that cannot grow far."""
    pick = random.choice

    def atom(*terms):
        return pick([f"(p {pick(terms)})", f"(q {pick(terms)})", "(r)"])

    def literal(*terms):
        return pick(["{}", "(not {})"]).format(atom(*terms))

    def effect():
        return pick(
            [literal("?x", "?y")] * 4
            + [f"(when {literal('?x')} {literal('?y')})"]
            + [f"(forall (?z - t) (when {literal('?z')} {literal('?z')}))"]
            + ["(when (< (f) 2) (increase (f) 1))"] * numeric
        )

    def truth(*names, depth=1):
        simple = [f"{p}({name})" for p in "pq" for name in names] + ["r()", "d()"]
        if not depth:
            return pick(["", "not "]) + pick(simple)
        return pick(
            [
                truth(*names, depth=0),
                f"({truth(*names, depth=0)} {pick(['and', 'or'])} {truth(*names, depth=0)})",
                f"{pick(['all', 'any'])}({truth('z', depth=0)} for z in t)",
                f"count(z for z in t if {truth('z', depth=0)}) <= 1",
                f"n + f() < {pick('234')}",
            ]
        )

    def rule():
        return pick(
            [
                f"always {truth()} or {truth()}",
                f"for x in t:\n        always {truth('x')} or {truth('x')}",
                f"before act0(x, _):\n        require {truth('x')} or {pick(['false', 'safe()'])}",
                f"after act1(_, x):\n        n = (n + 1) % 3\n        require {truth('x')}",
                f"finally {truth()}",
                f"eventually {truth()}{pick(['', ' within 2'])}",
                f"whenever {truth()} eventually {truth()}{pick(['', ' within 2'])}",
                f"never {truth()} until {truth()}",
            ]
        )

    actions = [
        f"""(:action act{n} :parameters (?x ?y - t)
          :precondition (and {literal("?x", "?y")} {literal("?x", "?y")})
          :effect (and {" ".join(dict.fromkeys(effect() for _ in range(3)))}))"""
        for n in range(3)
    ]
    domain = f"""(define (domain d) (:types t) (:predicates (p ?x - t) (q ?x - t) (r) (d))
      (:functions (f)) (:derived (d) (exists (?z - t) (and {literal("?z")} {literal("?z")})))
      {" ".join(actions)})"""
    init = " ".join(atom(*OBJECTS) for _ in range(2))
    problem = f"(define (problem p) (:objects a b - t) (:init (= (f) 0) {init}) (:goal {literal(*OBJECTS)}))"
    properties = "".join(f"property P{n}:\n    {rule()}\n" for n in range(2))
    return domain, problem, f"sensor safe(): bool\nvar n: int = 0\n{properties}"


def write_random_files(folder, random, numeric=True):
    paths = [folder / name for name in ("domain.pddl", "problem.pddl", "props.spec")]
    for path, text in zip(paths, random_files(random, numeric)):
        path.write_text(text)
    return paths
