from plancompile.templates.runtime.explaining.checking import check
from plancompile.templates.runtime.features.agenda import _Agenda
from plancompile.templates.runtime.monitoring.monitor import Monitor

DOMAIN = """(:requirements :constraints) (:predicates (on ?x))
  (:action on :parameters (?x) :effect (on ?x)) (:action rest)"""
SPEC = "property P:\n    for x in object:\n        whenever on(x) eventually not on(x) within 3"


def test_a_rule_is_judged_only_when_it_is_written_to_or_due(install, monkeypatch):
    objects = " ".join(f"o{n}" for n in range(100))
    constraint = "(:constraints (forall (?x) (at-most-once (on ?x))))"
    problem, judged = install(DOMAIN, SPEC)(f"(:objects {objects}) {constraint}"), []
    original = _Agenda.judge
    monkeypatch.setattr(
        _Agenda,
        "judge",
        lambda self, r: judged.append(self.run.books.step) or original(self, r),
    )
    assert check(problem, ["(on o7)", "(rest)", "(rest)", "(rest)"]).failure.step == 4
    assert [judged.count(step) for step in range(5)] == [200, 2, 0, 0, 1]


def test_an_alarm_that_rang_for_a_refused_step_rings_again(install):
    monitor = Monitor(install(DOMAIN, SPEC)("(:objects a)"))
    for step in ("(on a)", "(rest)", "(rest)"):
        monitor.commit(monitor.request(step))
    assert not monitor.lookahead(["(rest)"]).valid
    assert [monitor.request("(rest)").property for _ in "12"] == ["P", "P"]
