from plancompile.templates.runtime.engine.options import _Options
from plancompile.templates.runtime.features.timeline import _TimedRun
from plancompile.templates.runtime.readers.plans import _as_plan, parse_plan

DOMAIN = """(:requirements :timed-initial-literals :duration-inequalities)
  (:predicates (p)) (:durative-action go :duration (>= ?duration 0))"""


def test_the_order_within_one_instant(install):
    run = _TimedRun(install(DOMAIN)("(:init (at 2 (p)))"), _Options({}))
    plan = _as_plan(parse_plan("2: (go) [0]\n2: (go) [1]\n0: (go) [2]"))
    happenings = [
        [(e.number, e.phase) for e in each] for each in run.happenings([plan])
    ]
    assert happenings == [
        [(3, "start")],
        [(0, "timed"), (3, "end"), (1, "start"), (2, "start"), (1, "end")],
        [(2, "end")],
    ]


def test_an_end_that_is_taken_back_leaves_its_step_running(install):
    run = _TimedRun(install(DOMAIN)(), _Options({}))
    (start,), (end,) = run.happenings([_as_plan(parse_plan("0: (go) [1]"))])
    run.apply(start)
    run.keep()
    run.apply(end)
    assert not run.progress.running
    run.undo()
    assert list(run.progress.running) == [1]
