"""Random domains, problems, specs and plans, small enough for the interpreter."""

from dataclasses import dataclass
from fractions import Fraction

TYPES = {
    "thing": ["thing", "box", "bot", "cart"],
    "box": ["box", "cart"],
    "bot": ["bot", "cart"],
    "cart": ["cart"],
    "spot": ["spot"],
}
OBJECTS = {"b1": "box", "r1": "bot", "c1": "cart", "t1": "thing", "s1": "spot"}
CONSTANTS = {"home": "spot", "b0": "box"}
PREDICATES = {
    "on": ["thing", "spot"],
    "link": ["spot", "spot"],
    "busy": ["thing"],
    "lit": ["spot"],
    "holds": ["bot", "box"],
    "alarm": [],
}
DERIVED = {"reach": ["spot", "spot"], "near": ["spot"], "idle": ["thing"], "calm": []}
FUNCTIONS = {"load": ["thing"], "level": []}


def group(*words):
    return f"({' '.join(words)})"


def members(kind):
    return [o for o, t in {**CONSTANTS, **OBJECTS}.items() if t in TYPES[kind]]


@dataclass
class RandomTask:
    random: object
    timed: bool = False

    def __post_init__(self):
        self.numeric, self.derived, self.pddl3 = (self.chance(0.5) for _ in range(3))
        self.count = 0
        self.readable = PREDICATES | (DERIVED if self.derived else {})
        self.actions = {
            f"act{n}": [
                self.pick(list(TYPES)) for _ in range(self.random.randint(0, 3))
            ]
            for n in range(3)
        }
        self.durative = {
            name for name in self.actions if self.timed and self.chance(0.7)
        }
        self.preferences = []

    def chance(self, probability):
        return self.random.random() < probability

    def pick(self, options):
        return self.random.choice(options)

    def several(self, make, least, most):
        return [make() for _ in range(self.random.randint(least, most))]

    def term(self, kind, scope):
        fitting = [name for name, own in scope.items() if own in TYPES[kind]]
        return self.pick(
            [n for n in fitting if n not in CONSTANTS] * 3 + fitting or [None]
        )

    def call(self, table, scope):
        while True:
            name = self.pick(list(table))
            args = [self.term(kind, scope) for kind in table[name]]
            if None not in args:
                return name, args

    def atom(self, table, scope):
        name, args = self.call(table, scope)
        return group(name, *args)

    def fresh(self, scope, prefix="?v"):
        self.count += 1
        name, kind = f"{prefix}{self.count}", self.pick(list(TYPES))
        return name, kind, scope | {name: kind}

    def number(self, scope, depth=1):
        if depth and self.chance(0.4):
            parts = self.number(scope, depth - 1), self.number(scope, depth - 1)
            return group(self.pick("++--*/"), *parts)
        literals = ["0", "1", "2", "0.1", "-1.5"]
        return self.atom(FUNCTIONS, scope) if self.chance(0.5) else self.pick(literals)

    def formula(self, scope, depth=2, table=None):
        table, roll = table or self.readable, self.random.random()
        if depth and roll < 0.25:
            name, kind, inner = self.fresh(scope)
            body = self.formula(inner, depth - self.pick([0, 1, 1]), table)
            return group(self.pick(["exists", "forall"]), f"({name} - {kind})", body)
        if depth and roll < 0.6:
            head = self.pick(["and", "and", "or", "or", "imply", "not"])
            least, most = {"imply": (2, 2), "not": (1, 1)}.get(head, (0, 3))
            return group(
                head,
                *self.several(
                    lambda: self.formula(scope, depth - 1, table), least, most
                ),
            )
        if self.numeric and self.chance(0.15):
            relation = self.pick(["<", "<=", "=", ">=", ">"])
            return group(relation, self.atom(FUNCTIONS, scope), self.number(scope))
        if self.chance(0.12):
            return group("=", self.pick(list(scope)), self.pick(list(scope)))
        atom = self.atom(table, scope)
        return group("not", atom) if self.chance(0.3) else atom

    def effect(self, scope, depth=2):
        roll = self.random.random()
        if depth and roll < 0.25:
            name, kind, inner = self.fresh(scope)
            return group(
                "forall",
                f"({name} - {kind})",
                self.effect(inner, depth - self.pick([0, 1, 1])),
            )
        if depth and roll < 0.5:
            effects = self.several(lambda: self.effect(scope, depth - 1), 1, 2)
            return group("when", self.formula(scope), group("and", *effects))
        if self.numeric and self.chance(0.3):
            how = self.pick(
                ["increase", "decrease"] * 3
                + ["assign", "assign", "scale-up", "scale-down"]
            )
            return group(how, self.atom(FUNCTIONS, scope), self.number(scope))
        atom = self.atom(PREDICATES, scope)
        return group("not", atom) if self.chance(0.45) else atom

    def timed_condition(self, scope):
        return group(
            self.pick(["at start", "at end", "over all"]), self.formula(scope, 1)
        )

    def timed_effect(self, scope):
        if self.chance(0.25):
            name, kind, inner = self.fresh(scope)
            guard = group(
                "and", *self.several(lambda: self.timed_condition(inner), 1, 2)
            )
            return group(
                "forall",
                f"({name} - {kind})",
                group("when", guard, group("at end", self.effect(inner, 0))),
            )
        if self.numeric and self.chance(0.25):
            return f"(at {self.pick(['start', 'end'])} (increase (level) ?duration))"
        return group(self.pick(["at start", "at end"]), self.effect(scope, 1))

    def soft(self, body):
        self.preferences.append(f"p{len(self.preferences)}")
        return group("preference", self.preferences[-1], body)

    def action(self, name):
        own = {f"?a{n}": kind for n, kind in enumerate(self.actions[name])}
        scope, is_durative = CONSTANTS | own, name in self.durative
        condition = self.timed_condition if is_durative else self.formula
        effect = self.timed_effect if is_durative else self.effect
        conditions = self.several(lambda: condition(scope), 0, 2)
        if self.pddl3 and self.chance(0.3):
            conditions.append(self.soft(condition(scope)))
        limits = self.pick(
            ["(= ?duration 1)", "(and (>= ?duration 0.5) (<= ?duration 2))"]
        )
        return group(
            ":durative-action" if is_durative else ":action",
            name,
            ":parameters",
            group(*(f"{variable} - {kind}" for variable, kind in own.items())),
            f":duration {limits} :condition" if is_durative else ":precondition",
            group("and", *conditions),
            ":effect",
            group("and", *self.several(lambda: effect(scope), 1, 4)),
        )

    def rules(self):
        def base(**own):
            return self.formula(
                CONSTANTS | {f"?{n}": t for n, t in own.items()}, 1, PREDICATES
            )

        step = self.pick(
            [
                "(and (link ?x ?z) (reach ?z ?y))",
                "(and (reach ?x ?z) (reach ?z ?y))",
                "(and (near ?z) (link ?z ?y) (lit ?x))",
            ]
        )
        quantifier = self.pick(["exists", "exists", "forall"])
        below = PREDICATES | {"reach": DERIVED["reach"], "near": DERIVED["near"]}
        return [
            f"(:derived (reach ?x ?y - spot) (or {base(x='spot', y='spot')} ({quantifier} (?z - spot) {step})))",
            f"(:derived (near ?x - spot) (and (reach home ?x) {base(x='spot')}))",
            f"(:derived (idle ?t - thing) {self.formula(CONSTANTS | {'?t': 'thing'}, 2, below)})",
            f"(:derived (idle ?b - box) {base(b='box')})",
            f"(:derived (calm) (or (and (calm) (alarm)) {self.formula(CONSTANTS, 2, below)}))",
        ]

    def domain(self):
        def declare(table):
            return [
                group(n, *(f"?x{i} - {t}" for i, t in enumerate(ts)))
                for n, ts in table.items()
            ]

        flags = (
            ":adl :fluents :derived-predicates"
            if self.numeric
            else ":adl :derived-predicates"
        )
        flags += " :constraints :preferences" * self.pddl3
        flags += " :timed-initial-literals :duration-inequalities" * self.timed
        sections = [
            f"(:requirements {flags})",
            "(:types thing spot - object box bot - thing cart - box cart - bot)",
            "(:constants home - spot b0 - box)",
            group(":predicates", *declare(self.readable)),
            *[group(":functions", *declare(FUNCTIONS))] * self.numeric,
            *(self.rules() if self.derived else []),
            *map(self.action, self.actions),
        ]
        return "\n".join(["(define (domain random)", *sections, ")"])

    def constraint(self, scope):
        if self.chance(0.25):
            name, kind, inner = self.fresh(scope)
            return group("forall", f"({name} - {kind})", self.constraint(inner))
        forms = [
            "always F",
            "sometime F",
            "within 2 F",
            "at-most-once F",
            "sometime-after F F",
        ]
        forms += ["sometime-before F F", "always-within 2 F F", "hold-during 1 3 F"]
        form = self.pick([*forms, "hold-after 2 F", "at end F"])
        return group(
            *(self.formula(scope, 1) if word == "F" else word for word in form.split())
        )

    def problem(self):
        scope = CONSTANTS | OBJECTS
        init = sorted({self.atom(PREDICATES, scope) for _ in range(12)})
        fluents = ["(level)", *(f"(load {o})" for o in members("thing"))] * self.numeric
        init += [
            f"(= {fluent} {self.pick('0123')})"
            for fluent in fluents
            if self.chance(0.96)
        ]
        for time in self.random.sample(
            ["0.5", "1", "2.5", "4"], self.pick([0, 1, 2]) * self.timed
        ):
            init.append(
                group(
                    "at",
                    time,
                    self.pick(["{}", "(not {})"]).format(self.atom(PREDICATES, scope)),
                )
            )
        goal = self.formula(scope) if self.chance(0.3) else "(and)"
        constraints, costs = [], ["(total-time)", *["(level)"] * self.numeric]
        if self.pddl3:
            goal = group("and", goal, self.soft(self.formula(scope, 1)))
            constraints = self.several(lambda: self.soft(self.constraint(scope)), 1, 3)
            constraints += [self.constraint(scope)] * self.chance(0.3)
            costs += [f"(* 10 (is-violated {name}))" for name in self.preferences]
        sections = [
            group(":objects", *(f"{name} - {kind}" for name, kind in OBJECTS.items())),
            group(":init", *init),
            group(":goal", goal),
            *[group(":constraints", group("and", *constraints))] * self.pddl3,
            group(":metric minimize", group("+", *costs) if costs[1:] else costs[0]),
        ]
        return "\n".join(["(define (problem random) (:domain random)", *sections, ")"])

    def step(self, earliest=Fraction(0)):
        """A plan line's parts: its name, objects, time and duration."""
        name = self.pick(list(self.actions))
        args = tuple(self.pick(members(kind)) for kind in self.actions[name])
        if self.chance(0.01):
            args = (*args[:-1], "s1")
        gap = Fraction(
            self.pick(["0", "0", "0.0005", "0.001", "0.5", "0.5", "1", "1", "3", "3"])
        )
        duration = Fraction(self.pick(["1"] * 12 + ["0.5", "1.001", "2", "0"]))
        return name, args, earliest + gap, duration if name in self.durative else None


class RandomSpec:
    def __init__(self, task):
        self.task, self.pick, self.chance = task, task.pick, task.chance
        self.has_sensor = self.chance(0.3)

    def whole(self, scope, where, depth=2):
        def inner(scope=scope):
            return self.whole(scope, where, depth - 1)

        if depth and self.chance(0.5):
            name, kind, wider = self.task.fresh(scope, "x")
            loop = f"for {name} in {kind}"
            return self.pick(
                [
                    lambda: f"({inner()} {self.pick(['+', '-', '-', '*', '//', '%'])} {inner()})",
                    lambda: f"count({name} {loop} if {self.truth(wider, where, depth - 1)})",
                    lambda: f"{self.pick(['sum', 'min', 'max'])}({inner(wider)} {loop})",
                    lambda: f"({inner()} if {self.truth(scope, where, depth - 1)} else {inner()})",
                    lambda: f"max({inner()}, abs(-{inner()}))",
                ]
            )()
        thing = self.task.term("thing", scope)
        options = ["1", "2", "3", "limit", "step", "tally", "total()", "count(box)"]
        options += [
            f"uses[{thing}]",
            f"weight({thing})",
            f"grid[{thing}, mood[{thing}]]",
        ]
        return self.pick(
            options + [f"probe({thing})"] * 3 * (self.has_sensor and where == "before")
        )

    def truth(self, scope, where, depth=2):
        def inner(scope=scope):
            return self.truth(scope, where, depth - 1)

        if depth and self.chance(0.4):
            name, kind, wider = self.task.fresh(scope, "x")
            return self.pick(
                [
                    lambda: f"({inner()} {self.pick(['and', 'or', 'or'])} {inner()})",
                    lambda: f"(not {inner()})",
                    lambda: f"{self.pick(['all', 'any'])}({inner(wider)} for {name} in {kind})",
                ]
            )()
        if self.chance(0.4):
            sides = self.task.several(
                lambda: self.whole(scope, where, 1), 2, self.pick([2, 2, 3])
            )
            sides[0] += self.pick(
                [
                    "",
                    "",
                    " / 2",
                    *[" + level()"] * self.task.numeric,
                    *[" + time"] * self.task.timed,
                    *[" + duration"] * (self.task.timed and where != "temporal"),
                ]
            )
            return f" {self.pick(['<', '<=', '!=', '==', '>=', '>'])} ".join(sides)
        name, args = self.task.call(self.task.readable, scope)
        return f"{name}({', '.join(args)})"

    def block(self, scope, where, depth=1):
        def nested(header, scope=scope):
            return [
                header,
                *(f"    {line}" for line in self.block(scope, where, depth - 1)),
            ]

        thing, lines = self.task.term("thing", scope), []
        for _ in range(self.pick([1, 2, 3])):
            roll = self.task.random.random()
            if roll < 0.3:
                verb = self.pick(["require", "warn"])
                lines.append(
                    f'{verb} {self.truth(scope, where)} or tally < 2, "at {{step}}"'
                )
            elif roll < 0.45 and depth:
                lines += nested(f"if {self.truth(scope, where)}:") + nested("else:")
            elif roll < 0.55 and depth:
                name, kind, wider = self.task.fresh(scope, "x")
                lines += nested(
                    f"for {name} in {kind} if {self.truth(wider, where, 1)}:", wider
                )
            elif roll < 0.62:
                lines.append(f"mood[{thing}] = {self.pick(['glad', 'glum'])}")
            else:
                target = self.pick(["tally", f"uses[{thing}]", f"grid[{thing}, glad]"])
                lines += [
                    f"let n = {self.whole(scope, where)} % 5",
                    f"{target} {self.pick(['=', '+=', '-='])} n",
                ]
        return lines

    def rule(self, scope):
        roll = self.task.random.random()
        if roll < 0.2:
            name, kind, wider = self.task.fresh(scope, "x")
            rules = [
                line for _ in range(self.pick([1, 2])) for line in self.rule(wider)
            ]
            return [f"for {name} in {kind}:", *(f"    {line}" for line in rules)]
        if roll < 0.45:
            forms = [
                "always P or step < 3",
                "finally P",
                "eventually P",
                "eventually P within 3",
            ]
            forms += [
                "whenever P eventually P",
                "whenever P eventually P within limit",
                "never P until P",
            ]
            return [
                " ".join(
                    self.truth(scope, "temporal", 1) if w == "P" else w
                    for w in self.pick(forms).split()
                )
            ]
        where, pattern = self.pick(["before", "after"]), "any"
        if self.chance(0.7):
            action, slots = self.pick(list(self.task.actions)), []
            for kind in self.task.actions[action]:
                name = self.task.fresh(scope, "x")[0]
                slots.append(
                    self.pick(["_", name, name, self.task.term(kind, scope) or "_"])
                )
                scope = scope | {name: kind} if slots[-1] == name else scope
            pattern = f"{action}({', '.join(slots)})"
        return [
            f"{where} {pattern}:",
            *(f"    {line}" for line in self.block(scope, where)),
        ]

    def text(self):
        lines = [
            "enum Mood: glad, glum",
            "param limit: int = 2",
            "param size[thing]: int = limit + 1",
            "var tally: int = 0",
            "var uses[thing]: int = 1",
            "var mood[thing]: Mood = glad",
            "var grid[thing, Mood]: int = 1",
            "def total() = sum(grid[b0, m] for m in Mood)",
            "def weight(t: thing) = size[t] + count(b for b in box if b != t)",
            *["sensor probe(t: thing): int"] * self.has_sensor,
        ]
        for n in range(self.pick([1, 2, 3])):
            lines += [
                f"property Rule{n}:",
                *(f"    {line}" for line in self.rule(CONSTANTS)),
            ]
        return "\n".join(lines)

    def readings(self):
        return {
            "probe": {
                o: self.pick([0, 1, 2, 3])
                for o in members("thing")
                if self.chance(0.97)
            }
        }
