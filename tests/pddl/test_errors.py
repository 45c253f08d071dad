import pytest

from plancompile import InputError

HEAD = "(:types a b) (:predicates (p ?x - a) (q)) (:functions (f))"


def action(body):
    return f"{HEAD} (:action go :parameters (?x - a ?y - b) {body})"


def durative(body):
    return (
        f"{HEAD} (:durative-action go :parameters () :duration (= ?duration 1) {body})"
    )


@pytest.mark.parametrize(
    ("sections", "said"),
    [
        (action(":precondition (p)"), "'p' takes 1 arguments, not 0"),
        (action(":precondition (p ?y)"), "?y is of type b, but 'p' needs a"),
        (action(":precondition (p ?z)"), "unknown variable '?z'"),
        (action(":precondition (p dock)"), "unknown object or constant 'dock'"),
        (action(":precondtion (q)"), "did you mean ':precondition'"),
        (action(":effect (q) :effect (q)"), "a second :effect"),
        (action(":effect (or (q) (q))"), "not supported: 'or' in an effect"),
        (action(":effect (increase (g) 1)"), "unknown function 'g'"),
        (action(":precondition (or (preference (q)))"), "not supported: a preference"),
        (action("") + "(:action go)", "a second action named 'go'"),
        (
            "(:predicates (p ?x - rom)) (:types room)",
            "unknown type 'rom'; did you mean 'room'",
        ),
        ("(:types a - b b - a)", "its own ancestor"),
        ("(:requirements :open-world)", "not supported: :open-world"),
        ("(:process flow :effect (q))", "a continuous effect is (increase"),
        (durative(":effect (at end (increase (f) #t))"), "#t belongs in an effect"),
        (
            durative(":effect (when (at start (q)) (increase (f) #t))"),
            "not supported: a timed condition on a continuous effect",
        ),
        (durative(":condition (q)"), "expected (at start ...)"),
        (
            durative(":effect (when (at end (q)) (at start (q)))"),
            "cannot depend on a later time",
        ),
        (f"{HEAD} (:derived (q) (not (q)))", "cannot be stratified"),
        (f"{HEAD} (:derived (q) (imply (q) (q)))", "cannot be stratified"),
        (action(":effect (q)") + "(:derived (q) (and))", "'q' is derived"),
        (f"{HEAD} (:constraints (always (sometime (q))))", "not supported: 'sometime'"),
        (
            action(":precondition " + "(not " * 5000 + "(q)" + ")" * 5000),
            "nested over 100 deep",
        ),
    ],
    ids=lambda value: value[-40:],
)
def test_a_bad_domain_is_refused_with_its_place(sections, said, build):
    with pytest.raises(InputError, match=r"domain\.pddl:1:\d+: ") as caught:
        build(f"(define (domain d) {sections})")
    assert said in str(caught.value)


@pytest.mark.parametrize(
    "layer", ["(not (or (q) {}))", "(forall (?v - a) (or (p ?v) {}))"]
)
def test_nesting_up_to_the_limit_works(layer, judge):
    formula = "(q)"
    for _ in range(46):
        formula = layer.format(formula)
    problem = "(:objects x - a y - b) (:init (q))"
    result = judge(action(f":precondition {formula}"), problem, "(go x y)")
    assert result.valid == layer.startswith("(forall")


def test_a_wider_argument_and_a_missing_flag_only_warn(judge):
    domain = "(:types a) (:predicates (p ?x - a)) (:action go :parameters (?x) :effect (p ?x))"
    result = judge(domain, "(:objects x)", "(go x)")
    assert result.valid
    assert [":typing" in result.warnings[0], "wider" in result.warnings[1]] == [
        True,
        True,
    ]
