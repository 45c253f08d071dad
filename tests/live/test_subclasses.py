"""A host may build on `Monitor`, with methods and attributes of its own."""

import json

import pytest

DOMAIN = """(define (domain d) (:predicates (lit))
  (:action look) (:durative-action burn :duration (= ?duration 2) :effect (at end (lit))))"""
PROBLEM = "(define (problem p) (:domain d) (:init) (:goal (lit)))"


class Wrapper:
    def __init__(self, monitor):
        self.monitor = monitor

    def __getattr__(self, name):
        return getattr(self.monitor, name)


@pytest.fixture
def checker(build):
    return build(DOMAIN)


def test_an_attribute_named_clock_is_the_host_s_own(checker):
    monitor = checker.Monitor(checker.parse_problem(PROBLEM))
    monitor.clock = lambda: 0
    with monitor.doing("3: (burn) [2]"):
        pass
    assert [step.time for step in monitor.running.values()] == [3]


@pytest.mark.parametrize("clock", [None, lambda: 0])
def test_doing_goes_by_a_refusal_that_a_subclass_adds(checker, clock):
    class Stopped(checker.Monitor):
        def request(self, step, sensors=None, *, recovery=False):
            return checker.Failure("property", "the stop button is down")

    monitor = Stopped(checker.parse_problem(PROBLEM), clock=clock)
    with pytest.raises(monitor.Refused, match="stop"), monitor.doing("0: (look)"):
        pytest.fail("the block ran")


def test_doing_tells_a_subclass_what_it_does(checker):
    calls = []

    def noting(name):
        def method(self, permit):
            calls.append(name)
            return getattr(checker.Monitor, name)(self, permit)

        return method

    methods = {name: noting(name) for name in ("begin", "commit", "abort")}
    monitor = type("Noting", (checker.Monitor,), methods)(
        checker.parse_problem(PROBLEM)
    )
    with monitor.doing("0: (look)"):
        pass
    with pytest.raises(OSError, match="stalled"), monitor.doing("1: (look)"):
        raise OSError("stalled")
    assert calls == ["begin", "commit", "begin", "abort"]


def test_a_server_passes_no_keyword_that_it_was_not_sent(checker):
    class Older(checker.Monitor):
        def lookahead(self, plan, sensors=None):
            return super().lookahead(plan, sensors)

        def cancel(self, number):
            return super().cancel(number)

    monitor = Older(checker.parse_problem(PROBLEM))
    server = checker.Server(monitor)
    for request in (
        {"op": "lookahead", "plan": ["0: (burn) [2]"]},
        {"op": "request", "step": "0: (burn) [2]"},
        {"op": "commit", "permit": 1},
        {"op": "cancel", "number": 1},
    ):
        assert server.answer(json.dumps(request))["ok"]


@pytest.mark.parametrize("clock", [None, lambda: 0])
def test_doing_never_begins_a_step_twice(checker, clock):
    class Eager(checker.Monitor):
        def request(self, *args, **options):
            self.begin(permit := super().request(*args, **options))
            return permit

    monitor = Eager(checker.parse_problem(PROBLEM), clock=clock)
    refusal = pytest.raises(checker.InputError, match="already under way")
    with refusal, monitor.doing("0: (burn) [2]"):
        pytest.fail("the block ran")


def test_a_server_takes_a_wrapper_around_a_monitor(checker):
    server = checker.Server(Wrapper(checker.Monitor(checker.parse_problem(PROBLEM))))
    assert server.answer('{"op": "request", "step": "0: (look)"}')["permit"] == 1
    assert not server.answer('{"op": "request", "step": "0: (fly)"}')["ok"]


def test_doing_ends_a_step_through_an_override_that_wants_a_time(checker):
    class Exact(checker.Monitor):
        def ended(self, number, time):
            return super().ended(number, time)

    monitor = Exact(checker.parse_problem(PROBLEM), clock=lambda: 0)
    with monitor.doing("(burn)"):
        assert list(monitor.running) == [1]
    assert monitor.running == {}
