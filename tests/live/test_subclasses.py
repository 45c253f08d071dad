"""A host may build on `Monitor`, with methods and attributes of its own."""

import pytest

DOMAIN = """(define (domain d) (:predicates (lit))
  (:action look) (:durative-action burn :duration (= ?duration 2) :effect (at end (lit))))"""
PROBLEM = "(define (problem p) (:domain d) (:init) (:goal (lit)))"


@pytest.fixture
def checker(build):
    return build(DOMAIN)


def test_an_attribute_named_clock_is_the_host_s_own(checker):
    monitor = checker.Monitor(checker.parse_problem(PROBLEM))
    monitor.clock = lambda: 0
    with monitor.doing("3: (burn) [2]"):
        pass
    assert [step.time for step in monitor.running.values()] == [3]
