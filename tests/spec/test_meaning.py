import pytest

from tests.support.examples import where

SWITCHES = """(:requirements :adl) (:types switch) (:constants p q - switch) (:predicates (on ?s - switch))
  (:action none :effect (and (not (on p)) (not (on q))))
  (:action p :effect (and (on p) (not (on q))))
  (:action q :effect (and (not (on p)) (on q)))
  (:action both :effect (and (on p) (on q)))
  (:action touch :parameters (?a ?b - switch))"""
END = "end"


@pytest.mark.parametrize(
    ("rule", "states", "fails_at"),
    [
        ("always not on(p)", "q none", None),
        ("always not on(p)", "q p", 2),
        ("always on(p)", "p", 0),
        ("finally on(p)", "q p", None),
        ("finally on(p)", "p q", END),
        ("eventually on(p)", "p none", None),
        ("eventually on(p)", "q", END),
        ("eventually on(p) within 2", "q p", None),
        ("eventually on(p) within 2", "q q p", 2),
        ("eventually on(p) within 0", "p", 0),
        ("whenever on(p) eventually on(q)", "p none q", None),
        ("whenever on(p) eventually on(q)", "q p", END),
        ("whenever on(p) eventually on(q) within 0", "both p", 2),
        ("whenever on(p) eventually on(q) within 2", "p p q", None),
        ("whenever on(p) eventually on(q) within 2", "p p p q", 3),
        ("never on(p) until on(q)", "none none", None),
        ("never on(p) until on(q)", "both p", None),
        ("never on(p) until on(q)", "none p q", 2),
    ],
)
def test_temporal_rules(rule, states, fails_at, judge):
    plan = " ".join(f"({state})" for state in states.split())
    result = judge(SWITCHES, "", plan, f"property P:\n    {rule}")
    assert where(result) == (
        None
        if fails_at is None
        else ("property", None if fails_at == END else fails_at)
    )


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("7 - (2 - 1) * -3", 10),
        ("-7 // 2 + -7 % 2", -3),
        ("1 if 0.1 + 0.2 == 0.3 else 0", 1),
        ("1 / 3 * 3 + abs(-2) + min(4, 5)", 7),
        ("1 if 1 < 2 < 2 else 0", 0),
        ("count(switch) + count(s for s in switch if s != p)", 3),
        ("count(s == p for s in switch)", 1),
        ("max(step + 1 for a in switch for b in switch if a != b)", 2),
    ],
)
def test_expressions(expression, value, judge):
    spec = f"var n: real = 0\nproperty P:\n    before any:\n        n = {expression}"
    assert judge(SWITCHES, "", "(p)", spec).vars == {"n": value}


def test_patterns_narrow_and_a_joined_rule_runs_once(judge):
    spec = """
var same: int = 0
var hits[switch]: int = 0
property P:
    before touch(x, x):
        same += 1
    for s in switch:
        after touch(s, _), touch(_, s):
            hits[s] += 1
"""
    result = judge(SWITCHES, "", "(touch p p) (touch p q) (q)", spec)
    assert result.vars == {"same": 1, "hits": {"p": 2, "q": 1}}


def test_a_refused_step_changes_nothing(judge):
    spec = """
var n: int = 0
var seen[switch, switch]: bool = false
property First:
    before any:
        n += 1
        seen[p, q] = n > 1
        warn n < 2
property Second:
    after any:
        require not on(q)
"""
    result = judge(SWITCHES, "", "(p) (q)", spec)
    assert (result.failure.property, result.steps, result.warnings) == ("Second", 1, [])
    assert (result.vars["n"], result.vars["seen"]["p"]["q"], result.world.on) == (
        1,
        False,
        {"p"},
    )


def test_evidence_has_only_what_was_read(judge):
    spec = """
sensor heat(): int
param limit: int = 0
property P:
    before any:
        require all(limit > 0 and heat() < 10 // limit for s in switch)
"""
    failure = judge(SWITCHES, "", "(p)", spec).failure
    assert (failure.kind, failure.evidence) == ("property", {"s": "p", "limit": 0})
    assert failure.rule.startswith("props.spec:6: require all(")


def test_doubt_is_undefined_and_names_the_property(judge):
    spec = "property P:\n    always min(1 for s in switch if on(s)) > 0"
    failure = judge(SWITCHES, "", "", spec).failure
    assert (failure.kind, failure.step, failure.property) == ("undefined", 0, "P")


@pytest.mark.parametrize(
    ("config", "said"),
    [
        ({"sise": 1}, "unknown key 'sise'; did you mean 'size'"),
        ({"size": {"p": 1}}, "size.q needs int, got nothing"),
        ({"size": {"p": 1, "q": True}}, "size.q needs int, got True"),
        ({"size": {"p": 1, "q": 1.5}}, "got 1.5"),
        ({"size": {"p": 1, "P": 2}}, "given twice"),
        ({"size": {"r": 1}}, "unknown entry 'r'"),
        ({"size": 3}, "expected a table"),
        ({"size": {"p": 0, "q": 1}}, "divides by zero"),
    ],
)
def test_a_bad_config_is_named(config, said, judge):
    with pytest.raises(Exception, match=said) as caught:
        judge(
            SWITCHES,
            "",
            "",
            "param size[switch]: int\nvar share: int = 6 // size[p]",
            config=config,
        )
    assert type(caught.value).__name__ == "InputError"
