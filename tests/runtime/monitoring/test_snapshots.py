import json

from plancompile.templates.runtime.monitoring.monitor import Monitor

DOMAIN = """(:requirements :durative-actions :adl) (:predicates (lit) (done))
  (:action douse :effect (not (lit)))
  (:durative-action study :duration (= ?duration 2) :condition (at start (lit))
    :effect (when (over all (lit)) (at end (done))))"""


def test_a_restored_run_remembers_what_runs_and_what_just_happened(install):
    problem = install(DOMAIN)("(:init (lit)) (:goal (done))")
    monitor, resumed = Monitor(problem), Monitor(problem)
    monitor.commit(monitor.request("0: (study) [2]"))
    resumed.restore(json.loads(json.dumps(monitor.snapshot())))
    assert resumed.request("0.0005: (douse)").kind == "mutex"
    assert resumed.request_end(1, 3).kind == "duration"
    resumed.commit(resumed.request_end(1, 2))
    assert resumed.finish().valid
