import pytest

from plancompile.templates.runtime.text.errors import InputError
from plancompile.templates.runtime.values.calls import _Call
from plancompile.templates.runtime.values.refusals import _Refusal

DOMAIN = """(:types van - vehicle place) (:constants depot - place)
  (:predicates (at ?v - vehicle ?p - place) (dark)) (:functions (fuel ?v - vehicle))
  (:action park :parameters (?v - van))"""
OBJECTS = "(:objects v - van yard - place)"


def test_objects_facts_and_values(install):
    problem = install(DOMAIN)(f"{OBJECTS} (:init (at v depot) (dark) (= (fuel v) 2.5))")
    assert list(problem.objects["place"]) == ["depot", "yard"]
    assert list(problem.objects["place vehicle"]) == ["depot", "v", "yard"]
    assert problem._initial.facts == {"at": {("v", "depot")}, "dark": {()}}
    assert problem._initial.fluents == {"fuel": {"v": 2.5}}


@pytest.mark.parametrize(
    ("init", "at", "said"),
    [
        ("(at v yard) (at v yrd)", "yrd", "did you mean 'yard'"),
        ("(at v yard) (at yard yard)", "yard yard", "'yard' is not of type vehicle"),
        ("(at v yard) (at v)", "at v)", "at takes 2 arguments, not 1"),
        ("(dark) (dark v)", "dark v", "dark takes 0 arguments, not 1"),
        ("(at (v) yard)", "(v)", "expected an object"),
        ("(dark) dusk", "dusk", "expected '(' here"),
        ("(= (fuel v) 1) (= (fuel v) 2)", "(= (fuel v) 2", "contradicts"),
        ("(not (dark)) (dark)", "(not (dark))", "contradicts"),
        ("(= (fuel v) full)", "full", "expected a number"),
        ("(= (fuel yard) 1)", "yard) 1", "not of type vehicle"),
    ],
)
def test_a_fault_in_init_is_pointed_at(init, at, said, install):
    with pytest.raises(InputError) as caught:
        install(DOMAIN)(f"{OBJECTS} (:init {init})")
    cause, excerpt, pointer = str(caught.value).split("\n")
    assert said in cause
    assert excerpt[len(pointer) - 1 :].startswith(at)


def test_a_step_is_bound_to_its_action_or_refused(install):
    bindings = install(DOMAIN)(OBJECTS)._bindings
    assert bindings[_Call("park", ("v",))].scope() == {"?v": "v"}
    for call in (_Call("prk", ("v",)), _Call("park", ()), _Call("park", ("yard",))):
        with pytest.raises(_Refusal) as caught:
            bindings[call]
        assert caught.value.kind == "action"
