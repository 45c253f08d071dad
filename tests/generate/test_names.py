import re
import sys

import pytest

from plancompile import compile_checker
from tests.support.examples import TAXI, assert_clean, run

HARD = [
    *[
        "class",
        "none",
        "true",
        "lambda",
        "match",
        "int",
        "list",
        "set",
        "str",
        "print",
        "l",
        "i",
        "o",
    ],
    *[
        "world",
        "spec",
        "self",
        "step",
        "check",
        "execute",
        "action",
        "monitor",
        "main",
        "notes",
    ],
    *[
        "any",
        "cast",
        "chain",
        "os",
        "re",
        "objects",
        "config",
        "key",
        "number",
        "enum",
        "name",
        "value",
    ],
    *[
        "a-b",
        "a_b",
        "a.b",
        "a--b",
        "_a",
        "__init__",
        "1st",
        "1.5",
        "1.50",
        "café",
        "倉庫",
        "+x",
    ],
    *[
        'say"""no',
        "back\\slash",
        "{x}",
        "execute_class",
        "derive_d",
        "all_set",
        "any-int",
    ],
]


@pytest.mark.parametrize("minimal", [False, True])
def test_one_hard_name_in_every_role(minimal, write, build):
    types = " ".join(
        f"{name} - {HARD[index - 1] if index % 3 else 'object'}"
        for index, name in enumerate(HARD)
    )
    actions = [f"""(:action {n} :parameters (?{n} - {n}) ; \"\"\" \\N{{ # fmt: off
             :precondition (and ({n} ?{n}) (exists (?x - {n}) (not (d ?x))))
             :effect (and (not ({n} ?{n})) (increase ({n}-f) 1)))""" for n in HARD]
    domain = f"""(define (domain say\"\"\"\\) (:requirements :adl :fluents :derived-predicates)
      (:types {types}) (:constants {" ".join(f"{n} - {n}" for n in HARD)})
      (:predicates (d ?x) {" ".join(f"({n} ?{n} - {n})" for n in HARD)})
      (:functions {" ".join(f"({n}-f)" for n in HARD)}) (:derived (d ?x) (or)) {" ".join(actions)})"""
    checker = build(domain, minimal=minimal)
    init = " ".join(f"({n} {n}) (= ({n}-f) 0)" for n in HARD)
    problem = checker.parse_problem(f"(define (problem p) (:init {init}) (:goal ()))")
    for count in (1, len(HARD)):
        result = checker.check(problem, [f"({n} {n})" for n in HARD[:count]])
        assert checker.true_atoms(result.world) == sorted(
            f"({n} {n})" for n in HARD[count:]
        )
    assert {action.value for action in checker.Action} == set(HARD)
    assert (checker.a_b("x").name, checker.class_("x").name) == ("a_b", "class")
    assert_clean(
        write("hard.py", compile_checker(write("domain.pddl", domain), minimal=minimal))
    )


def test_spec_names_may_be_python_s_or_the_runtime_s(write, build):
    names = [
        "class",
        "lambda",
        "None",
        "self",
        "world",
        "watch",
        "readings",
        "config",
        "_x",
        "x",
        "X",
        "len",
        "sum",
        "rule",
        "why",
        "seen",
        "now",
        "Step",
        "température",
    ]
    spec = "\n".join(
        [
            "enum World: import, return",
            *(f"var {name}: int = {value}" for value, name in enumerate(names)),
            "sensor global(self: World, from: taxi): bool",
            "def yield(world: int, self: taxi) = world if taxiIn(self, home) else 0",
            "param home: location",
            "property class:",
            "    before drive(spec, str, is):",
            *(f"        {name} += yield(1, spec)" for name in names),
            "        let unused = 1",
            '        require global(import, spec) or rule + why + seen < 0, "{rule} \\\\ \\" {is}"',
        ]
    )
    checker = build(TAXI.domain.read_text(), spec)

    class Host:
        def global_(self, label, taxi):
            return (label, taxi) == ("import", "taxi1")

    result = checker.check(
        checker.load_problem(TAXI.problem),
        ["(drive taxi1 loc1 loc2)"],
        {"home": "LOC1"},
        Host(),
    )
    assert result.vars == {name: value + 1 for value, name in enumerate(names)}
    assert_clean(
        write("hard.py", compile_checker(TAXI.domain, write("props.spec", spec)))
    )


def test_mypy_rejects_a_person_where_a_taxi_belongs(write, tmp_path):
    write("taxi_checker.py", TAXI.generated.read_text())
    calls = [f'taxi.drive(taxi.{kind}("x"), here, here)' for kind in ("Taxi", "Person")]
    user = write(
        "user.py",
        "\n".join(["import taxi_checker as taxi", 'here = taxi.Location("a")', *calls]),
    )
    printed = run([sys.executable, "-m", "mypy", "--strict", user], cwd=tmp_path).stdout
    assert re.findall(
        r'user.py:(\d+): error: .*"(\w+)"; expected "(\w+)"', printed
    ) == [("4", "Person", "Taxi")]


@pytest.mark.parametrize(
    "sections", ["", "(:action idle)", "(:predicates (p)) (:derived (p) (and))"]
)
def test_a_nearly_empty_domain_gives_a_clean_checker(sections, write):
    domain = write("domain.pddl", f"(define (domain d) {sections})")
    texts = [
        compile_checker(domain, spec and write("props.spec", spec))
        for spec in (None, "# nothing")
    ]
    assert_clean(*(write(f"empty{n}.py", text) for n, text in enumerate(texts)))
