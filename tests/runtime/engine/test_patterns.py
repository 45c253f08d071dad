from plancompile.templates.runtime.engine.patterns import _Mentions

DOMAIN = """(:requirements :adl :derived-predicates) (:types node ghost)
  (:predicates (edge ?a ?b) (path ?a ?b))
  (:derived (path ?a ?b)
    (or (edge ?a ?b) (exists (?c - node) (and (edge ?a ?c) (path ?c ?b)))))"""


def names(problem, text, key):
    named = _Mentions(problem).named(text, ["?x"], ("a",))
    edges = [pattern for pattern in named.patterns if pattern.name == "edge"]
    return ("edge", key) in named.places or any(
        pattern.matches(key, problem.objects) for pattern in edges
    )


def test_a_recursive_predicate_is_not_grounded(install):
    read = install(DOMAIN)
    sizes = set()
    for count in (3, 3000):
        problem = read(f"(:objects {' '.join(f'n{n}' for n in range(count))} - node)")
        named = _Mentions(problem).named("(path ?x ?y)", ["?x", "?y"], ("n0", "n1"))
        sizes.add((len(named.places), len(named.patterns)))
    assert sizes == {(2, 4)}


def test_wildcards_keep_their_types_and_their_equalities(install):
    problem = install(DOMAIN)("(:objects a b - node other)")
    assert names(problem, "(path ?x b)", ("b", "a"))
    assert not names(problem, "(path ?x b)", ("other", "a"))
    assert names(problem, "(forall (?y) (edge ?y ?y))", ("b", "b"))
    assert not names(problem, "(forall (?y) (edge ?y ?y))", ("a", "b"))
    assert not names(problem, "(forall (?y - ghost) (edge ?x ?x))", ("a", "a"))


def test_a_var_in_a_pattern_is_read(build):
    spec = """var target: node = home
property P:
    before go(target):
        require false
"""
    domain = """(define (domain d) (:types node) (:constants home - node)
      (:action go :parameters (?to - node)))"""
    assert build(domain, spec)._domain().actions["go"].start.rules_read == "($target)"
